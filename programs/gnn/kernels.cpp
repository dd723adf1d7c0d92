// Highway compiles this file once for each instruction set and picks one at run time.
#include "windrow/programs/gnn/kernels.h"

#include <algorithm>
#include <cmath>
#include <limits>

// clang-format off
#define HWY_DISABLED_TARGETS HWY_SSSE3
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "windrow/programs/gnn/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace windrow::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kLine = 64;
template <class T>
using Widest = hn::CappedTag<T, kVectorBytes / sizeof(T)>;

template <Reduction kReduction, class D, class T>
HWY_INLINE size_t reduce_lanes(D d, const T* from, T factor, T* to, size_t at, size_t columns) {
  const auto factors = hn::Set(d, factor);
  for (; at + hn::Lanes(d) <= columns; at += hn::Lanes(d)) {
    const auto held = hn::LoadU(d, to + at);
    const auto given = hn::LoadU(d, from + at);
    if constexpr (kReduction == Reduction::kSum) {
      hn::StoreU(hn::MulAdd(given, factors, held), d, to + at);
    } else {
      const auto term = hn::Mul(given, factors);
      const auto wins = kReduction == Reduction::kMax ? hn::Gt(term, held) : hn::Lt(term, held);
      hn::StoreU(hn::IfThenElse(hn::Or(wins, hn::IsNaN(term)), term, held), d, to + at);
    }
  }
  return at;
}

template <int kLocality>
HWY_INLINE void prefetch_bytes(const std::byte* start, size_t size) {
  for (size_t at = 0; at < size; at += kLine) __builtin_prefetch(start + at, 0, kLocality);
}

/// Knuth's two-sum, whose error is exact.
template <class T>
void move_to_carries(T* sums, T* carries, size_t columns) {
#pragma omp simd
  for (size_t i = 0; i < columns; ++i) {
    const T total = carries[i] + sums[i];
    const T added = total - carries[i];
    const T error = (carries[i] - (total - added)) + (sums[i] - added);
    carries[i] = total;
    sums[i] = std::isnan(error) ? 0 : error;  // As it is after an infinite term.
  }
}

/// `kBytes` is the size of a row, or 0 for any. Rows come from memory, so the loop is as quick as
/// its prefetching: a source's row once for each run of edges, and a target's just in time.
template <Reduction kReduction, class T, size_t kBytes>
HWY_NOINLINE void reduce_typed(const RowUpdates& given) {
  const RowUpdates u = given;
  const size_t columns = kBytes > 0 ? kBytes / sizeof(T) : u.columns;
  const size_t bytes = std::min<size_t>(columns * sizeof(T), 16 * kLine);
  const size_t lines = (bytes + kLine - 1) / kLine;
  const size_t source_lead = std::max<size_t>(48 / lines, 12);
  const size_t target_lead = std::max<size_t>(16 / lines, 3);
  const bool straddles = (reinterpret_cast<uintptr_t>(u.from) | u.from_stride) % kLine != 0;
  const T* factors = static_cast<const T*>(u.factors);
  for (size_t i = 0; i < u.size; ++i) {
    if (const size_t ahead = i + source_lead; ahead < u.size) {
      if (lines < 4 || u.sources[ahead] != u.sources[ahead - 1]) {
        const std::byte* row = u.from + u.sources[ahead] * u.from_stride;
        prefetch_bytes<2>(row, bytes);
        if (straddles) __builtin_prefetch(row + bytes - 1, 0, 2);
      }
      prefetch_bytes<3>(u.to + u.targets[i + target_lead] * u.to_stride, bytes);
    }
    const auto* from = reinterpret_cast<const T*>(u.from + u.sources[i] * u.from_stride);
    auto* to = reinterpret_cast<T*>(u.to + u.targets[i] * u.to_stride);
    const T factor = factors != nullptr ? factors[i] : 1;
    size_t at = reduce_lanes<kReduction>(Widest<T>(), from, factor, to, 0, columns);
    if (at != columns) {
      at = reduce_lanes<kReduction>(hn::CappedTag<T, 16 / sizeof(T)>(), from, factor, to, at,
                                    columns);
      reduce_lanes<kReduction>(hn::CappedTag<T, 1>(), from, factor, to, at, columns);
    }
    if (u.due != nullptr && u.due[i] != 0) [[unlikely]]
      move_to_carries(to, reinterpret_cast<T*>(u.carries + u.targets[i] * u.to_stride), columns);
  }
}

