// Names of release 0.1 that have changed since. The other public headers include this one.
#pragma once

namespace windrow {

using Row = struct AdjacencyList;
using Courier = class OwnerExchange;

}  // namespace windrow
