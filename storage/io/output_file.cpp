#include "windrow/storage/io/output_file.h"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// Where a symbolic link leads, so that the link is written through and not replaced.
std::string resolved(const std::string& path) {
  const std::unique_ptr<char, void (*)(void*)> target(realpath(path.c_str(), nullptr), std::free);
  return target ? target.get() : path;
}

constexpr const char* kDraftSuffix = ".partial-";

/// Removes what killed processes had begun to write for `path`. A live one holds a lock on its
/// draft.
void remove_abandoned_drafts(FileSystem& files, const std::string& path) {
  const std::string folder = parent_folder(path) + "/";
  const std::string prefix = path.substr(path.rfind('/') + 1) + kDraftSuffix;
  try {
    for (const std::string& name : files.list(folder)) {
      if (name.starts_with(prefix) && name.size() > prefix.size() &&
          name.find_first_not_of("0123456789", prefix.size()) == std::string::npos &&
          files.lock(folder + name)) {
        files.remove(folder + name);
      }
    }
  } catch (const IoError& error) {
    // A folder may be writable and not readable, and a draft may be finished meanwhile.
    if (error.code() != EACCES && error.code() != ENOENT && error.code() != ENOTDIR) throw;
  }
}

}  // namespace

OutputFile::OutputFile(Workspace& workspace, std::string path)
    : workspace_(workspace), path_(std::move(path)) {
  using enum FileSystem::Kind;
  if (path_ == "/dev/stdout") path_ = "-";
  const bool is_stream = path_ == "-" || path_ == "/dev/stderr" || path_.starts_with("/dev/fd/");
  const auto kind = is_stream ? kOther : workspace.files->kind(path_);
  if (kind == kFolder) throw IoError(path_, "create", EISDIR);
  if (kind == kOther) {
    file_ = workspace.files->create(path_);
    return;
  }
  if (kind == kFile) path_ = resolved(path_);
  remove_abandoned_drafts(*workspace.files, path_);
  draft_ = path_ + kDraftSuffix + std::to_string(getpid());
  try {
    file_ = workspace.files->create(draft_);
    lock_ = workspace.files->lock(draft_);
  } catch (const IoError& error) {
    workspace.files->remove(draft_);
    throw IoError(path_, "create", error.code());
  }
}

OutputFile::~OutputFile() {
  if (!draft_.empty()) workspace_.files->remove(draft_);
}

void OutputFile::write(Bytes bytes) {
  file_->write(File::kNext, bytes);
  // In long stretches, as each is a request to the disk.
  constexpr uint64_t kStretch = 4 * kMiB;
  const uint64_t from = round_down(size_, kStretch);
  if (!draft_.empty())
    file_->advise(from, round_down(size_ + bytes.size(), kStretch) - from,
                  File::Advice::kWriteBack);
  size_ += bytes.size();
  workspace_.bytes_written += bytes.size();
}

void OutputFile::commit() {
  if (draft_.empty()) return;
  file_->sync();
  workspace_.files->rename(draft_, path_);
  draft_.clear();
}

}  // namespace windrow
