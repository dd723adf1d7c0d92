#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <span>
#include <utility>

#include "windrow/engine/engine.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// The most frequent of some labels so far; of equally frequent ones, the smallest.
class Winner {
 public:
  void offer(uint64_t count, Vertex label) {
    best_ = std::max(best_, std::min<uint64_t>(count, UINT32_MAX) << 32 | ~label);
  }

  /// For labels that come in ascending order.
  void count(Vertex label) {
    run_ = label == std::exchange(last_, label) ? run_ + 1 : 1;
    offer(run_, label);
  }

  [[nodiscard]] Vertex label() const { return ~static_cast<Vertex>(best_); }

 private:
  uint64_t best_ = 0;
  uint64_t run_ = 0;
  Vertex last_ = 0;
};

/// Finds the winner of one list of labels at a time. For one thread.
class Ballot {
 public:
  explicit Ballot(Engine& engine)
      : slots_(engine.memory().allocate<Slot>(kSlots)),
        used_(engine.memory().allocate<uint32_t>(kLongestHashed)) {}

  /// There is at least one label. They may be reordered.
  Vertex elect(std::span<Vertex> labels) {
    if (labels.size() <= 2) return std::min(labels.front(), labels.back());
    if (labels.size() <= kLongestCompared) return by_comparing(labels);
    if (labels.size() <= kLongestHashed) return by_hashing(labels);
    sort_vertices(labels);
    Winner winner;
    for (const Vertex label : labels) winner.count(label);
    return winner.label();
  }

 private:
  static constexpr size_t kLongestCompared = 4;
  static constexpr size_t kLongestHashed = 1 << 11;
  static constexpr size_t kSlots = 8 * kLongestHashed;

  /// Free if its count is 0.
  struct Slot {
    Vertex label;
    uint32_t count;
  };

  /// Of three or four.
  static Vertex by_comparing(std::span<const Vertex> labels) {
    const uint32_t has_fourth = labels.size() == kLongestCompared ? 1 : 0;
    const std::array<Vertex, kLongestCompared> all{labels[0], labels[1], labels[2], labels.back()};
    Winner winner;
    for (const Vertex label : all) {
      winner.offer(uint32_t{all[0] == label} + uint32_t{all[1] == label} +
                       uint32_t{all[2] == label} + (uint32_t{all[3] == label} & has_fourth),
                   label);
    }
    return winner.label();
  }

  Vertex by_hashing(std::span<const Vertex> labels) {
    Slot* const slots = slots_.data();
    uint32_t* const used = used_.data();
    const size_t mask = 8 * std::bit_ceil(labels.size()) - 1;
    Winner winner;
    for (size_t i = 0; i < labels.size(); ++i) {
      const Vertex label = labels[i];
      size_t place = label * 0x9e3779b97f4a7c15 >> 32 & mask;
      while (std::min(slots[place].label ^ label, slots[place].count) != 0)
        place = (place + 1) & mask;
      slots[place] = {label, slots[place].count + 1};
      winner.offer(slots[place].count, label);
      used[i] = static_cast<uint32_t>(place);
    }
    for (const uint32_t place : used_.first(labels.size())) slots[place].count = 0;
    return winner.label();
  }

  Buffer<Slot> slots_;
  Buffer<uint32_t> used_;
};

}  // namespace windrow
