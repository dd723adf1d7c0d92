// Threads divide a live graph by *stripes* of vertices. Work keeps its order within each stripe, so
// results do not depend on the number of threads.
#pragma once

#include <array>
#include <utility>

#include "windrow/engine/live/page_pool.h"
#include "windrow/storage/graph.h"

namespace windrow {

inline constexpr size_t kStripes = 16;
/// Fewer events, edges or vertices than this are left to one thread.
inline constexpr size_t kWorthThreads = 256;

/// Runs of vertices stay together, so that threads seldom share a cache line.
constexpr size_t stripe_of(Vertex vertex) { return vertex / 32 % kStripes; }

/// The stripes of one thread in `PagePool::share`.
struct StripeRange {
  uint64_t first = 0;
  uint64_t end = kStripes;

  /// Whether the vertex is in one of them.
  bool operator()(Vertex vertex) const { return stripe_of(vertex) - first < end - first; }
};

/// A `T` for each stripe, in one pool.
template <class T>
class Striped {
 public:
  explicit Striped(PagePool& pool) : Striped(pool, std::make_index_sequence<kStripes>()) {}

  T& operator[](size_t stripe) { return stripes_[stripe].value; }
  const T& operator[](size_t stripe) const { return stripes_[stripe].value; }
  T& of(Vertex vertex) { return (*this)[stripe_of(vertex)]; }

 private:
  struct alignas(64) Stripe {
    T value;
  };

  template <size_t... kEach>
  Striped(PagePool& pool, std::index_sequence<kEach...> /*each*/)
      : stripes_{(static_cast<void>(kEach), Stripe{T(pool)})...} {}

  std::array<Stripe, kStripes> stripes_;
};

/// A list of vertices, to which threads can add those of different stripes.
class StripedList {
 public:
  explicit StripedList(PagePool& pool) : lists_(pool) {}

  void push(Vertex vertex) { lists_.of(vertex).push(vertex); }
  void clear() {
    for (size_t stripe = 0; stripe < kStripes; ++stripe) lists_[stripe].clear();
  }

  /// It may or may not come to those that are added meanwhile.
  template <class Visit>
  void for_each(const Visit& visit, StripeRange stripes = {}) {
    for (size_t stripe = stripes.first; stripe < stripes.end; ++stripe) {
      for (uint64_t i = 0; i < lists_[stripe].size(); ++i) visit(lists_[stripe][i]);
    }
  }
  /// Visits up to `count` of each stripe, after its first `done`. Returns whether any are left.
  template <class Visit>
  bool for_some(uint64_t done, uint64_t count, const Visit& visit) {
    bool has_more = false;
    for (size_t stripe = 0; stripe < kStripes; ++stripe) {
      PagedList<Vertex>& list = lists_[stripe];
      for (uint64_t i = done; i < std::min(list.size(), done + count); ++i) visit(list[i]);
      has_more = has_more || list.size() > done + count;
    }
    return has_more;
  }
  [[nodiscard]] uint64_t size() const {
    uint64_t total = 0;
    for (size_t stripe = 0; stripe < kStripes; ++stripe) total += lists_[stripe].size();
    return total;
  }

 private:
  Striped<PagedList<Vertex>> lists_;
};

}  // namespace windrow
