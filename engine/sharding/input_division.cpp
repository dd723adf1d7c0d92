#include "windrow/engine/sharding/input_division.h"

#include <fmt/format.h>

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

bool is_on_all_ranks(uint64_t mark, const std::vector<uint64_t>& marks) {
  return mark != 0 && static_cast<size_t>(std::ranges::count(marks, mark)) == marks.size();
}

/// A hash of the options that decide which edges a file holds.
uint64_t mark_of_reading(const ReadOptions& reading) {
  const std::array numbers{static_cast<int>(reading.format),
                           static_cast<int>(reading.ids),
                           static_cast<int>(reading.decimal),
                           static_cast<int>(reading.quotes),
                           static_cast<int>(reading.escapes),
                           reading.delimiter ? int{*reading.delimiter} : -1,
                           reading.header ? int{*reading.header} : -1,
                           int{reading.skip_bad_lines},
                           int{reading.ignores_weights}};
  const std::string all =
      fmt::format("{} {}\n{}\n{}\n{}\n{}", fmt::join(numbers, " "), reading.skip_lines,
                  fmt::join(reading.columns, ","), reading.type_column, reading.encoding,
                  reading.comments.value_or("\n"));
  return checksum(std::as_bytes(std::span(all)));
}

void require_same_reading(Cluster& cluster, const ReadOptions& reading) {
  const std::vector<uint64_t> marks = cluster.gather(mark_of_reading(reading));
  const auto other = std::ranges::adjacent_find(marks, std::not_equal_to());
  if (other == marks.end()) return;
  throw UsageError(fmt::format(
      "ranks 0 and {} divide the same files, and have different options for reading them; give "
      "all ranks the same",
      other + 1 - marks.begin()));
}

}  // namespace

std::unique_ptr<InputShare> share_of_files(Workspace& workspace, Cluster& cluster,
                                           const ShardOptions& options,
                                           const std::vector<std::string>& paths, bool own) {
  const std::vector<uint64_t> marks =
      cluster.gather(own ? 0 : mark_of_files(*workspace.files, paths));
  if (is_on_all_ranks(marks[0], marks)) {
    require_same_reading(cluster, options.reading);
    auto share = std::make_unique<InputShare>(
        cluster.rank(), cluster.size(),
        [&cluster](InputShare::Figures figures) { return cluster.gather(figures); });
    // Such a file may declare the number of edges, which takes a reader that has counted them all.
    share->deals_whole_files =
        paths.size() >= cluster.size() && std::ranges::none_of(paths, [](const std::string& path) {
          return path.ends_with(".properties");
        });
    const uint64_t listed =
        options.vertex_file.empty() ? 0 : mark_of_files(*workspace.files, {options.vertex_file});
    share->divides_vertex_file = is_on_all_ranks(listed, cluster.gather(listed));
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
