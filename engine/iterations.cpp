// A checkpoint is one file: four lines of text (format, graph, identity, iteration), the state's
// bytes, and a checksum chained over pieces of 64 KiB. It is replaced atomically.
//
// On several ranks, the iteration is followed by a random mark that all share. Each first writes
// its file beside the old one, and replaces that only when all have, so some checkpoint is always
// whole.
#include "windrow/engine/iterations.h"

#include <fmt/core.h>

#include <random>
#include <sstream>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/engine/parts/collectives.h"
#include "windrow/storage/io/output_file.h"
#include "windrow/storage/store/checksum.h"

namespace windrow {
namespace {

constexpr std::string_view kCheckpointName = "checkpoint.windrow";
constexpr const char* kPendingSuffix = ".next";
constexpr std::string_view kCheckpointFormat = "windrow checkpoint 1";
constexpr size_t kCheckpointPiece = 64 * kKiB;
constexpr size_t kTimedIterations = 1000;

class CheckpointWriter final : public Archive {
 public:
  CheckpointWriter(Workspace& workspace, const std::string& path) : file_(workspace, path) {}

  [[nodiscard]] bool restoring() const override { return false; }

  void transfer(MutableBytes bytes) override {
    while (!bytes.empty()) {
      const auto part = bytes.first(std::min(bytes.size(), kCheckpointPiece - piece_.size()));
      piece_.insert(piece_.end(), part.begin(), part.end());
      bytes = bytes.subspan(part.size());
      if (piece_.size() == kCheckpointPiece) flush();
    }
  }

  void commit() {
    if (!piece_.empty()) flush();
    file_.write(bytes_of(chained_));
    file_.commit();
  }

 private:
  void flush() {
    chained_ = checksum(piece_, chained_);
    file_.write(piece_);
    piece_.clear();
  }

  OutputFile file_;
  std::vector<std::byte> piece_;
  uint64_t chained_ = 0;
};

class CheckpointReader final : public Archive {
 public:
  /// Checks the whole file first, so that nothing is restored from a damaged one.
  CheckpointReader(Workspace& workspace, const std::string& path)
      : file_(workspace.files->open(path)) {
    if (file_->size() <= sizeof(uint64_t)) refuse("it is damaged");
    end_ = file_->size() - sizeof(uint64_t);
    std::string piece;
    uint64_t chained = 0;
    for (uint64_t offset = 0; offset < end_; offset += piece.size()) {
      piece.resize(std::min<uint64_t>(kCheckpointPiece, end_ - offset));
      file_->read(offset, std::as_writable_bytes(std::span(piece)));
      chained = checksum(std::as_bytes(std::span(piece)), chained);
      if (offset == 0) header_.str(piece);
    }
    uint64_t expected = 0;
    file_->read(end_, std::as_writable_bytes(std::span(&expected, 1)));
    if (chained != expected) refuse("it is damaged");
    workspace.bytes_read += 2 * end_;
  }

  std::string line() {
    std::string text;
    std::getline(header_, text);
    position_ += text.size() + 1;
    return text;
  }

  [[nodiscard]] bool restoring() const override { return true; }

  void transfer(MutableBytes bytes) override {
    if (position_ + bytes.size() > end_) refuse("it holds another program's state");
    file_->read(std::exchange(position_, position_ + bytes.size()), bytes);
  }

  void expect_end() const {
    if (position_ != end_) refuse("it holds another program's state");
  }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw StoreError(file_->name() + ": cannot resume: " + cause +
                     "; use another --checkpoint folder, or leave out --resume to start again");
  }

 private:
  std::unique_ptr<File> file_;
  std::istringstream header_;
  uint64_t position_ = 0;
  uint64_t end_ = 0;
};

/// 0 if there is no such file.
uint64_t mark_of(Workspace& workspace, const std::string& path) {
  if (workspace.files->kind(path) == FileSystem::Kind::kMissing) return 0;
  CheckpointReader reader(workspace, path);
  for (int line = 0; line < 3; ++line) reader.line();
  uint64_t iteration = 0;
  uint64_t mark = 1;
  std::istringstream(reader.line()) >> iteration >> mark;
  return mark;
}

}  // namespace

