#include "windrow/storage/input/archive_files.h"

#include <algorithm>
#include <map>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/archive_reader.h"
#include "windrow/storage/input/input_files.h"
#include "windrow/storage/io/spill.h"

namespace windrow {
namespace {

/// The paths of an archive's files, each with its position there.
class MemberList {
 public:
  explicit MemberList(std::string archive) : archive_(std::move(archive)) {}

  void add(const std::string& path) {
    bytes_ += path.size() + 16;
    if (bytes_ > 2 * kMiB)
      throw InputError(archive_ +
                       ": the archive has too many files; unpack it and name the folder");
    if (!positions_.emplace(path, positions_.size()).second)
      throw InputError(archive_ + ": the archive holds " + excerpt(path) +
                       " twice; unpack it and name the folder");
  }

  [[nodiscard]] size_t position(const std::string& path) const { return positions_.at(path); }

  [[nodiscard]] std::vector<std::string> data_files() const {
    std::vector<std::string> paths;
    for (const auto& [path, position] : positions_) paths.push_back(path);
    const auto count = [&](std::string_view ending) {
      return std::ranges::count_if(paths,
                                   [&](const std::string& path) { return path.ends_with(ending); });
    };
    if (count("[Content_Types].xml") + count("META-INF/manifest.xml") > 0)
      throw InputError(
          archive_ +
          ": this is an Excel workbook or another office document; save its edges as CSV");
    if (count("data.pkl") > 0 || (count(".npy") > 1 && archive_.ends_with(".npz"))) {
      throw InputError(
          archive_ +
          ": this is a PyTorch or NumPy archive of several arrays; save the edge index alone with "
          "numpy.save, or a sparse matrix with scipy.io.mmwrite");
    }
    paths = data_files_among(std::move(paths));
    if (paths.empty())
      throw InputError(archive_ +
                       ": the archive holds no data file; check that it is the right one");
    return paths;
  }

 private:
  std::string archive_;
  std::map<std::string, size_t> positions_;
  uint64_t bytes_ = 0;
};

/// Files that wait in a scratch file.
class WaitingFiles {
 public:
  explicit WaitingFiles(Workspace& workspace) : bytes_(workspace) {}

  void keep(const std::string& path, ByteSource& content) {
    std::vector<std::byte> buffer(64 * kKiB);
    const uint64_t begin = bytes_.size();
    while (const size_t size = content.read(buffer)) bytes_.append(std::span(buffer).first(size));
    places_[path] = {begin, bytes_.size()};
  }

  [[nodiscard]] bool has(const std::string& path) const { return places_.contains(path); }

  [[nodiscard]] std::unique_ptr<ByteSource> open(const std::string& path) const {
    return std::make_unique<Stretch>(bytes_, places_.at(path));
  }

 private:
  using Place = std::pair<uint64_t, uint64_t>;

  class Stretch final : public ByteSource {
   public:
    Stretch(const Spill<std::byte>& bytes, Place place)
        : bytes_(bytes), next_(place.first), end_(place.second) {}

    size_t read(MutableBytes into) override {
      into = into.first(std::min<uint64_t>(into.size(), end_ - next_));
      if (!into.empty()) bytes_.read(std::exchange(next_, next_ + into.size()), into);
      return into.size();
    }

   private:
    const Spill<std::byte>& bytes_;
    uint64_t next_;
    uint64_t end_;
  };

  Spill<std::byte> bytes_;
  std::map<std::string, Place> places_;
};

}  // namespace

void for_each_zip_file(Workspace& workspace, File& file, const std::string& name,
                       const MemberVisitor& visit) {
  MemberList members(name);
  std::optional<ArchiveReader> archive(std::in_place, workspace, file, name);
  while (const auto path = archive->next()) members.add(*path);
  const std::vector<std::string> paths = members.data_files();

  // Starting again costs a pass over the directory, which is cheaper than unpacking files twice
  // only while they are few.
  constexpr size_t kFewFiles = 64;
  std::vector<std::string> wanted = paths;
  std::ranges::sort(wanted);
  WaitingFiles waiting(workspace);
  size_t position = SIZE_MAX;  // Of the next file.
  for (const std::string& path : paths) {
    if (waiting.has(path)) {
      visit(path, waiting.open(path));
      continue;
    }
    if (members.position(path) < position) archive.emplace(workspace, file, name);
    for (auto passed = archive->next(); passed != path; passed = archive->next()) {
      if (!passed) throw InputError(name + ": the archive changed while it was read; try again");
      if (paths.size() > kFewFiles && std::ranges::binary_search(wanted, *passed))
        waiting.keep(*passed, *archive->content());
    }
    position = members.position(path) + 1;
    visit(path, archive->content());
  }
}

void for_each_tar_file(Workspace& workspace, InputStream& input, const MemberVisitor& visit) {
  MemberList members(input.name());
  WaitingFiles waiting(workspace);
  bool has_main_file = false;
  for (ArchiveReader archive(input); const auto path = archive.next();) {
    members.add(*path);
    if (is_main_file(*path)) {
      has_main_file = true;
      visit(*path, archive.content());
    } else if (!has_main_file && !data_files_among({*path}).empty()) {
      waiting.keep(*path, *archive.content());
    }
  }
  if (has_main_file) return;
  for (const std::string& path : members.data_files()) visit(path, waiting.open(path));
}

}  // namespace windrow
