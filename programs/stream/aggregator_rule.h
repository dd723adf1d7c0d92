#pragma once

#include "windrow/programs/gnn/layers.h"

namespace windrow {

/// What a vertex shows along its edges in one layer. The floats of its message follow, and then
/// those that it adds to the messages that it gets, as attention does.
struct Message {
  float scale;      ///< GCN's factor for the degree; else 1.
  float magnitude;  ///< Of its largest value.

  [[nodiscard]] const float* values() const { return reinterpret_cast<const float*>(this + 1); }
  [[nodiscard]] float* values() { return reinterpret_cast<float*>(this + 1); }
};

/// The summary of the messages along some in-edges of a vertex. A `Lane` for each head follows, and
/// then the values, in double. All zeros stand for no edges.
struct Summary {
  struct Lane {
    double total;  ///< Of the weights.
    double top;    ///< Attention's weights are e^(score - top).
    double mass;   ///< The sum of the terms' magnitudes.
    double
        wear;  ///< The masses at each step, added up: times 2^-53, a bound on the rounding error.
  };

  uint32_t edges;
  bool queued;
  bool stale;  ///< It must be made anew from its edges.

  [[nodiscard]] Lane* lanes() { return reinterpret_cast<Lane*>(this + 1); }
  [[nodiscard]] const Lane* lanes() const { return reinterpret_cast<const Lane*>(this + 1); }
};

/// The edges of one type between two vertices, as a layer counts them.
struct Tie {
  double weight;
  EdgeType type = 0;

  bool operator==(const Tie&) const = default;
};

/// A sum is made anew before its rounding error can pass 2^-30 of the size of its terms.
inline bool is_worn(double wear, double mass) { return !(wear <= 0x1p23 * mass); }

/// How a layer's summaries take messages in and out, after D3-GNN (Guliyev et al.). `own` is the
/// message of the summary's vertex. A step that cannot be taken exactly, such as the last holder of
/// a maximum leaving, makes the summary stale.
class AggregatorRule {
 public:
  explicit AggregatorRule(const Layer& layer);

  const GatherShape shape;

  [[nodiscard]] size_t message_bytes() const;
  [[nodiscard]] size_t summary_bytes() const;
  /// Whether an edge's message depends on its target.
  [[nodiscard]] bool listens() const { return shape.own > 0; }
  [[nodiscard]] bool normalizes() const { return layer_.aggregation == Aggregation::kGcn; }
  [[nodiscard]] bool uses_weights() const { return layer_.weighted; }
  /// Each vertex hears from itself exactly once, in place of its loops.
  [[nodiscard]] bool has_own_loop() const { return normalizes() || layer_.self_loops; }

  void fill(Message& message, std::span<const float> prepared, std::span<const float> kept) const;
  /// Whether a vertex's own summary is of no use once its message has changed so.
  [[nodiscard]] bool outdates_summary(const Message& before, const Message& after) const;

  void reduce(Summary& summary, const Message& message, const Message& own, Tie tie) const;
  void remove(Summary& summary, const Message& message, const Message& own, Tie tie) const;
  void replace(Summary& summary, const Message& before, const Message& after, const Message& own,
               Tie tie) const;

  void clear(Summary& summary) const;
  /// After it has been made anew.
  void mark_fresh(Summary& summary) const;
  void merge(Summary& into, const Summary& other) const;
  /// Writes what `finish_layer` takes.
  void finish(const Summary& summary, const Message& own, std::span<float> gathered) const;

 private:
  [[nodiscard]] double* values_of(Summary& summary) const {
    return reinterpret_cast<double*>(summary.lanes() + layer_.heads);
  }
  [[nodiscard]] const double* values_of(const Summary& summary) const {
    return reinterpret_cast<const double*>(summary.lanes() + layer_.heads);
  }
  /// In place of a double, for a maximum or a minimum.
  struct Extreme {
    float value;
    uint32_t holders;  // The messages that have it.
  };

  [[nodiscard]] Extreme* extremes_of(Summary& summary) const {
    return reinterpret_cast<Extreme*>(summary.lanes() + layer_.heads);
  }

  [[nodiscard]] const Extreme* extremes_of(const Summary& summary) const {
    return reinterpret_cast<const Extreme*>(summary.lanes() + layer_.heads);
  }

  void offer(Extreme& best, Extreme other) const;
  /// Takes a message's values out of the extremes.
  void withdraw(Summary& summary, const Message& message) const;

  [[nodiscard]] bool selects() const {
    return layer_.aggregation == Aggregation::kMax || layer_.aggregation == Aggregation::kMin;
  }
  /// With a negative weight, takes it out.
  void add(Summary& summary, const Message& message, const Message& own, Tie tie) const;
  void add_attended(Summary& summary, const Message& message, const Message& own,
                    double weight) const;
  [[nodiscard]] float score_of(size_t head, const Message& message, const Message& own) const;
  void raise_top(Summary& summary, size_t head, double top) const;
  [[nodiscard]] bool beats(float value, float best) const;

  const Layer& layer_;
  size_t values_;
  size_t head_width_;
};

}  // namespace windrow
