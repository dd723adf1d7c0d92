#include <sys/stat.h>

#include <mutex>

#include "support/faulty_files.h"
#include "support/graphs.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/update/update.h"

namespace windrow::test {
namespace {

/// Follows what of a folder has been synced, to show what a power loss could leave of it.
class DurableFolder {
 public:
  using Image = std::map<std::string, std::string>;

  explicit DurableFolder(std::string path) : path_(std::move(path)), synced_names_(names()) {
    for (const auto& [name, inode] : synced_names_) sync(path_ + "/" + name);
  }

  void sync(const std::string& path) {
    if (path == path_) {
      synced_names_ = names();
    } else if (parent_folder(path) == path_) {
      contents_[inode_of(path)] = read_file(path);
    }
  }

  /// Files hold only what was synced. Of the changes of names since the folder's last sync, none
  /// reached the disk, or all, or only the manifest's, or all but that.
  [[nodiscard]] std::vector<Image> images() {
    std::vector<Names> choices{synced_names_, names(), synced_names_, names()};
    std::swap(choices[2][kManifestName], choices[3][kManifestName]);
    std::vector<Image> found;
    for (const Names& choice : choices) {
      Image& image = found.emplace_back();
      for (const auto& [name, inode] : choice) image[name] = contents_[inode];
    }
    return found;
  }

 private:
  using Names = std::map<std::string, ino_t>;

  static ino_t inode_of(const std::string& path) {
    struct stat status {};
    stat(path.c_str(), &status);
    return status.st_ino;
  }

  [[nodiscard]] Names names() const {
    Names found;
    for (const std::string& name : system_files().list(path_))
      found[name] = inode_of(path_ + "/" + name);
    return found;
  }

  std::string path_;
  Names synced_names_;
  std::map<ino_t, std::string> contents_;
};

std::string edges_in(const DurableFolder::Image& image) {
  const Scratch copy;
  for (const auto& [name, content] : image) write_file(copy / name, content);
  Workspace workspace(8 * kMiB, 1);
  return exported(open_store(workspace, copy.path()));
}

}  // namespace

TEST_CASE(
    "a power loss leaves the old graph or the new one, and the new one once it is acknowledged") {
  const std::string writer = GENERATE("shard", "update", "defer", "compact");
  CAPTURE(writer);
  const Scratch scratch;
  make_store(scratch, "1 5\n");
  Workspace workspace(8 * kMiB, 2);
  const auto change = [&](const std::string& lines, bool defer) {
    update(workspace, scratch / "store",
           {.inputs = {scratch.file("changes", lines)}, .defer = defer});
  };
  change("- 5\n", false);
  change("1 2\n", true);
  DurableFolder folder(scratch / "store");
  std::set<DurableFolder::Image> images;
  std::mutex mutex;
  FaultyFiles files;
  files.observe = [&](std::string_view call, const std::string& path) {
    const std::lock_guard lock(mutex);
    for (auto& image : folder.images()) images.insert(std::move(image));
    if (call.starts_with("sync")) folder.sync(path);
  };
  workspace.files = &files;
  ShardOptions options;
  options.inputs = {scratch.file("new", "3 4\n")};
  options.replace = true;
  if (writer == "shard") {
    shard(workspace, options, scratch / "store");
  } else {
    change("- 1 2\n+ 3 4\n", writer != "update");
  }
  if (writer == "compact") CHECK(compact(workspace, scratch / "store"));

  std::set<std::string> outcomes;
  for (const auto& image : images) outcomes.insert(edges_in(image));
  CHECK(outcomes == std::set<std::string>{"1 2\n", "3 4\n"});
  for (const auto& image : folder.images()) CHECK(edges_in(image) == "3 4\n");
}

}  // namespace windrow::test
