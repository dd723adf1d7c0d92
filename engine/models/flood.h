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
    if (windows_ || !walk_.done()) return false;
    steps_ = evidence_ = 0;
    plain_steps_ = few_steps();
    return true;
  }

  /// Counts a step, and returns whether it should be by windows. Until that is so for the first
  /// time, a program may take steps of its own with the traversal instead of calling `step`.
  bool has_turned_long() {
    if (windows_ || due_) return true;
    if (++steps_ <= plain_steps_ || engine_.placement().is_spread()) return false;
    evidence_ += (steps_ - plain_steps_) * walk_.frontier.size();
    if (evidence_ <= engine_.vertex_count() / 8) return false;
    evidence_ = 0;
    if (state_.in_memory() && is_quick_from_cache()) return false;
    engine_.memory().empty_caches();
    return due_ = !state_.in_memory() || !is_quick_from_cache();
  }

  template <class Rule>
  void step(const Rule& rule) {
    if (!has_turned_long()) return plain_step(rule);
    if (!windows_) enter_windows();
    deliver_ = [this, rule] { windows_->deliver_all(rule); };
    const auto [entered, sent] = windows_->visit(rule);
    constexpr uint64_t kLeastWork = 256;
    gain_ += static_cast<int64_t>(sent - 2 * entered - kLeastWork);
    if (++visits_ % windows_->window_count() != 0 || std::exchange(gain_, 0) > 0) return;
    leave_windows();
    windows_failed_ = true;
    plain_steps_ = 2 * steps_ + few_steps();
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
  /// A flood that ends within so many steps is quicker without windows.
  [[nodiscard]] uint64_t few_steps() const { return state_.in_memory() ? 16 : 4; }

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
    windows_.emplace(engine_, engine_.lists(weights_), state_, walk_.frontier, for_window,
                     for_buckets);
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
};

}  // namespace windrow
