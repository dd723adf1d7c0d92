#pragma once

#include "windrow/base/memory.h"
#include "windrow/programs/service/parameter_protocol.h"

namespace windrow {

class Archive;

/// One server's share of one matrix, with its optimizer's state. Rows have their numbers in the
/// whole matrix; one that is not here throws `NetworkError`.
class ParameterShare {
 public:
  /// `matrix` and `place` must be sound.
  ParameterShare(MemoryBudget& memory, const ParameterSettings& matrix, ParameterPlace place);

  static uint64_t cost(const ParameterSettings& matrix, ParameterPlace place);

  [[nodiscard]] const ParameterSettings& settings() const { return settings_; }
  [[nodiscard]] ParameterPlace place() const { return place_; }
  [[nodiscard]] size_t columns() const { return columns_; }
  [[nodiscard]] uint64_t steps() const { return steps_; }

  [[nodiscard]] std::span<float> row(uint64_t number) const {
    return values_.span().subspan(index_of(number) * columns_, columns_);
  }

  /// Applies it at once, or with `workers` keeps it for the step.
  void take_gradient(uint64_t number, const float* gradient);
  /// A worker has sent all of its gradient. The last worker's call makes the step.
  void commit();

  /// Saves or restores all but the gradients of a step that is under way.
  void transfer(Archive& archive);

  bool complete = false;
  /// It was restored from a checkpoint that lacks some steps, and no worker has been told.
  bool is_behind = false;

 private:
  [[nodiscard]] uint64_t index_of(uint64_t number) const;
  void descend(uint64_t index, const float* gradient, float factor);

  ParameterSettings settings_;
  ParameterPlace place_;
  size_t columns_;
  Buffer<float> values_;
  Buffer<float> squares_;     // AdaGrad's sums, or Adam's second moments.
  Buffer<float> moments_;     // Adam's first.
  Buffer<uint32_t> updates_;  // Adam's steps, for each row.
  Buffer<float> pending_;     // The sums of the workers' gradients...
  Buffer<uint8_t> touched_;   // ...and the rows that have one.
  uint64_t commits_ = 0;
  uint64_t steps_ = 0;
};

}  // namespace windrow
