#pragma once

#include <cfloat>
#include <mutex>

#include "windrow/base/parallel.h"
#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/models/scope_locks.h"
#include "windrow/engine/models/vertex_queue.h"

namespace windrow::gas {

/// Runs updates in batches, on adjacency lists fetched from the graph and from its reverse. A
/// vertex whose scope is taken waits for the end of its batch, and then runs alone.
template <class Program>
class AsynchronousRun {
  using Value = typename Program::Value;
  using Totals = typename Result<Program>::Totals;
  using Degree = typename Result<Program>::Degree;

 public:
  static void require_memory(Engine& engine, const Options& options) {
    const size_t queue = options.schedule == Schedule::kPriority ? VertexQueue::kBytesPerVertex : 0;
    // The reverse graph's adjacency lists, whose longest is not known yet, may be as long as there
    // are vertices.
    const size_t lists = engine.workers() * (engine.weighted() ? 12 : 4);
    const uint64_t longest = ListJoiner::cost(engine.lists(true).longest_list(), engine.weighted());
    engine.memory().require(
        options.name,
        {sizeof(Value) + sizeof(Degree) + 5 + queue + (engine.graph().directed ? lists : 0)},
        2 * engine.workers() * longest + AdjacencyLists::least_memory(engine.workspace(),
                                                                      engine.reader().store(),
                                                                      engine.weighted()));
  }

  AsynchronousRun(Engine& engine, const Program& program, const Options& options)
      : engine_(engine),
        program_(program),
        options_(options),
        reverse_(GraphView::reversed(engine, true)),
        out_lists_(engine.lists(true)),
        in_lists_(reverse_->lists(true)),
        locks_(engine, options.consistency),
        active_(engine.frontier()),
        signalled_(engine.frontier()) {
    result_.values = VertexState<Value>(engine.vertex_array<Value>());
    result_.out_weights = VertexState<Degree>(engine.vertex_array<Degree>());
    if (options.schedule == Schedule::kPriority) queue_ = std::make_unique<VertexQueue>(engine);
    MemoryBudget& memory = engine.workspace().memory;
    const uint64_t longest_in = in_lists_.longest_list();
    const uint64_t longest_out = engine.graph().directed ? out_lists_.longest_list() : 0;
    while (workers_.size() < engine.workers()) {
      workers_.push_back({{memory, longest_in, engine.weighted()},
                          {memory, longest_out, engine.weighted()},
                          {},
                          {}});
    }
  }

  Result<Program> run() {
    result_.initialize(engine_, program_);
    engine_.begin_step(options_.name, 0);
    if (queue_) {
      in_lists_.preload();
      out_lists_.preload();
      for (Vertex vertex = 0; vertex < engine_.vertex_count(); ++vertex)
        queue_->push(vertex, FLT_MAX);
      Iterations rounds(engine_, with_limit(options_.name + ", by priority", options_.most_rounds),
                        result_.values, result_.totals, result_.rounds, queue_);
      while (!queue_->empty() && !result_.finished(program_, options_))
        round(rounds, [&] { pop_round(); });
    } else {
      active_.add_all();
      Iterations rounds(engine_, with_limit(options_.name + ", asynchronous", options_.most_rounds),
                        result_.values, result_.totals, result_.rounds, active_);
      while (!active_.empty() && !result_.finished(program_, options_))
        round(rounds, [&] { sweep_round(); });
    }
    return std::move(result_);
  }

 private:
  struct alignas(64) Worker {
    ListJoiner in;
    ListJoiner out;
    Round<Totals> round;
    std::vector<Vertex> waiting;
  };

  template <class Body>
  void round(Iterations& rounds, const Body& body) {
    ++result_.rounds;
    for (Worker& worker : workers_) worker.round = {result_.rounds, result_.totals};
    body();
    result_.totals = {};
    for (const Worker& worker : workers_) result_.totals = result_.totals + worker.round.totals;
    rounds.next();
  }

