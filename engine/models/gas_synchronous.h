#pragma once

#include "windrow/engine/iterations.h"
#include "windrow/engine/models/gas_program.h"
#include "windrow/engine/traversal.h"

namespace windrow::gas {

/// A round is one `Gather` over the shards that hold an active vertex.
template <class Program>
class SynchronousRun {
  using Value = typename Program::Value;
  using Sum = typename Program::Sum;
  using Totals = typename Result<Program>::Totals;

 public:
  SynchronousRun(Engine& engine, const Program& program)
      : engine_(engine),
        program_(program),
        active_(engine.frontier()),
        signalled_(engine.frontier()),
        signallers_(engine.frontier()) {
    // Only these are read at random, so they have the first claim on memory.
    result_.values = engine.vertex_state<Value>();
    next_ = engine.vertex_state<Value>();
    result_.out_weights = engine.vertex_state<typename Result<Program>::Degree>();
  }

  Result<Program> run(const Options& options) {
    result_.initialize(engine_, program_);
    active_.add_all();
    Gather<Value, Sum> gather(engine_, result_.values);
    Iterations rounds(engine_, with_limit(options.name, options.most_rounds), result_.values,
                      result_.totals, result_.rounds, active_);
    while (!active_.empty() && !result_.finished(program_, options)) {
      ++result_.rounds;
      engine_.begin_step("iteration " + std::to_string(result_.rounds));
      round(gather, result_.rounds < options.most_rounds);
      rounds.next();
    }
    return std::move(result_);
  }

 private:
  void round(Gather<Value, Sum>& gather, bool again) {
    const std::vector<Shard>& shards = engine_.graph().shards;
    std::vector<Totals> totals(shards.size());
    std::vector<uint8_t> updated(shards.size());
    for (size_t i = 0; i < shards.size(); ++i)
      updated[i] = active_.any_in(shards[i].targets) ? 1 : 0;
    Scan scan{.weights = engine_.weighted(), .again = again};
    if (!active_.full()) scan.wants_shard = [&](size_t shard) { return updated[shard] != 0; };

    const auto add = [&program = program_](Sum& sum, const Value& value, double weight) {
      program.gather(sum, value, weight);
    };
    gather.run(
        {[](const ShardVisit&, std::span<Sum> sums) { std::fill(sums.begin(), sums.end(), Sum{}); },
         [&](const ShardVisit&, const EdgeBlock& block, SourceValues<Value> values, Sum* sums) {
           if (block.weights.empty()) return gather_block<false>(block, values, sums, add);
           gather_block<true>(block, values, sums, add);
         },
         [&](const ShardVisit& at, std::span<Sum> sums) { totals[at.shard] = apply(at, sums); },
         scan});
    result_.totals = {};
    for (const Totals& total : totals) result_.totals = result_.totals + total;

    if (active_.full() && next_.in_memory() == result_.values.in_memory()) {
      std::swap(next_, result_.values);
    } else {
      engine_.for_each_interval([&](const ShardVisit& at) {
        if (updated[at.shard] != 0) result_.values.write(at.targets.begin, next_.open(at));
      });
    }
    signalled_.recount();
    signallers_.recount();
    if (!signallers_.empty() && !signalled_.full()) add_neighbors(engine_, signallers_, signalled_);
    signallers_.clear();
    std::swap(active_, signalled_);
    signalled_.clear();
  }

  Totals apply(const ShardVisit& at, std::span<const Sum> sums) {
    const std::span<const Value> before = result_.values.open(at);
    const auto out_weights = result_.out_weights.open(at);
    const std::span<Value> after = next_.window(at);
    const Program program = program_;  // A copy, which the compiler can keep in registers.
    Round<Totals> round{result_.rounds, result_.totals};
    // A word of the frontiers at a time.
    for (size_t i = 0; i < sums.size();) {
      const size_t word = (at.targets.begin + i) / 64;
      const size_t end = std::min(64 * (word + 1) - at.targets.begin, sums.size());
      const uint64_t active = active_.words()[word];
      uint64_t selves = 0;
      uint64_t signallers = 0;
      for (uint64_t bit = uint64_t{1} << (at.targets.begin + i) % 64; i < end; ++i, bit *= 2) {
        Value value = before[i];
        if ((active & bit) != 0) {
          const Site site{static_cast<Vertex>(at.targets.begin + i), out_weights[i]};
          const Signal signal = program.apply(site, value, sums[i], round);
          selves |= signal.self ? bit : 0;
          signallers |= signal.neighbors ? bit : 0;
        }
        after[i] = value;
      }
      signalled_.add_shared(word, selves);
      signallers_.add_shared(word, signallers);
    }
    next_.close(at);
    return round.totals;
  }

  Engine& engine_;
  const Program& program_;
  Result<Program> result_;
  Frontier active_;
  Frontier signalled_;
  Frontier signallers_;  // Of their neighbours.
  VertexState<Value> next_;
};

}  // namespace windrow::gas
