#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <string>

#include "windrow/base/progress.h"
#include "windrow/base/stopwatch.h"

namespace windrow {

/// How far a job's current step is, for whoever draws that. Thread-safe.
class ProgressMeter {
 public:
  struct Reading {
    std::string step;             ///< Empty if there is none.
    std::optional<double> share;  ///< From 0 to 1, if the step's size is known.
    std::string figures;          ///< The rate, with the time left or the amount done.
    double seconds = 0;

    /// With a bar of characters.
    [[nodiscard]] std::string line() const;
  };

  void begin(const std::string& step, uint64_t total, Progress::Unit unit);
  void advance(uint64_t amount) { done_.fetch_add(amount, std::memory_order_relaxed); }
  [[nodiscard]] Reading read() const;

 private:
  mutable std::mutex mutex_;
  std::string step_;
  uint64_t total_ = 0;
  Progress::Unit unit_ = Progress::Unit::kBytes;
  Stopwatch watch_;
  std::atomic<uint64_t> done_ = 0;
};

}  // namespace windrow
