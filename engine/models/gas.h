#pragma once

#include "windrow/base/error.h"
#include "windrow/engine/models/gas_asynchronous.h"
#include "windrow/engine/models/gas_synchronous.h"

namespace windrow::gas {

/// Runs `program` (see gas_program.h) until no vertex is active, it is `done`, or the rounds run
/// out.
template <class Program>
Result<Program> run(Engine& engine, const Program& program, const Options& options = {}) {
  const bool synchronous = options.schedule == Schedule::kSynchronous;
  if (Scatters<Program> && (synchronous || options.consistency != Consistency::kFull)) {
    throw UsageError(
        options.name +
        " changes its neighbours; run it with full consistency, asynchronously or by priority");
  }
  if constexpr (std::is_trivially_copyable_v<typename Program::Sum>) {
    if (synchronous) return SynchronousRun<Program>(engine, program).run(options);
  } else if (synchronous) {
    throw UsageError(options.name +
                     " has a Sum that owns memory; run it asynchronously or by priority");
  }
  require_one_machine(engine, options.name + ", which is not synchronous,");
  AsynchronousRun<Program>::require_memory(engine, options);
  return AsynchronousRun<Program>(engine, program, options).run();
}

}  // namespace windrow::gas
