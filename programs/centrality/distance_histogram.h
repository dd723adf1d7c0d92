#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

namespace windrow {

/// How many pairs of vertices are each number of hops apart. Where paths are very long,
/// neighbouring numbers share a bin.
class DistanceHistogram {
 public:
  void add(uint64_t hops, uint64_t pairs) {
    constexpr size_t kMostBins = 1 << 16;
    for (; (hops - 1) / width_ >= kMostBins; width_ *= 2) {
      bins_.resize(kMostBins);
      for (size_t i = 0; i < kMostBins / 2; ++i) bins_[i] = bins_[2 * i] + bins_[2 * i + 1];
      bins_.resize(kMostBins / 2);
    }
    const size_t bin = (hops - 1) / width_;
    if (bin >= bins_.size()) bins_.resize(bin + 1);
    bins_[bin] += pairs;
  }

  /// The hops within which 90% of the connected pairs lie, interpolated as Leskovec, Kleinberg and
  /// Faloutsos (2005) do.
  [[nodiscard]] double effective_diameter() const {
    double missing = 0.9 * static_cast<double>(std::reduce(bins_.begin(), bins_.end()));
    double bin = 0;
    for (const uint64_t count : bins_) {
      const auto pairs = static_cast<double>(count);
      if (pairs >= missing && pairs > 0)
        return (bin + missing / pairs) * static_cast<double>(width_);
      missing -= pairs;
      ++bin;
    }
    return 0;
  }

 private:
  std::vector<uint64_t> bins_;
  uint64_t width_ = 1;
};

}  // namespace windrow
