#pragma once

#include <functional>
#include <optional>

#include "windrow/engine/checkpoint/archive.h"
#include "windrow/engine/models/traversal.h"
#include "windrow/engine/models/window_flood.h"

namespace windrow {

/// Takes a traversal to its end, where the order of the edges does not matter (see flood_rules.h).
///
/// It starts with the traversal's own steps. Many of those would read the same blocks again and
/// again if the graph does not fit in memory, so a long flood goes on by windows. It comes back to
/// plain steps for a while if the windows get little done, as in a graph without locality.
///
/// On several ranks, a step is a round: each rank floods its core on its own for a while. Every
/// few steps it tells the owners what has reached its border, and takes in what they have told it.
/// So the messages travel while the ranks work, and a rank waits only at the end of a round.
template <class Value>
class Flood {
 public:
  Flood(Engine& engine, Traversal<Value>& walk, VertexState<Value>& state, bool weights = false)
      : engine_(engine), walk_(walk), state_(state), weights_(weights) {
    walk.order_free = true;
  }

  /// Whether nothing is left to send, on all ranks. The frontier may then be filled anew.
  bool done() {
    if (windows_ && windows_->done()) leave_windows();
    if (windows_ || !(engine_.placement().is_spread() ? ranks_are_done() : walk_.done()))
      return false;
    steps_ = evidence_ = 0;
    plain_steps_ = few_steps();
    return true;
  }

  /// Counts a step, and returns whether it should be by windows, or on several ranks a round. Until
  /// that is so for the first time, a program may take steps of its own with the traversal instead
  /// of calling `step`.
  bool has_turned_long() {
    if (windows_ || due_) return true;
    if (engine_.placement().is_spread()) return ++steps_ > kFewSteps;
    if (++steps_ <= plain_steps_ || !engine_.graph().has_own_degrees()) return false;
    evidence_ += (steps_ - plain_steps_) * walk_.frontier.size();
    if (evidence_ <= engine_.vertex_count() / 8) return false;
    evidence_ = 0;
    if (engine_.placement().is_lone_part() && decoding_ != Decoding::kTried) {
      decoding_ = Decoding::kWanted;
      return false;
    }
    if (state_.in_memory() && is_quick_from_cache()) return false;
    engine_.memory().empty_caches();
    return due_ = !state_.in_memory() || !is_quick_from_cache();
  }

  template <class Rule>
  void step(const Rule& rule) {
    if (!engine_.placement().is_spread()) {
      step_alone(rule);
    } else if (scans_together_) {
      plain_step(rule);
    } else {
      if (!border_) border_ = engine_.frontier();
      OwnerExchange exchange(engine_, Exchange::each<Arrival>([&](size_t, Arrival arrival) {
                               take_in(rule, arrival);
                             }));
      engine_.placement().alone([&] { flood_core(rule, exchange); });
      tell_owners(rule, exchange);
      exchange.finish();
    }
  }

  /// A step of the traversal, for a flood that has not turned long. Members above the `horizon` may
  /// wait.
  template <class Rule>
  void plain_step(const Rule& rule, std::optional<Value> horizon = {}) {
    if constexpr (requires { rule.update; }) {
      walk_.expand(state_, rule.update);
    } else {
      if (Rule::kOrdered && state_.in_memory())
        walk_.horizon = nearer_half(walk_.frontier, state_.data());
      if (horizon) walk_.horizon = std::min(walk_.horizon.value_or(*horizon), *horizon);
      walk_.expand(state_, [rule](Value from, Value& to, double weight) {
        return rule.receive(to, rule.send(from, weight));
      });
    }
  }

  /// It saves nothing itself, but makes the state and the frontier whole. So it goes before those.
  friend void persist(Archive& /*archive*/, Flood& flood) {
    if (flood.windows_) flood.deliver_();
  }

 private:
  struct [[gnu::packed]] Arrival {
    Vertex target;
    Value sent;
  };

  /// A flood that ends within so many steps is quicker without windows.
  static constexpr uint64_t kFewSteps = 16;
  [[nodiscard]] uint64_t few_steps() const { return state_.in_memory() ? kFewSteps : 4; }

  /// Returns about how many vertices sent.
  template <class Rule>
  uint64_t step_alone(const Rule& rule) {
    if (!has_turned_long()) {
      const uint64_t members = walk_.frontier.size();
      plain_step(rule);
      return members;
    }
    if (!windows_) enter_windows();
    deliver_ = [this, rule] { windows_->deliver_all(rule); };
    const auto [entered, sent] = windows_->visit(rule);
    constexpr uint64_t kLeastWork = 256;
    gain_ += static_cast<int64_t>(sent - 2 * entered - kLeastWork);
    if (++visits_ % windows_->window_count() == 0 && std::exchange(gain_, 0) <= 0) {
      leave_windows();
      windows_failed_ = true;
      plain_steps_ = 2 * steps_ + few_steps();
    }
    return sent;
  }

