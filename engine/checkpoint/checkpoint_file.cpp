#include "windrow/engine/checkpoint/checkpoint_file.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/format/checksum.h"

namespace windrow {
namespace {

constexpr std::string_view kCheckpointFormat = "windrow checkpoint 1";
constexpr size_t kCheckpointPiece = 64 * kKiB;

}  // namespace

std::string checkpoint_path(const std::string& folder) { return folder + "/checkpoint.windrow"; }

std::unique_ptr<File> lock_checkpoints(FileSystem& files, const std::string& folder) {
  if (files.make_folder(folder)) files.sync_folder(parent_folder(folder));
  auto lock = files.lock(folder);
  if (!lock)
    throw StoreError(folder + ": another run is using this folder; use another " +
                     option("checkpoint"));
  return lock;
}

CheckpointWriter::CheckpointWriter(Workspace& workspace, const std::string& path,
                                   const std::string& graph, const std::string& identity,
                                   const std::string& place)
    : file_(workspace, path) {
  std::string header = fmt::format("{}\n{}\n{}\n{}\n", kCheckpointFormat, graph, identity, place);
  transfer(std::as_writable_bytes(std::span(header)));
}

void CheckpointWriter::transfer(MutableBytes bytes) {
  while (!bytes.empty()) {
    const auto front = bytes.first(std::min(bytes.size(), kCheckpointPiece - piece_.size()));
    piece_.insert(piece_.end(), front.begin(), front.end());
    bytes = bytes.subspan(front.size());
    if (piece_.size() == kCheckpointPiece) flush();
  }
}

void CheckpointWriter::flush() {
  chained_ = checksum(piece_, chained_);
  file_.write(piece_);
  piece_.clear();
}

void CheckpointWriter::commit() {
  if (!piece_.empty()) flush();
  file_.write(bytes_of(chained_));
  file_.commit();
}

CheckpointReader::CheckpointReader(Workspace& workspace, const std::string& path)
    : file_(workspace.files->open(path)) {
  if (file_->size() <= sizeof(uint64_t)) refuse("it is damaged");
  end_ = file_->size() - sizeof(uint64_t);
  uint64_t chained = 0;
  while (position_ < end_) {
    read_piece();
    chained = checksum(piece_, chained);
  }
  uint64_t expected = 0;
  file_->read(end_, std::as_writable_bytes(std::span(&expected, 1)));
  if (chained != expected) refuse("it is damaged");
  workspace.bytes_read += 2 * end_;
  position_ = 0;
  unread_ = {};
}

void CheckpointReader::read_piece() {
  check_interrupt();
  expect(position_ < end_);
  piece_.resize(std::min<uint64_t>(kCheckpointPiece, end_ - position_));
  file_->read(std::exchange(position_, position_ + piece_.size()), piece_);
  unread_ = piece_;
}

void CheckpointReader::transfer(MutableBytes bytes) {
  while (!bytes.empty()) {
    if (unread_.empty()) read_piece();
    const size_t size = std::min(bytes.size(), unread_.size());
    std::copy_n(unread_.data(), size, bytes.data());
    unread_ = unread_.subspan(size);
    bytes = bytes.subspan(size);
  }
}

std::string CheckpointReader::line() {
  std::string text;
  for (char c = 0; persist(*this, c), c != '\n';) {
    text += c;
    expect(text.size() < kCheckpointPiece);
  }
  return text;
}

void CheckpointReader::expect_format() {
  if (const std::string format = line(); format != kCheckpointFormat)
    refuse("its format is " + excerpt(format) + ", which needs a newer Windrow");
}

void CheckpointReader::expect_identity(const std::string& wanted) {
  if (const std::string identity = line(); identity != wanted)
    refuse(fmt::format("it belongs to a run with other options ({}; this one has {})", identity,
                       wanted));
}

void CheckpointReader::expect(bool sound) const {
  if (!sound) refuse("it holds another program's state");
}

void CheckpointReader::refuse(const std::string& cause) const {
  throw StoreError(file_->name() + ": cannot resume: " + cause + "; to start again, use another " +
                   option("checkpoint") + " folder");
}

}  // namespace windrow
