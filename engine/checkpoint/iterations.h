#pragma once

#include <functional>
#include <string>

#include "windrow/base/stopwatch.h"
#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/engine.h"

namespace windrow {

/// The identity of a run of `name` that stops after `most` iterations, or UINT64_MAX for no limit.
inline std::string with_limit(const std::string& name, uint64_t most) {
  return most == UINT64_MAX ? name : name + ", at most " + std::to_string(most) + " iterations";
}

/// Counts and times a program's iterations, and checkpoints between them if the engine's options
/// ask. On several ranks it is a collective, and each needs a folder of its own.
class Iterations {
 public:
  /// `identity` names the program and each option that affects its result. `state` is all that the
  /// program carries from one iteration to the next; when resuming, it is restored here.
  /// Throws `StoreError` for a checkpoint that is damaged, or of another graph or identity.
  template <class... State>
  Iterations(Engine& engine, const std::string& identity, State&... state)
      : engine_(engine),
        persist_([&state...](Archive& archive) { (persist(archive, state), ...); }) {
    start(identity, 0);
  }

  /// For a later stage of a run, which takes over after so many iterations. Unless that is 0, it
  /// restores nothing, and its first checkpoint replaces that of the stage before.
  struct After {
    uint64_t iterations;
  };
  template <class... State>
  Iterations(Engine& engine, After after, const std::string& identity, State&... state)
      : engine_(engine),
        persist_([&state...](Archive& archive) { (persist(archive, state), ...); }) {
    start(identity, after.iterations);
  }

  /// Whether the run is to resume from a checkpoint with this identity.
  static bool resumes(Engine& engine, const std::string& identity);

  /// Iterations that have ended, before a resumption too.
  [[nodiscard]] uint64_t count() const { return count_; }

  /// Ends an iteration.
  void next();

 private:
  explicit Iterations(Engine& engine) : engine_(engine) {}

  void start(const std::string& identity, uint64_t done);
  void open_folder(const std::string& identity);
  /// Whether all ranks have the same checkpoint, which is then at `path_`.
  bool settle_checkpoint();
  /// Restores the checkpoint if the options say so, and tells the user.
  void look_for_checkpoint();
  void restore();
  void save();

  Engine& engine_;
  std::function<void(Archive&)> persist_;
  std::string path_;
  std::string identity_;
  std::unique_ptr<File> lock_;
  uint64_t count_ = 0;
  Stopwatch iteration_watch_;
  Stopwatch since_save_;
  double save_seconds_ = 0;
};

}  // namespace windrow