  /// A rank cannot scan on its own. Where memory is short, a large frontier needs a scan.
  [[nodiscard]] bool wants_scan() const {
    return !walk_.frontier.listed() && engine_.graph().files.contains(StoreFile::kShards) &&
           !(state_.in_memory() && engine_.lists(weights_).fits_cache());
  }

  bool ranks_are_done() {
    constexpr int kGoesOn = 1;
    constexpr int kScans = 2;
    constexpr int kDecodes = 4;
    engine_.placement().keep_owned(walk_.frontier);
    const int wishes = engine_.placement().combine(
        (walk_.frontier.empty() ? 0 : kGoesOn) | (wants_scan() ? kScans : 0) |
            (decoding_ == Decoding::kWanted ? kDecodes : 0),
        std::bit_or());
    scans_together_ = (wishes & kScans) != 0;
    if ((wishes & kGoesOn) == 0) return true;
    if ((wishes & kDecodes) != 0) {
      decoding_ = Decoding::kTried;
      if (state_.in_memory()) engine_.lists(weights_).decode();
    }
    return false;
  }

  /// A short round lets the other ranks start early, and keeps this one from running far ahead with
  /// values that they will undo. Windows take longer to set up, and so get longer rounds.
  template <class Rule>
  void flood_core(const Rule& rule, OwnerExchange& exchange) {
    constexpr uint64_t kRound = 1 << 15;
    constexpr uint64_t kBetweenNews = kRound / 8;
    const Frontier& core = engine_.placement().partition()->core();
    for (uint64_t sent = 0, told = 0; !walk_.frontier.empty() || windows_;) {
      sent += step_alone(rule);
      if (windows_ && (windows_->done() || sent > core.size() / 2)) leave_windows();
      if (windows_) continue;
      walk_.frontier.intersect(core, *border_);
      if (sent > kRound * engine_.workers() || wants_scan() || decoding_ == Decoding::kWanted)
        return;
      if (sent < told + kBetweenNews * engine_.workers()) continue;
      told = sent;
      tell_owners(rule, exchange);
      exchange.keep_up();
    }
  }

  template <class Rule>
  void take_in(const Rule& rule, Arrival arrival) {
    const Vertex target = checked_vertex(engine_, arrival.target);
    Value value = state_.get(target);
    if constexpr (requires { rule.take_out(value); }) {
      if (rule.take_in(value, arrival.sent)) walk_.frontier.add(target);
    } else {
      if (rule.receive(value, arrival.sent)) walk_.frontier.add(target);
    }
    state_.set(target, value);
  }

  template <class Rule>
  void tell_owners(const Rule& rule, OwnerExchange& exchange) {
    // In ascending order, both ranks go through their arrays from front to back.
    constexpr uint64_t kWorthSorting = 1024;
    if (border_->listed() && (border_->size() > kWorthSorting || !state_.in_memory()))
      border_->list();
    border_->drain(1, kBlockSize, [&](size_t, std::span<const Vertex> vertices) {
      for (const Vertex vertex : vertices) {
        Value copy = state_.get(vertex);
        Arrival arrival{exchange.home(vertex), copy};
        if constexpr (requires { rule.take_out(copy); }) {
          arrival.sent = rule.take_out(copy);
          state_.set(vertex, copy);
        }
        exchange.forwards(0, vertex, arrival);
      }
    });
  }

  /// Windows are decoded, so they beat a cache of compressed lists, until they are seen to fail.
  [[nodiscard]] bool is_quick_from_cache() const {
    const AdjacencyLists& lists = engine_.lists(weights_);
    return lists.decoded() != nullptr || (windows_failed_ && lists.fits_cache());
  }

  void enter_windows() {
    walk_.release(state_);
    engine_.memory().empty_caches();
    const auto [for_window, for_buckets] =
        divide_memory(std::min(engine_.memory().grant({Priority::kFill}),
                               engine_.reader().options().largest_state),
                      {{Priority::kFill}, {Priority::kMajor}});
    windows_.emplace(engine_, engine_.lists(weights_), state_, walk_.frontier,
                     border_ ? &*border_ : nullptr, for_window, for_buckets);
    due_ = false;
    visits_ = gain_ = 0;
  }

  void leave_windows() {
    deliver_();
    windows_.reset();
  }

  Engine& engine_;
  Traversal<Value>& walk_;
  VertexState<Value>& state_;
  bool weights_;
  uint64_t steps_ = 0;
  uint64_t plain_steps_ = few_steps();
  uint64_t evidence_ = 0;  // That the flood is long, and not small.
  bool due_ = false;
  bool windows_failed_ = false;
  std::optional<WindowFlood<Value>> windows_;
  std::function<void()> deliver_;
  uint64_t visits_ = 0;
  int64_t gain_ = 0;  // Over plain steps, in this round of visits.
  // On several ranks.
  std::optional<Frontier> border_;  // The vertices of other parts that have to send.
  bool scans_together_ = false;
  // Once one rank finds the flood long, all decode their lists together, and not one after another.
  enum class Decoding { kNotYet, kWanted, kTried } decoding_ = Decoding::kNotYet;
};

}  // namespace windrow
