#pragma once

#include "windrow/programs/labels.h"

namespace windrow {

struct Communities {
  Labels labels;  ///< Each community's smallest id.
  double modularity = 0;
  uint64_t levels = 0;
};

/// Communities of high modularity by the Louvain method. Ignores direction; with weights, edges
/// both ways add up. A higher `resolution` gives smaller communities. The result is the same for
/// any threads and budget. Needs 41 bytes for each vertex.
Communities louvain(Engine& engine, double resolution = 1);

}  // namespace windrow
