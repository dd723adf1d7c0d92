#pragma once

#include "windrow/programs/labels.h"

namespace windrow {

/// Communities by label propagation, as LDBC Graphalytics defines it. Labels start as ids. In each
/// iteration every vertex takes the label that is most frequent among its in- and out-neighbours,
/// the smallest if several are. Ends early once the outcome is certain.
Labels cdlp(Engine& engine, uint64_t iterations);

}  // namespace windrow
