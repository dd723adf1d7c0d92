#pragma once

#include "windrow/programs/ppr/push_rules.h"

namespace windrow {

/// The memory of one query.
struct LaneShape {
  bool precise = false;  ///< Residuals are doubles, not floats.
  bool dense = false;
  uint64_t slots = 0;
  uint64_t list_size = 0;  ///< Vertices that may be pushed, or waiting for that.
  /// It never gets a slot for every vertex, because other parts have the thresholds.
  bool stays_hashed = false;

  /// What nearly all queries with these options fit.
  static LaneShape usual(const PushProblem& problem, uint64_t vertices);
  [[nodiscard]] LaneShape grown(uint64_t factor, uint64_t vertices) const;
  /// Shrunk until it costs no more than `memory`, or is tiny.
  [[nodiscard]] LaneShape within(uint64_t memory) const;
  [[nodiscard]] uint64_t cost() const;
  /// How many thresholds are looked up together.
  [[nodiscard]] size_t weighed_at_once() const { return dense ? 0 : kBlockSize; }

  bool operator==(const LaneShape&) const = default;
};

enum class PushOutcome {
  kDone,
  kFull,   ///< It needs a larger lane.
  kHeavy,  ///< A round took much of the graph, so scans are quicker.
};

/// Some queries on one thread, each in its lane. Their rounds go in step, so that an adjacency list
/// is fetched once for all, and later adjacency lists are being read while earlier ones are pushed.
class PushGroup {
 public:
  static std::unique_ptr<PushGroup> make(Engine& engine, const OutWeights& thresholds,
                                         LaneShape shape, size_t lanes);

  PushGroup(LaneShape lane_shape, size_t lane_count) : shape(lane_shape), lanes(lane_count) {}
  PushGroup(const PushGroup&) = delete;
  PushGroup& operator=(const PushGroup&) = delete;
  virtual ~PushGroup() = default;

  /// Runs at most `lanes` queries. Their seeds ascend, and must outlive `finish`.
  virtual void run(const PushProblem& problem, std::span<const std::span<const Seed>> queries,
                   ListReader& reader) = 0;

  /// If the query of `lane` is done, appends its scores and sets the mass that they miss.
  virtual PushOutcome finish(const PushProblem& problem, size_t lane, std::vector<Score>& scores,
                             double& missing) = 0;

  const LaneShape shape;
  const size_t lanes;
};

}  // namespace windrow
