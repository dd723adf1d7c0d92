// What a person at a terminal wants to see of a value for each vertex.
#pragma once

#include "windrow/storage/output/vertex_table.h"

namespace windrow {

enum class Overview {
  kLargest,   ///< The vertices with the largest values.
  kSmallest,  ///< Those with the smallest.
  kGroups,    ///< The values that most vertices have, which are id indexes, with their counts.
  kSteps,     ///< How many vertices have each value, which is a whole number or infinite.
};

/// Writes at most `rows` rows of tab-separated text, and returns what they are. That is empty if
/// they leave nothing out.
std::string write_overview(Workspace& workspace, const Store& store, const VertexValues& result,
                           Overview overview, uint64_t rows, OutputFile& output);

}  // namespace windrow