template <class T>
void reduce_as(Reduction reduction, const RowUpdates& updates) {
  if (reduction == Reduction::kMax) return reduce_typed<Reduction::kMax, T, 0>(updates);
  if (reduction == Reduction::kMin) return reduce_typed<Reduction::kMin, T, 0>(updates);
  if constexpr (sizeof(T) == sizeof(float)) {
    if (updates.columns == 16) return reduce_typed<Reduction::kSum, T, 64>(updates);
    if (updates.columns == 32) return reduce_typed<Reduction::kSum, T, 128>(updates);
    if (updates.columns == 64) return reduce_typed<Reduction::kSum, T, 256>(updates);
    if (updates.columns == 128) return reduce_typed<Reduction::kSum, T, 512>(updates);
  }
  reduce_typed<Reduction::kSum, T, 0>(updates);
}

void reduce_any(Reduction reduction, const RowUpdates& updates) {
  updates.value_size == sizeof(float) ? reduce_as<float>(reduction, updates)
                                      : reduce_as<double>(reduction, updates);
}

/// Highway's exponential, which has no answer for NaN or far past overflow.
template <class D, class V>
HWY_INLINE V exponential(D d, V x) {
  const V bounded = hn::Min(x, hn::Set(d, sizeof(hn::TFromD<D>) == sizeof(float) ? 100 : 720));
  return hn::IfThenElse(hn::IsNaN(x), x, hn::Exp(d, bounded));
}

template <class T>
void compute_as(Arithmetic operation, const Operands& operands, T* out, size_t count) {
  const Widest<T> d;
  const auto one = hn::Set(d, 1);
  const auto* first = reinterpret_cast<const T*>(operands.a);
  const auto* second = reinterpret_cast<const T*>(operands.b);
  const auto* third = reinterpret_cast<const T*>(operands.c);
  for (size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto a = hn::LoadU(d, first + i);
    const auto b = hn::LoadU(d, second + i);
    auto result = a;
    switch (operation) {
      case Arithmetic::kAdd:
        result = hn::Add(a, b);
        break;
      case Arithmetic::kSubtract:
        result = hn::Sub(a, b);
        break;
      case Arithmetic::kMultiply:
        result = hn::Mul(a, b);
        break;
      case Arithmetic::kDivide:
        result = hn::Div(a, b);
        break;
      case Arithmetic::kEqual:
        result = hn::IfThenElseZero(hn::Eq(a, b), one);
        break;
      case Arithmetic::kWhere:
        result = hn::IfThenElse(hn::Gt(a, hn::Zero(d)), b, hn::LoadU(d, third + i));
        break;
      case Arithmetic::kExp:
        result = exponential(d, a);
        break;
      case Arithmetic::kSigmoid:
        result = hn::Div(one, hn::Add(one, exponential(d, hn::Neg(a))));
        break;
      case Arithmetic::kTanh:
        result = hn::IfThenElse(hn::IsNaN(a), a, hn::Tanh(d, a));
        break;
    }
    hn::StoreU(result, d, out + i);
  }
}

void compute_any(Arithmetic operation, const Operands& operands, std::byte* out, size_t count,
                 size_t value_size) {
  value_size == sizeof(float)
      ? compute_as(operation, operands, reinterpret_cast<float*>(out), count)
      : compute_as(operation, operands, reinterpret_cast<double*>(out), count);
}

}  // namespace windrow::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace windrow {

HWY_EXPORT(reduce_any);
HWY_EXPORT(compute_any);

void reduce_rows(Reduction reduction, const RowUpdates& updates) {
  HWY_DYNAMIC_DISPATCH(reduce_any)(reduction, updates);
}

void clear_sums(Reduction reduction, std::byte* values, size_t count, size_t value_size) {
  if (reduction == Reduction::kSum) {
    std::fill_n(values, count * value_size, std::byte{0});
    return;
  }
  const float limit =
      (reduction == Reduction::kMax ? -1 : 1) * std::numeric_limits<float>::infinity();
  if (value_size == sizeof(float)) {
    std::fill_n(reinterpret_cast<float*>(values), count, limit);
  } else {
    std::fill_n(reinterpret_cast<double*>(values), count, limit);
  }
}

void compute(Arithmetic operation, const Operands& operands, std::byte* out, size_t count,
             size_t value_size) {
  HWY_DYNAMIC_DISPATCH(compute_any)(operation, operands, out, count, value_size);
}

}  // namespace windrow
#endif
