#include "windrow/storage/input/features/feature_table.h"

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/columnar/columnar_reader.h"
#include "windrow/storage/input/features/feature_rows.h"

namespace windrow {
namespace {

std::string first_bytes(FileSystem& files, const std::string& path) {
  const auto file = files.open(path);
  std::string start(std::min<uint64_t>(file->size(), 64), '\0');
  file->read(0, std::as_writable_bytes(std::span(start)));
  return start;
}

}  // namespace

bool is_feature_table(FileSystem& files, const std::string& path) {
  if (path.ends_with(".npy") || files.kind(path) != FileSystem::Kind::kFile) return false;
  const std::string start = first_bytes(files, path);
  return !start.empty() && !start.starts_with("\x93NUMPY") && !start.starts_with("PK\3\4");
}

void copy_feature_table(Workspace& workspace, const Store& ids, const std::string& path,
                        File& npy) {
  if (ids.manifest().is_divided())
    throw UsageError(path + ": a part has too few ids to read a table of features; pass it to " +
                     "`windrow partition`, which gives each part its rows");
  const auto format = columnar_format(path, first_bytes(*workspace.files, path));
  if (format) load_arrow(workspace, path);
  workspace.progress->begin("reading the table of features", 0, Progress::Unit::kBytes);
  FeatureRows rows(workspace, ids, path, npy);
  if (format) {
    read_columnar_features(workspace, *format, path, rows);
  } else {
    MemoryBudget& memory = workspace.memory;
    const auto [window, for_codec] =
        memory.plan({{Priority::kMajor, 16 * kMiB}, {Priority::kMain, 160 * kMiB}});
    auto input = std::make_unique<InputStream>(memory, path, window,
                                               file_source(workspace, workspace.files->open(path)));
    input = as_utf8(memory, decompressed(std::move(input), {memory, for_codec}), "");
    read_text_features(*input, rows);
  }
  rows.finish();
}

FeaturePath::FeaturePath(Workspace& workspace, const Store& ids, const std::string& path)
    : npy(path) {
  if (!is_feature_table(*workspace.files, path)) return;
  copy_ = workspace.files->create_scratch(workspace.temp_folder());
  copy_feature_table(workspace, ids, path, *copy_);
  npy = "/proc/self/fd/" + std::to_string(copy_->descriptor());
}

}  // namespace windrow
