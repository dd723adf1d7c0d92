#include "windrow/storage/io/output_file.h"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "windrow/base/error.h"

namespace windrow {
namespace {

/// Where a symbolic link leads, so that the link is written through and not replaced.
std::string resolved(const std::string& path) {
  const std::unique_ptr<char, void (*)(void*)> target(realpath(path.c_str(), nullptr), std::free);
  return target ? target.get() : path;
}

}  // namespace

OutputFile::OutputFile(Workspace& workspace, std::string path)
    : workspace_(workspace), path_(std::move(path)) {
  using Kind = FileSystem::Kind;
  if (path_ == "/dev/stdout") path_ = "-";
  const bool is_stream = path_ == "-" || path_ == "/dev/stderr" || path_.starts_with("/dev/fd/");
  const Kind kind = is_stream ? Kind::kOther : workspace.files->kind(path_);
  if (kind == Kind::kFolder) throw IoError(path_, "create", EISDIR);
  if (kind == Kind::kOther) {
    file_ = workspace.files->create(path_);
    return;
  }
  if (kind == Kind::kFile) path_ = resolved(path_);
  draft_ = path_ + ".partial-" + std::to_string(getpid());
  try {
    file_ = workspace.files->create(draft_);
  } catch (const IoError& error) {
    throw IoError(path_, "create", error.code());
  }
}

OutputFile::~OutputFile() {
  if (!draft_.empty()) workspace_.files->remove(draft_);
}

void OutputFile::write(Bytes bytes) {
  file_->write(File::kNext, bytes);
  if (!draft_.empty()) file_->advise(size_, bytes.size(), File::Advice::kWriteBack);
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
