#include "windrow/programs/ppr/push_state.h"

#include <numeric>

namespace windrow {

PushState::PushState(const PprOptions& options, Vertex source)
    : options_(options), source_(source), waiting_{source} {
  options.check();
  entry_of(source).residual = 1;
  entry_of(source).waiting = true;
}

PushState::Entry& PushState::entry_of(Vertex vertex) {
  const auto [place, is_new] = entries_.try_emplace(vertex);
  if (is_new) unweighed_.push_back(vertex);
  return place->second;
}

void PushState::add(Vertex vertex, double amount) {
  Entry& entry = entry_of(vertex);
  entry.residual += amount;
  if (entry.residual > entry.threshold && !std::exchange(entry.waiting, true))
    waiting_.push_back(vertex);
}

std::vector<Vertex> PushState::pop(std::span<const double> out_weights) {
  const size_t count = std::min(out_weights.size(), unweighed_.size());
  for (size_t i = 0; i < count; ++i) {
    entry_of(unweighed_[i]).threshold = options_.epsilon * out_weights[i];
    add(unweighed_[i], 0);
  }
  unweighed_.erase(unweighed_.begin(), unweighed_.begin() + static_cast<ptrdiff_t>(count));
  std::sort(waiting_.begin(), waiting_.end());
  return std::exchange(waiting_, {});
}

void PushState::push(Vertex vertex, std::span<const Vertex> targets,
                     std::span<const double> weights) {
  Entry& entry = entry_of(vertex);
  const double mass = std::exchange(entry.residual, 0);
  const double total = weights.empty() ? static_cast<double>(targets.size())
                                       : std::reduce(weights.begin(), weights.end());
  entry.waiting = false;
  entry.score += total == 0 && vertex == source_ ? mass : options_.alpha * mass;
  const double passed = (1 - options_.alpha) * mass;
  if (total == 0 && vertex != source_) add(source_, passed);
  for (size_t i = 0; total > 0 && i < targets.size(); ++i)
    add(targets[i], passed * ((weights.empty() ? 1 : weights[i]) / total));
}

}  // namespace windrow
