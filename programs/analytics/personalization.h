#pragma once

#include "windrow/programs/program_option.h"
#include "windrow/programs/program_run.h"

namespace windrow {

/// Where PageRank's walker lands when it teleports or leaves a sink.
struct Personalization {
  VertexState<double> shares;  ///< They add up to 1. Each rank has those of its own vertices.
  uint64_t digest = 0;         ///< Tells checkpoints apart.
};

/// A collective. The weights of a vertex that is listed twice add up. Throws `InputError` unless
/// they can be scaled to add up to 1.
Personalization read_personalization(ProgramRun& run, const ProgramInput& input);

}  // namespace windrow
