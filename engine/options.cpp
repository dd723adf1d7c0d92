#include "windrow/engine/options.h"

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"

namespace windrow {

void CheckpointOptions::check() const {
  if ((resume || seconds) && folder.empty())
    throw UsageError(switch_on("resume") + " and " + option("checkpoint-every") + " need " +
                     option("checkpoint"));
  if (!(seconds.value_or(0) >= 0))
    throw UsageError(option("checkpoint-every") + " must be 0 or more seconds");
}

}  // namespace windrow
