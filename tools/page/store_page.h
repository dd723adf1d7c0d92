#pragma once

#include "windrow/bench/throughput.h"

namespace windrow::cli {

/// A self-contained HTML page on a store. It reads the shards once.
std::string store_page(Workspace& workspace, const std::string& title, const Store& store,
                       const std::optional<Throughput>& speed);

}  // namespace windrow::cli
