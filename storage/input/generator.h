#pragma once

#include <array>
#include <cstdint>

#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/io/output_file.h"

namespace windrow {

enum class GraphModel {
  kKronecker,  ///< Graph500's (0.57, 0.19, 0.19), with scrambled ids, repeats and loops.
  kUniform,    ///< Both ends of each edge drawn uniformly.
  kGrid,       ///< Each vertex to its right and lower neighbour, numbered row by row.
};

struct GeneratorOptions {
  GraphModel model = GraphModel::kKronecker;
  unsigned scale = 16;        ///< Ids are below 2^scale; 1 to 32.
  uint64_t edge_factor = 16;  ///< Edges for each possible id; not for grids.
  uint64_t seed = 1;
  bool weighted = false;  ///< Adds a whole weight from 1 to 255; text only.
  InputFormat format = InputFormat::kText;
};

/// Writes a synthetic edge list, the same for any number of threads. Returns the number of edges.
uint64_t generate_edges(Workspace& workspace, const GeneratorOptions& options, OutputFile& output);

}  // namespace windrow
