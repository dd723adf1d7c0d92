// On several ranks, a checkpoint's iteration is followed by a random mark that all share. Each
// first writes its file beside the old one, and replaces that only when all have, so some
// checkpoint is always whole.
#include "windrow/engine/checkpoint/iterations.h"

#include <fmt/core.h>

#include <random>
#include <sstream>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/engine/checkpoint/checkpoint_file.h"
#include "windrow/engine/distributed/collectives.h"

namespace windrow {
namespace {

constexpr const char* kPendingSuffix = ".next";
constexpr size_t kTimedIterations = 1000;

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
  if (!engine_.placement().is_spread())
    return workspace.files->kind(path_) != FileSystem::Kind::kMissing;
  using Marks = std::array<uint64_t, 2>;
  const Marks own{mark_of(workspace, path_ + kPendingSuffix), mark_of(workspace, path_)};
  const std::vector<Marks> all = engine_.placement().cluster()->gather(own);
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
                   "folder that it had, or leave out " +
                   switch_on("resume") + " to start again");
}

void Iterations::open_folder(const std::string& identity) {
  const std::string& folder = engine_.reader().options().checkpoint.folder;
  if (folder.empty()) return;
  identity_ = printable(identity) + (engine_.weighted() ? ", weighted" : "");
  path_ = checkpoint_path(folder);
  lock_ = lock_checkpoints(*engine_.workspace().files, folder);
}

bool Iterations::resumes(Engine& engine, const std::string& identity) {
  if (!engine.reader().options().checkpoint.resume) return false;
  Iterations probe(engine);
  probe.open_folder(identity);
  if (!probe.lock_ || !probe.settle_checkpoint()) return false;
  CheckpointReader reader(engine.workspace(), probe.path_);
  reader.expect_format();
  reader.line();
  return reader.line() == probe.identity_;
}

void Iterations::look_for_checkpoint() {
  const CheckpointOptions& options = engine_.reader().options().checkpoint;
  Workspace& workspace = engine_.workspace();
  const bool exists = options.resume ? settle_checkpoint()
                                     : workspace.files->kind(path_) != FileSystem::Kind::kMissing;
  if (options.resume && exists) {
    restore();
    workspace.progress->note("resuming after " + counted(count_, "iteration", "iterations"));
  } else if (options.resume || exists) {
    workspace.progress->note(
        options.folder + (exists ? " has a checkpoint, which this run will replace; " +
                                       switch_on("resume") + " goes on from it"
                                 : " has no checkpoint yet, so the run starts at the beginning"));
  }
}

void Iterations::start(const std::string& identity, uint64_t done) {
  RunLog& log = engine_.reader().log();
  log.resumable = true;
  count_ = done;
  open_folder(identity);
  if (done == 0) log.iteration_seconds.clear();
  if (done == 0 && lock_) look_for_checkpoint();
  log.iterations = count_;
  iteration_watch_ = since_save_ = {};
}

void Iterations::restore() {
  CheckpointReader reader(engine_.workspace(), path_);
  reader.expect_format();
  if (const std::string graph = reader.line();
      graph != fingerprint(engine_.reader().named_store().manifest())) {
    reader.refuse("it belongs to another graph (" + graph + ")");
  }
  reader.expect_identity(identity_);
  count_ = std::strtoull(reader.line().c_str(), nullptr, 10);
  persist_(reader);
  reader.expect_end();
}

void Iterations::save() {
  const Stopwatch watch;
  Cluster* cluster = engine_.placement().cluster();
  const std::string written = cluster != nullptr ? path_ + kPendingSuffix : path_;
  std::string place = std::to_string(count_);
  if (cluster != nullptr) {
    std::random_device random;
    place += fmt::format(" {}", from_first_rank(engine_, uint64_t{random()} << 32 | random() | 2));
  }
  CheckpointWriter writer(engine_.workspace(), written,
                          fingerprint(engine_.reader().named_store().manifest()), identity_, place);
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
  RunLog& log = engine_.reader().log();
  log.iterations = ++count_;
  if (log.iteration_seconds.size() < kTimedIterations)
    log.iteration_seconds.push_back(iteration_watch_.seconds());
  if (lock_ &&
      from_first_rank(engine_, uint8_t{since_save_.seconds() >=
                                       engine_.reader().options().checkpoint.seconds.value_or(
                                           9 * save_seconds_)}) != 0)
    save();
  iteration_watch_ = {};
}

}  // namespace windrow
