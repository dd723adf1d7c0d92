#include "windrow/engine/sharding/input_division.h"

#include <fmt/core.h>

#include <map>

#include "windrow/base/sizes.h"
#include "windrow/storage/format/checksum.h"

namespace windrow {

namespace {

/// A hash of the files' sizes and of bytes from all over them. 0 if they hold nothing, or one is a
/// pipe.
uint64_t mark_of_files(FileSystem& files, const std::vector<std::string>& paths) {
  constexpr uint64_t kProbes = 16;
  uint64_t mark = 0;
  Blob bytes(4 * kKiB);
  for (const std::string& path : paths) {
    if (path == "-" || files.kind(path) != FileSystem::Kind::kFile) return 0;
    const auto file = files.open(path);
    const uint64_t size = file->size();
    const auto probe = std::span(bytes).first(std::min<uint64_t>(bytes.size(), size));
    for (uint64_t i = 0; i <= kProbes && size > 0; ++i) {
      file->read((size - probe.size()) / kProbes * i, probe);
      mark = checksum(probe, mark + size) | 1;
    }
  }
  return mark;
}

}  // namespace

std::unique_ptr<InputShare> share_of_files(Workspace& workspace, Cluster& cluster,
                                           const std::vector<std::string>& paths, bool own) {
  const std::vector<uint64_t> marks =
      cluster.gather(own ? 0 : mark_of_files(*workspace.files, paths));
  if (marks[0] != 0 && static_cast<size_t>(std::ranges::count(marks, marks[0])) == marks.size()) {
    auto share = std::make_unique<InputShare>(
        cluster.rank(), cluster.size(),
        [&cluster](InputShare::Figures figures) { return cluster.gather(figures); });
    // Such a file may declare the number of edges, which takes a reader that has counted them all.
    share->deals_whole_files =
        paths.size() >= cluster.size() && std::ranges::none_of(paths, [](const std::string& path) {
          return path.ends_with(".properties");
        });
    return share;
  }
  std::map<uint64_t, size_t> ranks;
  for (size_t rank = 0; rank < marks.size(); ++rank) {
    const auto [first, is_new] = ranks.try_emplace(marks[rank], rank);
    if (is_new || marks[rank] == 0) continue;
    throw InputError(fmt::format(
        "ranks {} and {} have the same input, and others do not; give all ranks the same files, or "
        "each its own",
        first->second, rank));
  }
  if (cluster.size() > 1 && !own)
    workspace.progress->note("the ranks have different inputs, so each reads all of its own");
  return nullptr;
}

}  // namespace windrow
