#include "windrow/storage/io/output_file.h"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <utility>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/io/compressor.h"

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

OutputFile::OutputFile(Workspace& workspace, std::string path, std::optional<Codec> codec)
    : workspace_(workspace), path_(std::move(path)) {
  if (codec)
    compressor_ = std::make_unique<Compressor>(workspace, *codec, [this](std::string_view member) {
      store(std::as_bytes(std::span(member)));
    });
  using enum FileSystem::Kind;
  if (path_ == "/dev/stdout") path_ = "-";
  const bool is_stream = path_ == "-" || descriptor_named(path_);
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
    if (kind == kFile) workspace.files->copy_permissions(path_, *file_);
  } catch (const IoError& error) {
    workspace.files->remove(std::exchange(draft_, ""));
    is_scratch_ =
        (error.code() == EACCES || error.code() == EROFS) && access(path_.c_str(), W_OK) == 0;
    if (!is_scratch_) throw IoError(path_, "create", error.code());
    file_ = workspace.files->create_scratch(workspace.temp_folder());
  }
}

OutputFile::~OutputFile() {
  if (!draft_.empty()) workspace_.files->remove(draft_);
}

void OutputFile::write(Bytes bytes) {
  compressor_ ? compressor_->write({reinterpret_cast<const char*>(bytes.data()), bytes.size()})
              : store(bytes);
}

void OutputFile::store(Bytes bytes) {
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

void OutputFile::expect_size(uint64_t bytes) const {
  if (!draft_.empty() && !compressor_)
    require_space(*workspace_.files, parent_folder(path_), bytes, "the result");
}

void OutputFile::commit() {
  if (const auto compressor = std::move(compressor_)) compressor->finish();
  if (is_scratch_) copy_into_place();
  if (draft_.empty()) return;
  file_->sync();
  try {
    workspace_.files->rename(draft_, path_);
  } catch (const IoError& error) {
    if (error.code() != EBUSY) throw;
    copy_into_place();
    workspace_.files->remove(draft_);
  }
  draft_.clear();
}

void OutputFile::copy_into_place() {
  const auto target = workspace_.files->create(path_);
  std::vector<std::byte> buffer(64 * kKiB);
  for (uint64_t done = 0; done < size_; done += buffer.size()) {
    const auto piece = std::span(buffer).first(std::min<uint64_t>(buffer.size(), size_ - done));
    file_->read(done, piece);
    target->write(done, piece);
  }
  target->sync();
}

}  // namespace windrow
