#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <vector>

#include "windrow/base/interrupt.h"
#include "windrow/base/shared.h"
#include "windrow/engine/fetch/list_windows.h"
#include "windrow/engine/models/flood_rules.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/engine/models/vertex_windows.h"
#include "windrow/storage/io/spill_buckets.h"
namespace windrow {

/// Floods one window of vertices at a time, for many steps, while its values and adjacency lists
/// are in memory (after Chen and others' ACGraph). What is sent to paged values outside the window
/// waits in a bucket until their window's turn.
template <class Value>
class WindowFlood {
 public:
  /// `pending` has the vertices that are to send. It is whole only after `deliver_all`. In a part,
  /// the vertices of other parts go to `border` when it is their turn to send.
  WindowFlood(Engine& engine, AdjacencyLists& lists, VertexState<Value>& state, Frontier& pending,
              Frontier* border, uint64_t memory, uint64_t bucket_memory)
      : engine_(engine),
        lists_(lists),
        state_(state),
        pending_(pending),
        border_(border),
        windows_(engine.workspace(), engine.reader().store(), lists, memory,
                 1 + (state.in_memory() ? 0 : sizeof(Value))),
        room_(engine.workspace().memory, state.in_memory() ? 0 : windows_.widest()),
        changed_((room_.size() >> kPieceBits) + 1),
        current_(engine.workspace().memory, windows_.widest()),
        next_(engine.workspace().memory, windows_.widest()),
        keys_(windows_.size(), kNoWork) {
    if (!state.in_memory()) buckets_.emplace(engine.workspace(), windows_.size(), bucket_memory);
    std::array<Vertex, kBlockSize> buffer;
    pending.for_each_batch({0, engine.vertex_count()}, buffer, [&](std::span<const Vertex> batch) {
      for (const Vertex vertex : batch) announce(vertex, std::min<Value>(state.get(vertex), kLast));
    });
  }

  [[nodiscard]] size_t window_count() const { return windows_.size(); }
  [[nodiscard]] bool done() const { return std::ranges::min(keys_) == kNoWork; }

  /// The vertices that visits began with, and that sent during them.
  struct Work {
    uint64_t entered = 0;
    uint64_t sent = 0;
  };

  /// Floods the window that is most due.
  template <class Rule>
  Work visit(const Rule& rule) {
    do {
      window_ = Rule::kOrdered ? std::ranges::min_element(keys_) - keys_.begin()
                               : (window_ + 1) % keys_.size();
    } while (keys_[window_] == kNoWork);
    open(rule);
    Work work{current_.size(), 0};
    const uint64_t edges = windows_.edges(window_);
    for (uint64_t fetch_cost = 0; !current_.empty(); std::swap(current_, next_)) {
      check_interrupt();
      std::optional<Value> horizon;
      if (Rule::kOrdered) horizon = nearer_half(current_, values_);
      if (windows_.decoded(window_) == nullptr && (fetch_cost += cost_of_fetching()) > edges / 4)
        windows_.decode(window_);
      work.sent += step(rule, horizon);
    }
    close();
    return work;
  }

  /// Applies all that waits in the buckets.
  template <class Rule>
  void deliver_all(const Rule& rule) {
    for (size_t window = 0; buckets_ && window < windows_.size(); ++window) {
      if (buckets_->size(window) == 0) continue;
      window_ = window;
      open(rule);
      close();
    }
    pending_.recount();
    if (border_ != nullptr) border_->recount();
  }

 private:
  struct [[gnu::packed]] Message {
    Vertex target;
    Value sent;
  };

  static constexpr Value kNoWork = std::numeric_limits<Value>::max();
  static constexpr Value kLast = kNoWork - (std::is_integral_v<Value> ? 1 : kNoWork / 2);
  /// Changed values are written back in pieces of 2^kPieceBits.
  static constexpr unsigned kPieceBits = 13;

  void announce(Vertex vertex, Value key) { lower_shared(keys_[windows_.window_of(vertex)], key); }

  /// Inside the window, a vertex is known by its `place` from the window's start.
  template <class Rule>
  bool receive(const Rule& rule, Vertex place, Value sent) {
    return change_shared(values_[place], [&](Value& value) {
      const Value before = value;
      const bool sends = rule.receive(value, sent);
      uint8_t& changed = changed_[room_.size() > 0 ? place >> kPieceBits : 0];
      if (value != before && load_shared(changed) == 0) store_shared(changed, 1);
      return sends;
    });
  }

