#include "windrow/programs/stream/aggregator_rule.h"

#include <cmath>
#include <cstring>

#include "windrow/programs/gnn/layers.h"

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

AggregatorRule::AggregatorRule(const Layer& layer) : layer_(layer) {
  const Prepared shapes = prepare_layer(layer, {0, layer.inputs});
  message_columns = shapes.message.columns;
  kept_columns = shapes.kept.columns;
  values_ = message_columns - (attends() ? layer.heads : 0);
  head_width_ = values_ / layer.heads;
}

size_t AggregatorRule::message_bytes() const {
  return sizeof(Message) + (message_columns + (attends() ? layer_.heads : 0)) * sizeof(float);
}

size_t AggregatorRule::summary_bytes() const {
  return sizeof(Summary) + layer_.heads * sizeof(Summary::Lane) + values_ * sizeof(double);
}

void AggregatorRule::fill(Message& message, std::span<const float> prepared,
                          std::span<const float> kept) const {
  std::ranges::copy(prepared, message.values());
  if (attends()) std::ranges::copy(kept, message.values() + message_columns);
  // As integers, magnitudes keep their order, and NaN is the largest.
  int32_t largest = 0;
  for (const float value : prepared.first(values_))
    largest = std::max(largest, std::bit_cast<int32_t>(value) & INT32_MAX);
  message.magnitude = std::bit_cast<float>(largest);
}

bool AggregatorRule::outdates_summary(const Message& before, const Message& after) const {
  const float* scores = before.values() + message_columns;
  return attends() && !std::equal(scores, scores + layer_.heads, after.values() + message_columns);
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
                         double weight) const {
  if (!attends()) {
    const double factor = weight * message.scale;
    add_scaled(values_of(summary), message.values(), factor, values_);
    summary.lanes()->total += weight;
    return wear_down(summary, *summary.lanes(), factor * message.magnitude);
  }
  for (size_t head = 0; head < layer_.heads; ++head) {
    const float sum = message.values()[values_ + head] + own.values()[message_columns + head];
    const float score = sum > 0 ? sum : sum * layer_.parameter;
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
                            double weight) const {
  if (selects()) {
    for (size_t i = 0; i < values_; ++i) offer(extremes_of(summary)[i], {message.values()[i], 1});
  } else {
    add(summary, message, own, weight);
  }
  ++summary.edges;
}

void AggregatorRule::remove(Summary& summary, const Message& message, const Message& own,
                            double weight) const {
  if (summary.edges == 1 && !summary.stale) return clear(summary);
  if (selects()) {
    withdraw(summary, message);
  } else {
    add(summary, message, own, -weight);
  }
  --summary.edges;
}

void AggregatorRule::replace(Summary& summary, const Message& before, const Message& after,
                             const Message& own, double weight) const {
  const float* __restrict was = before.values();
  const float* __restrict is = after.values();
  if (attends()) {
    add(summary, after, own, weight);
    add(summary, before, own, -weight);
  } else if (selects()) {
    for (size_t i = 0; i < values_; ++i) offer(extremes_of(summary)[i], {is[i], 1});
    withdraw(summary, before);
  } else {
    double* __restrict values = values_of(summary);
    const double old_factor = weight * before.scale;
    const double new_factor = weight * after.scale;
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
    if (attends()) raise_top(into, head, lane.top);
    const double factor = attends() ? std::exp(lane.top - into.lanes()[head].top) : 1;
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
  const bool averages = attends() || layer_.aggregation == Aggregation::kMean;
  const double* values = values_of(summary);
  for (size_t head = 0; head < layer_.heads; ++head) {
    const double factor = summary.edges == 0 ? 0
                          : averages         ? 1 / summary.lanes()[head].total
                                             : own.scale;
    for (size_t i = head * head_width_; i < (head + 1) * head_width_; ++i)
      gathered[i] =
          selects() ? extremes_of(summary)[i].value : static_cast<float>(factor * values[i]);
    if (attends()) gathered[values_ + head] = 1;
  }
}

}  // namespace windrow
