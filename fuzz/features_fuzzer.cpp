// The reader of feature tables in text. What it accepts must be a matrix with a row for each id.
#include "memory_file.h"
#include "require.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/arrays/npy_matrix.h"
#include "windrow/storage/input/features/feature_table.h"
#include "windrow/storage/sharder/sharder.h"

namespace {

using namespace windrow;

Store make_ids(Workspace& workspace, std::string_view edges) {
  ShardOptions options;
  options.inputs = {memory_file({reinterpret_cast<const uint8_t*>(edges.data()), edges.size()})};
  ScratchStoreBuilder builder(workspace);
  shard_into(workspace, options, builder);
  return Store(builder);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static Workspace workspace(32 * kMiB, 1);
  static const std::array stores{make_ids(workspace, "1 2\n"), make_ids(workspace, "a b\n")};
  const std::string path = memory_file({data, size});
  // Arrow's own readers are not built for the fuzzer.
  if (!is_feature_table(*workspace.files, path) || data[0] == 'P' || data[0] == 'A' ||
      data[0] == 0xff)
    return 0;
  for (const Store& ids : stores) {
    std::optional<FeaturePath> copy;
    try {
      copy.emplace(workspace, ids, path);
    } catch (const Error&) {
      continue;
    }
    const NpyMatrix matrix(workspace, copy->npy, false);
    matrix.require_rows(2);
    require(matrix.columns() > 0);
  }
  return 0;
}