  template <class Rule>
  void open(const Rule& rule) {
    range_ = windows_.vertices(window_);
    keys_[window_] = kNoWork;
    values_ = state_.in_memory() ? state_.data() + range_.begin : room_.data();
    std::array<Vertex, kBlockSize> buffer;
    pending_.for_each_batch(range_, buffer, [&](std::span<const Vertex> batch) {
      for (const Vertex vertex : batch) current_.add(vertex - range_.begin);
    });
    for (size_t word = range_.begin / 64; word * 64 < range_.end; ++word)
      pending_.words()[word] &= ~word_mask(word, range_);
    if (!buckets_) return;
    read_range(engine_, state_, range_.begin, room_.first(range_.size()));
    buckets_->drain(window_, [&](size_t, std::span<const Message> messages) {
      Frontier::Adder adder(current_);
      for (size_t i = 0; i < messages.size(); ++i) {
        if (i + 16 < messages.size()) prefetch(values_, messages[i + 16].target - range_.begin);
        const Vertex place = messages[i].target - range_.begin;
        if (receive(rule, place, messages[i].sent)) adder.add(place);
      }
    });
  }

  void close() {
    current_.drain(1, kBlockSize, [&](size_t, std::span<const Vertex> places) {
      for (const Vertex place : places) {
        pending_.add_shared(range_.begin + place);
        keys_[window_] = std::min({keys_[window_], values_[place], kLast});
      }
    });
    if (!buckets_) return;
    parallel_ranges(engine_.workers(), range_.size(), size_t{1} << kPieceBits,
                    [&](size_t, Vertex begin, Vertex end) {
                      if (std::exchange(changed_[begin >> kPieceBits], 0) != 0)
                        state_.write(range_.begin + begin, {values_ + begin, values_ + end});
                    });
  }

  /// Of the next step, from compressed blocks, in units of decoding one edge. It sorts the step's
  /// vertices, as fetching needs.
  uint64_t cost_of_fetching() {
    constexpr uint64_t kList = 32;
    if (!current_.listed()) return UINT32_MAX;
    std::vector<Vertex> vertices;
    for (const Vertex place : current_.list()) vertices.push_back(range_.begin + place);
    return kList * vertices.size() + engine_.graph().block_size * lists_.estimate(vertices).reads;
  }

  /// Returns how many vertices sent.
  template <class Rule>
  uint64_t step(const Rule& rule, std::optional<Value> horizon) {
    const DecodedLists* const decoded = windows_.decoded(window_);
    if (decoded == nullptr && lists_.cache_is_outdated()) lists_.clear_cache();
    const size_t batch = std::clamp<uint64_t>(current_.size() / (4 * engine_.workers()), 256, 1024);
    std::atomic<uint64_t> senders = 0;
    current_.drain(engine_.workers(), batch, [&](size_t worker, std::span<const Vertex> places) {
      Frontier::Adder next(next_);
      uint64_t edges = 0;
      const auto follow = [&, rule, range = range_, values = values_](const AdjacencyList& list) {
        if (border_ != nullptr && !engine_.placement().partition()->owns(list.source))
          return border_->add_shared(list.source);
        const Value own = load_shared(values[list.source - range.begin]);
        for (size_t i = 0; i < list.targets.size(); ++i) {
          const Vertex target = list.targets[i];
          const Value sent = rule.send(own, list.weight(i));
          if (!range.contains(target)) {
            send_outside(rule, worker, target, sent);
          } else if (receive(rule, target - range.begin, sent)) {
            next.add(target - range.begin);
          }
        }
        edges += list.targets.size();
      };
      const auto waits = [&](Vertex place) {
        return horizon && load_shared(values_[place]) > *horizon;
      };
      visit_or_hold_back(places, range_.begin, next, waits, [&](std::span<const Vertex> near) {
        decoded != nullptr ? decoded->for_each(near, follow) : lists_.visit(worker, near, follow);
        senders += near.size();
      });
      engine_.workspace().progress->advance(edges);
    });
    return senders;
  }

  template <class Rule>
  void send_outside(const Rule& rule, size_t worker, Vertex target, Value sent) {
    if (buckets_) {
      buckets_->push(worker, windows_.window_of(target), {target, sent});
    } else if (change_shared(state_.data()[target],
                             [&](Value& to) { return rule.receive(to, sent); })) {
      pending_.add_shared(target);
    } else {
      return;
    }
    announce(target, std::min(sent, kLast));
  }

  Engine& engine_;
  AdjacencyLists& lists_;
  VertexState<Value>& state_;
  Frontier& pending_;
  Frontier* border_;
  ListWindows windows_;
  Buffer<Value> room_;  // For a window of paged values.
  std::vector<uint8_t> changed_;
  Frontier current_;
  Frontier next_;
  std::vector<Value> keys_;  // The least value that waits for each window.
  std::optional<SpillBuckets<Message>> buckets_;
  size_t window_ = 0;
  Interval range_;
  Value* values_ = nullptr;
};

}  // namespace windrow
