#pragma once

#include <functional>

#include "windrow/storage/input/read_options.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// A delimited file that names vertices of a graph: sources, seeds or pairs.
struct SideFile {
  std::string path;
  ReadOptions options = {};
};

/// Passes on the ranks of the file's ids, `ids` in each record, in its order and in batches; with
/// the records' weights if the options ask for them. An id that `store` lacks is a bad line. Takes
/// the memory of a `RankFinder`, and half of the rest.
void read_side_file(Workspace& workspace, const Store& store, const SideFile& file, size_t ids,
                    const std::function<void(std::span<const Vertex> ranks,
                                             std::span<const double> weights)>& visit);

}  // namespace windrow
