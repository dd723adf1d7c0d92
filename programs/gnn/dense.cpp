// Highway compiles this file once for each instruction set and picks one at run time.
#include "windrow/programs/gnn/dense.h"

#include <algorithm>

#include "windrow/base/bytes.h"

// clang-format off
// Vectors of a size that only the processor knows cannot be kept in arrays.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "windrow/programs/gnn/dense.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace windrow::HWY_NAMESPACE {

constexpr size_t kPanel = DenseWeights::kPanel;
constexpr hwy::HWY_NAMESPACE::CappedTag<float, kPanel / 2> kFloats;
constexpr size_t kLanes = MaxLanes(kFloats);

/// Multiplies `kRows` rows by `kVectors` vectors of outputs at a time, with all sums in registers.
template <size_t kRows, size_t kVectors>
void multiply_tiles(const float* rows, size_t inputs, const float* panels, size_t outputs,
                    float* out) {
  constexpr size_t kWidth = kVectors * kLanes;
  for (size_t first = 0; first < outputs; first += kWidth) {
    const float* weights = panels + first / kPanel * kPanel * inputs + first % kPanel;
    decltype(Zero(kFloats)) sums[kRows * kVectors];
    for (auto& sum : sums) sum = Zero(kFloats);
    for (size_t input = 0; input < inputs; ++input, weights += kPanel) {
#pragma GCC unroll 16
      for (size_t i = 0; i < kRows * kVectors; ++i) {
        sums[i] = MulAdd(Set(kFloats, rows[i / kVectors * inputs + input]),
                         LoadU(kFloats, weights + i % kVectors * kLanes), sums[i]);
      }
    }
    const bool whole = first + kWidth <= outputs;
    float last[kRows * kWidth];  // For a tile that reaches past the outputs.
    float* const to = whole ? out + first : last;
    const size_t stride = whole ? outputs : kWidth;
#pragma GCC unroll 16
    for (size_t i = 0; i < kRows * kVectors; ++i)
      StoreU(sums[i], kFloats, to + i / kVectors * stride + i % kVectors * kLanes);
    for (size_t row = 0; row < kRows && !whole; ++row)
      std::copy_n(last + row * kWidth, outputs - first, out + row * outputs + first);
  }
}

void multiply_rows(const float* rows, size_t count, size_t inputs, const float* panels,
                   size_t outputs, float* out) {
  constexpr size_t kTall =
      6;  // Twelve sums, two vectors of weights and an input fill 16 registers.
  constexpr size_t kWide = std::min<size_t>(kPanel / kLanes, 4);
  size_t row = 0;
  for (; row + kTall <= count; row += kTall) {
    const auto tiles = outputs <= kLanes ? multiply_tiles<kTall, 1> : multiply_tiles<kTall, 2>;
    tiles(rows + row * inputs, inputs, panels, outputs, out + row * outputs);
  }
  for (; row + 2 <= count; row += 2)
    multiply_tiles<2, kWide>(rows + row * inputs, inputs, panels, outputs, out + row * outputs);
  if (row < count)
    multiply_tiles<1, kWide>(rows + row * inputs, inputs, panels, outputs, out + row * outputs);
}

}  // namespace windrow::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace windrow {

HWY_EXPORT(multiply_rows);

DenseWeights::DenseWeights(std::span<const float> weights, size_t inputs)
    : inputs_(inputs),
      outputs_(weights.size() / inputs),
      panels_(round_up(outputs_, kPanel) * inputs) {
  for (size_t output = 0; output < outputs_; ++output) {
    float* column = &panels_[round_down(output, kPanel) * inputs + output % kPanel];
    for (size_t input = 0; input < inputs; ++input)
      column[input * kPanel] = weights[output * inputs + input];
  }
}

void DenseWeights::multiply(const float* rows, size_t count, float* out) const {
  HWY_DYNAMIC_DISPATCH(multiply_rows)(rows, count, inputs_, panels_.data(), outputs_, out);
}

}  // namespace windrow
#endif
