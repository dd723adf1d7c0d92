#pragma once

#include <concepts>
#include <cstdint>
#include <string>

#include "windrow/engine/engine.h"

/// Gather-apply-scatter, after GraphLab. A program is a struct with constant members:
///
///     using Value = ...;   // A vertex's state. Its neighbours see it.
///     using Sum = ...;     // What in-edges add up to. It starts as `Sum{}`.
///     Value init(gas::Site, gas::Round<Totals>&);
///     void gather(Sum&, const Value& neighbor, double weight);
///     gas::Signal apply(gas::Site, Value&, const Sum&, gas::Round<Totals>&);
///
/// and, if it needs them:
///
///     using Totals = ...;  // A global reduction: starts as `Totals{}`, combines with `+`.
///     bool done(const Totals&);  // After each round; true ends the run.
///     using Degree = float;      // Halves the memory behind `Site::out_weight`.
///     void scatter(const Value&, Value& neighbor, double weight);  // See `Consistency::kFull`.
///
/// All vertices are active at first; after that, those that were signalled.
namespace windrow::gas {

/// The vertex that a call is about.
struct Site {
  Vertex vertex;
  double out_weight;  ///< Its number of out-edges or, in a weighted graph, their weights' sum.
};

/// Whom an update makes active.
struct Signal {
  bool self = false;
  bool neighbors = false;  ///< Along out-edges.
  float priority = 0;      ///< For `Schedule::kPriority`. Of several signals the highest counts.
};

struct NoTotals {
  NoTotals operator+(NoTotals /*other*/) const { return {}; }
};

template <class Totals = NoTotals>
struct Round {
  uint64_t number;  ///< From 1; 0 in `init`.
  Totals previous;  ///< Over all vertices, in the round before.
  Totals totals{};  ///< For this call to add to.
};

enum class Schedule {
  /// Every update of a round sees the values of the round before. State is paged if need be, and
  /// the result does not depend on threads or budget.
  kSynchronous,
  /// Each round sweeps the active vertices, and an update sees the latest values. Threads race.
  kAsynchronous,
  /// The highest priority first, with the latest values. One thread keeps that order exactly;
  /// several take the highest in batches. A round is as many updates as there are vertices.
  kPriority,
};

/// What may not run at the same time as a vertex's update, where the schedule is not synchronous.
enum class Consistency {
  kVertex,  ///< Another update of that vertex. A neighbour may change between two reads.
  kEdge,    ///< Nor that of a neighbour, so all that it gathers is current when it applies.
  kFull,    ///< Nor any that reads or writes a neighbour, so `scatter` may change out-neighbours.
};

struct Options {
  Schedule schedule = Schedule::kSynchronous;
  Consistency consistency = Consistency::kEdge;
  uint64_t most_rounds = UINT64_MAX;
  /// For progress, and for checkpoints: put in it every parameter that affects the result.
  std::string name = "vertex program";
};

namespace detail {

template <class Program>
auto totals_of() {
  if constexpr (requires { typename Program::Totals; }) {
    return typename Program::Totals{};
  } else {
    return NoTotals{};
  }
}

template <class Program>
auto degree_of() {
  if constexpr (requires { typename Program::Degree; }) {
    return typename Program::Degree{};
  } else {
    return double{};
  }
}

}  // namespace detail

template <class Program>
concept Scatters = requires(const Program program, typename Program::Value value) {
  program.scatter(value, value, 1.0);
};

template <class Program>
struct Result {
  using Totals = decltype(detail::totals_of<Program>());
  using Degree = decltype(detail::degree_of<Program>());

  VertexState<typename Program::Value> values;
  VertexState<Degree> out_weights;
  Totals totals{};  ///< Of the last round.
  uint64_t rounds = 0;

  void initialize(Engine& engine, const Program& program) {
    read_out_weights(engine, out_weights);
    totals = engine.for_each_vertex(
        [&](Vertex vertex, typename Program::Value& value, Degree out_weight) {
          Round<Totals> round{0, {}};
          value = program.init({vertex, out_weight}, round);
          return round.totals;
        },
        values, std::as_const(out_weights));
  }

  [[nodiscard]] bool finished(const Program& program, const Options& options) const {
    if constexpr (requires { program.done(totals); }) {
      if (rounds > 0 && program.done(totals)) return true;
    }
    return rounds >= options.most_rounds;
  }
};

}  // namespace windrow::gas