bool Iterations::settle_checkpoint() {
  Workspace& workspace = engine_.workspace();
  if (engine_.cluster() == nullptr)
    return workspace.files->kind(path_) != FileSystem::Kind::kMissing;
  using Marks = std::array<uint64_t, 2>;
  const Marks own{mark_of(workspace, path_ + kPendingSuffix), mark_of(workspace, path_)};
  const std::vector<Marks> all = engine_.cluster()->gather(own);
  for (const uint64_t mark : all[0]) {
    if (mark == 0 || !std::ranges::all_of(all, [&](const Marks& marks) {
          return marks[0] == mark || marks[1] == mark;
        }))
      continue;
    if (own[0] == mark) workspace.files->rename(path_ + kPendingSuffix, path_);
    lock_->sync();
    return true;
  }
  if (std::ranges::all_of(all, [](const Marks& marks) { return marks[1] == 0; })) return false;
  throw StoreError(path_ +
                   ": cannot resume: the ranks do not all have the same checkpoint; give each the "
                   "folder that it had, or leave out --resume to start again");
}

void Iterations::start(const std::string& identity) {
  const CheckpointOptions& options = engine_.options().checkpoint;
  RunLog& log = engine_.log();
  log.resumable = true;
  log.iteration_seconds.clear();
  if (!options.folder.empty()) {
    FileSystem& files = *engine_.workspace().files;
    identity_ = printable(identity) + (engine_.weighted() ? ", weighted" : "");
    path_ = fmt::format("{}/{}", options.folder, kCheckpointName);
    files.make_folder(options.folder);
    lock_ = files.lock(options.folder);
    if (!lock_)
      throw StoreError(options.folder +
                       ": another run is using this folder; use another --checkpoint");
    Progress& progress = *engine_.workspace().progress;
    const bool exists =
        options.resume ? settle_checkpoint() : files.kind(path_) != FileSystem::Kind::kMissing;
    if (options.resume && exists) {
      restore();
      progress.note("resuming after " + counted(count_, "iteration", "iterations"));
    } else if (options.resume || exists) {
      progress.note(
          options.folder +
          (exists ? " has a checkpoint, which this run will replace; --resume goes on from it"
                  : " has no checkpoint yet, so the run starts at the beginning"));
    }
  }
  log.iterations = count_;
  iteration_watch_ = since_save_ = {};
}

void Iterations::restore() {
  CheckpointReader reader(engine_.workspace(), path_);
  if (const std::string format = reader.line(); format != kCheckpointFormat) {
    reader.refuse("its format is " + excerpt(format) + ", which needs a newer Windrow");
  }
  if (const std::string graph = reader.line();
      graph != fingerprint(engine_.named_store().manifest())) {
    reader.refuse("it belongs to another graph (" + graph + ")");
  }
  if (const std::string identity = reader.line(); identity != identity_) {
    reader.refuse(fmt::format("it belongs to a run with other options ({}; this one has {})",
                              identity, identity_));
  }
  count_ = std::strtoull(reader.line().c_str(), nullptr, 10);
  persist_(reader);
  reader.expect_end();
}

void Iterations::save() {
  const Stopwatch watch;
  Cluster* cluster = engine_.cluster();
  const std::string written = cluster != nullptr ? path_ + kPendingSuffix : path_;
  std::random_device random;
  const std::string mark =
      cluster != nullptr
          ? fmt::format(" {}", from_first_rank(engine_, uint64_t{random()} << 32 | random() | 2))
          : "";
  CheckpointWriter writer(engine_.workspace(), written);
  std::string header =
      fmt::format("{}\n{}\n{}\n{}{}\n", kCheckpointFormat,
                  fingerprint(engine_.named_store().manifest()), identity_, count_, mark);
  writer.transfer(std::as_writable_bytes(std::span(header)));
  persist_(writer);
  writer.commit();
  lock_->sync();
  if (cluster != nullptr) {
    cluster->barrier();
    engine_.workspace().files->rename(written, path_);
    lock_->sync();
  }
  save_seconds_ = watch.seconds();
  since_save_ = {};
}

void Iterations::next() {
  check_interrupt();
  RunLog& log = engine_.log();
  log.iterations = ++count_;
  if (log.iteration_seconds.size() < kTimedIterations)
    log.iteration_seconds.push_back(iteration_watch_.seconds());
  if (lock_ && from_first_rank(engine_, uint8_t{since_save_.seconds() >=
                                                engine_.options().checkpoint.seconds.value_or(
                                                    9 * save_seconds_)}) != 0)
    save();
  iteration_watch_ = {};
}

}  // namespace windrow
