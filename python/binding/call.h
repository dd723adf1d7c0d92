#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>
#include <unistd.h>

#include <csignal>
#include <memory>
#include <mutex>

#include "windrow/base/error.h"
#include "windrow/base/progress_meter.h"
#include "windrow/base/text.h"
#include "windrow/storage/io/workspace.h"

namespace windrow::python {

namespace nb = nanobind;

template <class T>
using Array = nb::ndarray<nb::numpy, T, nb::ndim<1>>;
template <class T>
using Given = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// Hands the memory of `values` to NumPy.
template <class T>
Array<T> to_numpy(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  owned->reserve(1);
  const nb::capsule owner(owned.get(),
                          [](void* held) noexcept { delete static_cast<std::vector<T>*>(held); });
  std::vector<T>* held = owned.release();
  return {held->data(), {held->size()}, owner};
}

/// While one lives on the main thread, Ctrl-C interrupts that thread's jobs, and Python hears of it
/// too.
class InterruptScope {
 public:
  InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();

 private:
  bool installed_ = false;
};

/// Runs `body` without the GIL, so it may touch no Python object.
template <class Body>
auto run_released(const Body& body) {
  const nb::gil_scoped_release released;
  const InterruptScope interrupts;
  return body();
}

/// An object that one thread at a time uses. In a forked child it is left alone, as its threads and
/// rings belong to the parent.
template <class T>
class Guarded {
 public:
  template <class... Arguments>
  explicit Guarded(std::in_place_t /*tag*/, const Arguments&... arguments)
      : held_(run_released([&] { return std::make_unique<T>(arguments...); })) {}
  Guarded(const Guarded&) = delete;
  Guarded& operator=(const Guarded&) = delete;
  ~Guarded() {
    if (getpid() != process_) static_cast<void>(held_.release());
  }

  /// Runs `body(object)` as `run_released` does.
  template <class Body>
  auto use(const Body& body) {
    return run_released([&] {
      const std::lock_guard lock(mutex_);
      return body(*held_);
    });
  }

  /// For what never changes.
  const T& fixed() const { return *held_; }

 private:
  std::unique_ptr<T> held_;
  std::mutex mutex_;
  pid_t process_ = getpid();
};

/// What a job may use. Unlike the command's, the budget covers Windrow's own buffers alone.
struct Resources {
  uint64_t memory = 0;
  size_t threads = 1;
  std::string temp;
  /// The job's progress, which a thread of Python's reads.
  std::shared_ptr<ProgressMeter> meter = std::make_shared<ProgressMeter>();

  Resources(const std::optional<std::string>& memory_size, std::optional<size_t> thread_count,
            const std::string& temp_folder);
};

/// Keeps a job's notes for Python's logger, and its warnings. Thread-safe.
class NoteList final : public Progress {
 public:
  explicit NoteList(std::shared_ptr<ProgressMeter> shown) : meter(std::move(shown)) {}

  void begin(const std::string& step, uint64_t total, Unit unit) override {
    meter->begin(step, total, unit);
  }
  void advance(uint64_t amount) override { meter->advance(amount); }
  void note(const std::string& text) override {
    const std::lock_guard lock(mutex_);
    notes_.push_back(printable(text));
  }
  /// Python warns at once.
  void forewarn(const std::string& text) override {
    constexpr int kCallersFrame = 4;
    const nb::gil_scoped_acquire acquired;
    if (PyErr_WarnEx(PyExc_UserWarning, printable(text).c_str(), kCallersFrame) < 0)
      throw nb::python_error();
  }
  void warn(const std::string& text) override {
    if (strict) throw InputError(text);
    const std::lock_guard lock(mutex_);
    warnings_.push_back(printable(text));
  }

  std::vector<std::string> take_warnings() {
    const std::lock_guard lock(mutex_);
    return std::exchange(warnings_, {});
  }

  std::vector<std::string> take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(notes_, {});
  }

  bool strict = false;
  std::shared_ptr<ProgressMeter> meter;

 private:
  std::mutex mutex_;
  std::vector<std::string> notes_;
  std::vector<std::string> warnings_;
};

/// A workspace of those resources that keeps its notes.
struct NotedWorkspace : Workspace {
  explicit NotedWorkspace(const Resources& resources)
      : Workspace(resources.memory, resources.threads), notes(resources.meter) {
    temp = resources.temp;
    progress = &notes;
  }

  NoteList notes;
};

/// The keyword that stands for an option's key.
std::string keyword_for(std::string_view key);
/// Makes messages name options as Python does.
void spell_options_as_keywords();

void bind_update(nb::module_& module);
void bind_stream(nb::module_& module);
void bind_graph(nb::module_& module);
void bind_shard(nb::module_& module);
void bind_features(nb::module_& module);
void bind_remote(nb::module_& module);

}  // namespace windrow::python
