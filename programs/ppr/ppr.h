#pragma once

#include <memory>
#include <optional>

#include "windrow/engine/queries/sources.h"
#include "windrow/programs/program_option.h"

namespace windrow {

struct PprOptions {
  double alpha = 0.15;  ///< The chance of teleporting to the seeds at each step.
  double epsilon = 1e-6;
  /// Keep only this many scores of each query, largest first; equal ones by ascending id.
  std::optional<uint64_t> top = {};

  // These change speed and memory, and no result. Tests lower them.
  uint64_t first_slots = UINT64_MAX;    ///< The most that a query's first hash table has.
  uint64_t least_scan_edges = 1 << 20;  ///< A round that pushes fewer never turns to scans.

  /// Epsilon is for each out-edge, and not for each unit of out-weight. The weights' unit then does
  /// not matter. It is so wherever a user gives no epsilon.
  bool per_edge = false;

  /// Throws `UsageError` for values out of range.
  void check() const;
};

/// The options alpha and epsilon. It sets `per_edge` until the second is given.
ProgramOptions push_options(PprOptions& options);

struct Seed {
  Vertex vertex;
  double weight;
  bool is_sink = false;  ///< `Ppr` sets it.
};

struct Score {
  Vertex id_index;
  double value;
};

/// Gets the queries in their order, each in one call or more. Without `top`, scores come in
/// ascending order of id index. It may not use the engine.
using ScoreVisitor = std::function<void(uint64_t query, std::span<const Score>)>;

/// Hears, before a query's scores, by how much all of them fall short of 1. `top` does not count.
using MissingVisitor = std::function<void(double mass)>;

class PushGroup;
struct PushProblem;
struct LaneShape;

/// Personalized PageRank by forward push (Andersen, Chung and Lang), as NetworkX defines it: the
/// mass of a sink returns to the seeds. A query ends when every residual is at most epsilon times
/// the vertex's out-weight or out-degree, and then counts alpha of the residuals too. No score is
/// too high; on an undirected graph none is too low by more than that bound.
///
/// Making one reads 6 bytes for each vertex, or 14 with weights. A query then costs what it
/// touches.
class Ppr {
 public:
  /// Its memory, beside `more` bytes for each vertex.
  static constexpr VertexMemory memory(size_t more = 0) {
    VertexMemory need = OutWeights::memory(sizeof(Vertex) + more);
    need.with_weights += OutWeights::memory(0).bytes;
    return need;
  }

  explicit Ppr(Engine& engine);
  ~Ppr();

  /// A query for each source.
  void run(const PprOptions& options, const Sources& sources, const ScoreVisitor& visit,
           const MissingVisitor& missing = {});
  /// One query, whose seeds share the teleports in proportion to their weights.
  void run(const PprOptions& options, std::vector<Seed> seeds, const ScoreVisitor& visit,
           const MissingVisitor& missing = {});

  [[nodiscard]] const VertexTable& id_indexes() const { return id_indexes_; }

 private:
  struct Report;

  [[nodiscard]] PushProblem problem_for(const PprOptions& options);
  void plan(const PushProblem& problem, uint64_t queries);
  /// Runs the queries from `first` on until one outgrows its lane, and returns its number.
  uint64_t run_in_groups(const PushProblem& problem, const Sources& sources, uint64_t first,
                         const Report& report);
  /// In ever larger lanes from `shape` on, and at last by scans.
  void run_alone(const PushProblem& problem, LaneShape shape, std::span<const Seed> seeds,
                 uint64_t query, const Report& report);

  Engine& engine_;
  OutWeights out_weights_;
  std::optional<OutWeights> out_degrees_;  // Beside weights, once `per_edge` has needed them.
  VertexTable id_indexes_;
  std::vector<std::unique_ptr<PushGroup>> groups_;  // One for each worker, kept between runs.
  std::tuple<double, double, bool> planned_for_;    // Their alpha, epsilon and `per_edge`.
  uint64_t planned_lanes_ = 0;                      // As many as were wanted.
  bool needs_scans_ = false;                        // The query at which the groups stopped.
};

}  // namespace windrow
