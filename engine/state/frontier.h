#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <span>

#include "windrow/base/memory.h"
#include "windrow/storage/graph.h"

namespace windrow {

/// The bits of a bitmap's `word` that stand for vertices of the interval, which must reach into it.
inline uint64_t word_mask(size_t word, Interval vertices) {
  const uint64_t from =
      word == vertices.begin / 64 ? UINT64_MAX << vertices.begin % 64 : UINT64_MAX;
  return word == vertices.end / 64 ? from & ~(UINT64_MAX << vertices.end % 64) : from;
}

/// Sets `bits` in a word that other threads set bits in too.
inline void set_shared_bits(uint64_t& word, uint64_t bits) {
  const std::atomic_ref shared(word);
  if ((shared.load(std::memory_order_relaxed) & bits) != bits)
    shared.fetch_or(bits, std::memory_order_relaxed);
}

/// A set of vertices: a bitmap and, while the set is small, a list. Work on a small set costs in
/// proportion to the set, not to the graph.
class Frontier {
 public:
  Frontier(MemoryBudget& memory, Vertex vertices);

  /// What one takes from a budget.
  static uint64_t cost(Vertex vertices);

  [[nodiscard]] uint64_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] bool full() const { return size_ == vertices_; }
  [[nodiscard]] bool contains(Vertex vertex) const {
    return (bits_[vertex / 64] >> vertex % 64 & 1) != 0;
  }
  [[nodiscard]] bool any_in(Interval vertices) const;

  /// Writes the positions of the members among a block's ascending `vertices`, and returns how
  /// many.
  size_t pick(std::span<const Vertex> vertices, uint16_t* positions) const;

  void add(Vertex vertex) {
    if (contains(vertex)) return;
    bits_[vertex / 64] |= uint64_t{1} << vertex % 64;
    if (size_ < list_.size()) list_[size_] = vertex;
    ++size_;
  }
  void add_all();
  void intersect(const Frontier& other);
  /// The same, but the members that leave are added to `rest`.
  void intersect(const Frontier& other, Frontier& rest);
  void remove_if(const std::function<bool(Vertex)>& leaves);
  void clear();

  /// Thread-safe. Until `recount`, nothing but these two may be called.
  void add_shared(Vertex vertex) { add_shared(vertex / 64, uint64_t{1} << vertex % 64); }
  void add_shared(size_t word, uint64_t bits) { set_shared_bits(bits_[word], bits); }
  void recount();

  /// Adds vertices from one of several threads, with no need to `recount`. Nothing else may be
  /// called on the set until all adders are destroyed.
  class Adder {
   public:
    explicit Adder(Frontier& set) : set_(set), bits_(set.bits_.data()) {}
    Adder(const Adder&) = delete;
    Adder& operator=(const Adder&) = delete;
    ~Adder() { flush(); }

    void add(Vertex vertex) {
      const uint64_t bit = uint64_t{1} << vertex % 64;
      if ((std::atomic_ref(bits_[vertex / 64]).fetch_or(bit, std::memory_order_relaxed) & bit) != 0)
        return;
      added_[count_++] = vertex;
      if (count_ == added_.size()) flush();
    }

   private:
    void flush();

    Frontier& set_;
    uint64_t* bits_;
    size_t count_ = 0;
    std::array<Vertex, 1024> added_;
  };

  using BatchVisitor = std::function<void(size_t worker, std::span<const Vertex>)>;
  /// Passes the members to `visit` in parallel, in batches of about `batch`. A batch ascends if the
  /// set is not `listed`, or after a call of `list`.
  void share_out(size_t workers, size_t batch, const BatchVisitor& visit) const {
    visit_batches(workers, batch, visit, false);
  }
  /// The same, and leaves the set empty.
  void drain(size_t workers, size_t batch, const BatchVisitor& visit) {
    visit_batches(workers, batch, visit, true);
    size_ = 0;
  }

  /// Fills `members` with some from all over the set, which must not be empty.
  void sample(std::span<Vertex> members) const;

  /// Whether the set is small enough for `list`.
  [[nodiscard]] bool listed() const { return size_ <= list_.size(); }
  [[nodiscard]] std::span<const Vertex> unsorted_list() const { return list_.first(size_); }
  /// In ascending order.
  std::span<const Vertex> list();

  /// Passes the members in `vertices` to `visit` in ascending batches, through `buffer`.
  void for_each_batch(Interval vertices, std::span<Vertex> buffer,
                      const std::function<void(std::span<const Vertex>)>& visit) const;

  /// The bitmap, for checkpoints. `recount` after writing to it.
  [[nodiscard]] std::span<uint64_t> words() const { return bits_.span(); }

 private:
  void visit_batches(size_t workers, size_t batch, const BatchVisitor& visit, bool clears) const;

  Vertex vertices_;
  uint64_t size_ = 0;
  Buffer<uint64_t> bits_;
  Buffer<Vertex> list_;
};

}  // namespace windrow
