#include "windrow/programs/stream/aggregator_rule.h"

#include <cmath>
#include <cstring>

namespace windrow {
namespace {

void add_scaled(double* __restrict sums, const float* __restrict values, double factor,
                size_t size) {
  for (size_t i = 0; i < size; ++i) sums[i] += factor * values[i];
}

void wear_down(Summary& summary, Summary::Lane& lane, double mass_change) {
  lane.wear += lane.mass + std::abs(mass_change);
  lane.mass += mass_change;
  summary.stale = summary.stale || is_worn(lane.wear, lane.mass);
}

bool is_same(float a, float b) { return a == b || (std::isnan(a) && std::isnan(b)); }

}  // namespace

AggregatorRule::AggregatorRule(const Layer& layer)
    : shape(layer), layer_(layer), values_(shape.values), head_width_(values_ / layer.heads) {}

size_t AggregatorRule::message_bytes() const {
  return sizeof(Message) + (shape.message + shape.own) * sizeof(float);
}

size_t AggregatorRule::summary_bytes() const {
  return sizeof(Summary) + layer_.heads * sizeof(Summary::Lane) + values_ * sizeof(double);
}

void AggregatorRule::fill(Message& message, std::span<const float> prepared,
                          std::span<const float> kept) const {
  std::ranges::copy(prepared, message.values());
  std::ranges::copy(kept.first(shape.own), message.values() + shape.message);
  // As integers, magnitudes keep their order, and NaN is the largest.
  int32_t largest = 0;
  for (const float value : prepared.first(std::min(values_, prepared.size())))
    largest = std::max(largest, std::bit_cast<int32_t>(value) & INT32_MAX);
  message.magnitude = std::bit_cast<float>(largest);
}

bool AggregatorRule::outdates_summary(const Message& before, const Message& after) const {
  const float* own = before.values() + shape.message;
  return !std::equal(own, own + shape.own, after.values() + shape.message);
}

/// A NaN wins, as in `run gnn`.
bool AggregatorRule::beats(float value, float best) const {
  return std::isnan(value) ||
         (layer_.aggregation == Aggregation::kMax ? value > best : value < best);
}

void AggregatorRule::offer(Extreme& best, Extreme other) const {
  if (is_same(best.value, other.value)) {
    best.holders += other.holders;
  } else if (best.holders == 0 || beats(other.value, best.value)) {
    best = other;
  }
}

void AggregatorRule::withdraw(Summary& summary, const Message& message) const {
  Extreme* const best = extremes_of(summary);
  for (size_t i = 0; i < values_; ++i) {
    if (is_same(best[i].value, message.values()[i]) && --best[i].holders == 0) summary.stale = true;
  }
}

void AggregatorRule::raise_top(Summary& summary, size_t head, double top) const {
  Summary::Lane& lane = summary.lanes()[head];
  if (summary.edges == 0) lane.top = top;
  if (!(top > lane.top)) return;
  const double factor = std::exp(lane.top - top);
  lane = {lane.total * factor, top, lane.mass * factor, lane.wear * factor};
  for (double& value : std::span(values_of(summary) + head * head_width_, head_width_))
    value *= factor;
}

void AggregatorRule::add(Summary& summary, const Message& message, const Message& own,
                         Tie tie) const {
  if (layer_.attends()) return add_attended(summary, message, own, tie.weight);
  const size_t head = layer_.kind == Layer::Kind::kByType ? tie.type : 0;
  const double factor = tie.weight * message.scale;
  double* const sums = values_of(summary) + head * head_width_;
  if (listens()) {
    const float* const gates = message.values() + values_;
    for (size_t i = 0; i < values_; ++i) {
      sums[i] += factor * message.values()[i] /
                 (1 + std::exp(-gates[i] - own.values()[shape.message + i]));
    }
  } else {
    add_scaled(sums, message.values(), factor, head_width_);
  }
  summary.lanes()[head].total += tie.weight;
  wear_down(summary, summary.lanes()[head], factor * message.magnitude);
}

float AggregatorRule::score_of(size_t head, const Message& message, const Message& own) const {
  const auto leaky_sum = [&](size_t column) {
    const float sum =
        message.values()[shape.message - shape.own + column] + own.values()[shape.message + column];
    return sum > 0 ? sum : sum * layer_.parameter;
  };
  if (layer_.kind == Layer::Kind::kGat) return leaky_sum(head);
  float score = 0;
  for (size_t i = head * head_width_; i < (head + 1) * head_width_; ++i)
    score += layer_.source_attention[i] * leaky_sum(i);
  return score;
}

void AggregatorRule::add_attended(Summary& summary, const Message& message, const Message& own,
                                  double weight) const {
  for (size_t head = 0; head < layer_.heads; ++head) {
    const float score = score_of(head, message, own);
    raise_top(summary, head, score);
    Summary::Lane& lane = summary.lanes()[head];
    const double factor = weight * std::exp(score - lane.top);
    add_scaled(values_of(summary) + head * head_width_, message.values() + head * head_width_,
               factor, head_width_);
    lane.total += factor;
    wear_down(summary, lane, factor * (1 + double{message.magnitude}));
  }
}

void AggregatorRule::reduce(Summary& summary, const Message& message, const Message& own,
                            Tie tie) const {
  if (selects()) {
    for (size_t i = 0; i < values_; ++i) offer(extremes_of(summary)[i], {message.values()[i], 1});
  } else {
    add(summary, message, own, tie);
  }
  ++summary.edges;
}

void AggregatorRule::remove(Summary& summary, const Message& message, const Message& own,
                            Tie tie) const {
  if (summary.edges == 1 && !summary.stale) return clear(summary);
  if (selects()) {
    withdraw(summary, message);
  } else {
    add(summary, message, own, {-tie.weight, tie.type});
  }
  --summary.edges;
}

void AggregatorRule::replace(Summary& summary, const Message& before, const Message& after,
                             const Message& own, Tie tie) const {
  const float* __restrict was = before.values();
  const float* __restrict is = after.values();
  if (listens() || layer_.kind == Layer::Kind::kByType) {
    add(summary, after, own, tie);
    add(summary, before, own, {-tie.weight, tie.type});
  } else if (selects()) {
    for (size_t i = 0; i < values_; ++i) offer(extremes_of(summary)[i], {is[i], 1});
    withdraw(summary, before);
  } else {
    double* __restrict values = values_of(summary);
    const double old_factor = tie.weight * before.scale;
    const double new_factor = tie.weight * after.scale;
    for (size_t i = 0; i < values_; ++i) values[i] += new_factor * is[i] - old_factor * was[i];
    wear_down(summary, *summary.lanes(),
              new_factor * after.magnitude - old_factor * before.magnitude);
  }
}

void AggregatorRule::clear(Summary& summary) const {
  summary.edges = 0;
  summary.stale = false;
  std::fill_n(summary.lanes(), layer_.heads, Summary::Lane{});
  std::memset(values_of(summary), 0, values_ * sizeof(double));
}

void AggregatorRule::mark_fresh(Summary& summary) const {
  summary.stale = false;
  for (Summary::Lane& lane : std::span(summary.lanes(), layer_.heads)) lane.wear = 0;
}

void AggregatorRule::merge(Summary& into, const Summary& other) const {
  if (other.edges == 0) return;
  double* values = values_of(into);
  const double* more = values_of(other);
  for (size_t head = 0; head < layer_.heads; ++head) {
    const Summary::Lane& lane = other.lanes()[head];
    if (layer_.attends()) raise_top(into, head, lane.top);
    const double factor = layer_.attends() ? std::exp(lane.top - into.lanes()[head].top) : 1;
    into.lanes()[head].total += factor * lane.total;
    for (size_t i = head * head_width_; i < (head + 1) * head_width_; ++i) {
      if (!selects()) {
        values[i] += factor * more[i];
      } else {
        offer(extremes_of(into)[i], extremes_of(other)[i]);
      }
    }
  }
  into.edges += other.edges;
}

void AggregatorRule::finish(const Summary& summary, const Message& own,
                            std::span<float> gathered) const {
  const bool averages = layer_.attends() || layer_.aggregation == Aggregation::kMean;
  const double* values = values_of(summary);
  for (size_t head = 0; head < layer_.heads; ++head) {
    const double total = summary.lanes()[head].total;
    const double factor = summary.edges == 0 || (averages && total == 0) ? 0
                          : averages                                     ? 1 / total
                                                                         : own.scale;
    for (size_t i = head * head_width_; i < (head + 1) * head_width_; ++i)
      gathered[i] =
          selects() ? extremes_of(summary)[i].value : static_cast<float>(factor * values[i]);
    if (layer_.attends()) gathered[values_ + head] = 1;
  }
}

}  // namespace windrow
