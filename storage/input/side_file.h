#pragma once

#include <functional>

#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// A delimited file that names vertices of a graph: sources, seeds or pairs.
struct SideFile {
  std::string path;
  ReadOptions options = {};
};

/// Passes on the id indexes of the file's ids, `ids` in each record, in its order and in batches;
/// with the records' weights if the options ask for them. An id that `store` lacks is a bad line.
/// Takes the memory of a `IdIndexFinder`, and buffers for reading.
void read_side_file(Workspace& workspace, const Store& store, const SideFile& file, size_t ids,
                    const std::function<void(std::span<const Vertex> id_indexes,
                                             std::span<const double> weights)>& visit);

}  // namespace windrow
