// The reader of model files. Each layer of what it accepts must take what the last one gives.
#include "memory_file.h"
#include "require.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/gnn/model.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace windrow;
  Workspace workspace(1 * kMiB, 1);
  try {
    const auto model = load_model(workspace, memory_file({data, size}));
    size_t width = model->inputs;
    for (const Layer& layer : model->layers) {
      require(layer.inputs == std::exchange(width, layer.outputs));
    }
  } catch (const InputError&) {
    return 0;
  } catch (const BudgetError&) {
    return 0;
  }
  return 0;
}
