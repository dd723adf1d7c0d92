// The reader of model files. The stages of what it accepts must give the widths that they state.
#include "memory_file.h"
#include "require.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/programs/gnn/stages.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace windrow;
  Workspace workspace(1 * kMiB, 1);
  try {
    const auto model = load_model(workspace, memory_file({data, size}));
    constexpr size_t kWidest = 4096;
    Batch gathered(1, std::min(model->inputs, kWidest));
    Batch kept(1, 0);
    for (const DenseStage& stage : DenseStage::all_of(*model)) {
      if (stage.widest > kWidest) break;
      Prepared made = stage.apply(std::move(gathered), kept);
      require(made.message.columns == stage.message_columns);
      require(made.kept.columns == stage.kept_columns);
      if (stage.prepares == nullptr) break;
      gathered = {1, std::min(GatherShape(*stage.prepares).gathered, kWidest)};
      kept = std::move(made.kept);
    }
  } catch (const InputError&) {
    return 0;
  } catch (const BudgetError&) {
    return 0;
  }
  return 0;
}
