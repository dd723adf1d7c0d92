#include "windrow/storage/partition/part_features.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/arrays/feature_file.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/io/spill.h"
#include "windrow/storage/output/npy.h"
#include "windrow/storage/store/id_rows.h"

namespace windrow {

namespace {

constexpr std::string_view kFeaturesPrefix = "features.";

std::string features_name(uint64_t partition) {
  return fmt::format("{}{:016x}.npy", kFeaturesPrefix, partition);
}

}  // namespace

std::string features_of_part(const Store& part) {
  return part.path() + "/" + features_name(part.manifest().membership->partition);
}

void remove_stale_features(FileSystem& files, const std::string& folder,
                           std::optional<uint64_t> kept) {
  for (const std::string& name : files.list(folder)) {
    if (!name.starts_with(kFeaturesPrefix)) continue;
    const uint64_t partition = std::strtoull(name.c_str() + kFeaturesPrefix.size(), nullptr, 16);
    if (name == features_name(partition) && partition != kept) files.remove(folder + "/" + name);
  }
}

PartFeatures::PartFeatures(Workspace& workspace, const std::string& path, uint64_t vertices)
    : workspace_(workspace) {
  const FeatureFile checked(workspace, path, false);
  header_ = checked.header();
  row_size_ = checked.row_size();
  header_.require_rows(path, vertices);
  file_ = workspace.files->open(path);
}

void PartFeatures::write(const Store& part) {
  const Membership& place = *part.manifest().membership;
  const uint64_t rows = header_.shape[0];
  IdRowReader core(workspace_, part, false);
  std::string shape = fmt::format("({},", place.core);
  for (size_t axis = 1; axis < header_.shape.size(); ++axis)
    shape += fmt::format(" {},", header_.shape[axis]);
  OutputFile output(workspace_, features_of_part(part));
  output.write(npy_header(fmt::format("'<{}{}'", header_.kind, header_.width), shape + ")"));

  workspace_.progress->begin("copying features", rows, Progress::Unit::kVertices);
  const size_t most = stream_buffer_size<std::byte>(workspace_.memory, Priority::kMinor) /
                          std::max<size_t>(row_size_, 1) +
                      1;
  const Buffer<std::byte> buffer(workspace_.memory, most * row_size_);
  for (uint64_t first = 0; first < rows && row_size_ > 0; first += most) {
    check_interrupt();
    const size_t count = std::min<uint64_t>(most, rows - first);
    size_t kept = 0;
    for (bool more = core.seek(first); more && core.id_index() < first + count;
         more = core.next()) {
      if (kept == 0) file_->read(header_.size + first * row_size_, buffer.first(count * row_size_));
      std::memmove(&buffer[kept++ * row_size_], &buffer[(core.id_index() - first) * row_size_],
                   row_size_);
    }
    output.write(buffer.first(kept * row_size_));
    workspace_.progress->advance(count);
  }
  output.commit();
}

}  // namespace windrow