  void sweep_round() {
    std::vector<Vertex> buffer(4096);
    active_.for_each_batch({0, engine_.vertex_count()}, buffer,
                           [&](std::span<const Vertex> batch) { run_batch(batch); });
    signalled_.recount();
    std::swap(active_, signalled_);
    signalled_.clear();
  }

  void pop_round() {
    const size_t size = workers_.size() == 1 ? 1 : 64 * workers_.size();
    std::vector<Vertex> batch;
    for (uint64_t updates = 0; updates < engine_.vertex_count() && !queue_->empty();
         updates += batch.size()) {
      batch.clear();
      while (batch.size() < size && !queue_->empty()) batch.push_back(queue_->pop());
      std::sort(batch.begin(), batch.end());
      run_batch(batch);
    }
  }

  void run_batch(std::span<const Vertex> batch) {
    if (workers_.size() == 1) return update_all(0, batch);
    const size_t step = divide_up(batch.size(), 4 * workers_.size());
    parallel_for(workers_.size(), divide_up(batch.size(), step), [&](size_t worker, uint64_t part) {
      update_all(worker, batch.subspan(part * step, std::min(step, batch.size() - part * step)));
    });
    for (Worker& worker : workers_) update_all(0, std::exchange(worker.waiting, {}));
  }

  void update_all(size_t number, std::span<const Vertex> vertices) {
    Worker& worker = workers_[number];
    uint64_t edges = 0;
    in_lists_.reader(number).read(vertices, [&](const AdjacencyList& piece) {
      const std::optional<AdjacencyList> in = worker.in.join(piece);
      if (!in) return;
      std::optional<AdjacencyList> out = in;
      if (engine_.graph().directed) {
        out_lists_.reader(number).read(
            in->source, [&](const AdjacencyList& next) { out = worker.out.keep(next); });
      }
      if (!locks_.try_enter(in->source, in->targets, out->targets))
        return worker.waiting.push_back(in->source);
      update(*in, *out, worker.round);
      locks_.leave(in->source, in->targets, out->targets);
      edges += in->targets.size();
    });
    engine_.workspace().progress->advance(edges);
  }

  void update(const AdjacencyList& in, const AdjacencyList& out, Round<Totals>& round) {
    Value* values = result_.values.data();
    const auto value_of = [&](Vertex vertex) {
      return locks_.access(vertex, [&] { return values[vertex]; });
    };
    const Vertex center = in.source;
    typename Program::Sum sum{};
    for (size_t i = 0; i < in.targets.size(); ++i)
      program_.gather(sum, value_of(in.targets[i]), in.weight(i));
    Value value = value_of(center);
    const Signal signal =
        program_.apply({center, result_.out_weights.data()[center]}, value, sum, round);
    locks_.access(center, [&] { return values[center] = value; });
    if constexpr (Scatters<Program>) {
      for (size_t i = 0; i < out.targets.size(); ++i)
        program_.scatter(value, values[out.targets[i]], out.weight(i));
    }
    if (signal.self) send({&center, 1}, signal.priority);
    if (signal.neighbors) send(out.targets, signal.priority);
  }

  void send(std::span<const Vertex> vertices, float priority) {
    if (!queue_) {
      for (const Vertex vertex : vertices) signalled_.add_shared(vertex);
      return;
    }
    const std::lock_guard lock(queue_mutex_);
    for (const Vertex vertex : vertices) queue_->push(vertex, priority);
  }

  Engine& engine_;
  const Program& program_;
  const Options& options_;
  GraphView reverse_;
  AdjacencyLists& out_lists_;
  AdjacencyLists& in_lists_;
  ScopeLocks locks_;
  Frontier active_;
  Frontier signalled_;
  std::unique_ptr<VertexQueue> queue_;
  std::mutex queue_mutex_;
  std::vector<Worker> workers_;
  Result<Program> result_;
};

}  // namespace windrow::gas
