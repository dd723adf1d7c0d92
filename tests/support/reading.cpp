#include "support/reading.h"

#include "support/testing.h"
#include "windrow/base/error.h"

namespace windrow::test {

Imported import_paths(const std::vector<std::string>& paths, ShardOptions options,
                      uint64_t memory) {
  Notes notes;
  Workspace workspace(memory, 3);
  workspace.progress = &notes;
  options.inputs = paths;
  ScratchStoreBuilder builder(workspace);
  const ShardReport report = shard_into(workspace, options, builder);
  for (const std::string& format : report.formats) notes.note(format);
  return {exported(Store(builder)), builder.manifest, notes.all, report.skipped_lines,
          notes.warnings};
}

Imported import_text(const std::string& content, const ReadOptions& options,
                     const std::string& name) {
  const Scratch scratch;
  ShardOptions sharding;
  sharding.reading = options;
  return import_paths({scratch.file(name, content)}, sharding);
}

std::string refusal(const std::string& content, const ReadOptions& options,
                    const std::string& name) {
  return error_of<InputError>([&] { import_text(content, options, name); });
}

}  // namespace windrow::test
