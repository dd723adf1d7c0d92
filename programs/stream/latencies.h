#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace windrow {

/// Counts times in classes that are 2% wide, from 10 ns up.
class Latencies {
 public:
  void add(double seconds, uint64_t count) {
    const double place = std::log2(std::max(seconds / kShortest, 1.0)) * kClassesInOctave;
    counts_[std::min(static_cast<size_t>(place), counts_.size() - 1)] += count;
    total_ += count;
  }

  /// The upper end of the class that holds it; 0 without any time.
  [[nodiscard]] double quantile(double share) const {
    uint64_t seen = 0;
    for (size_t i = 0; total_ > 0 && i < counts_.size(); ++i) {
      seen += counts_[i];
      if (static_cast<double>(seen) >= share * static_cast<double>(total_))
        return kShortest * std::exp2(static_cast<double>(i + 1) / kClassesInOctave);
    }
    return 0;
  }

 private:
  static constexpr double kShortest = 1e-8;
  static constexpr size_t kClassesInOctave = 32;
  std::array<uint64_t, 44 * kClassesInOctave> counts_{};
  uint64_t total_ = 0;
};

}  // namespace windrow
