#pragma once

#include <numeric>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/models/gas_program.h"
#include "windrow/engine/models/traversal.h"

namespace windrow::gas {

/// A round is one `Gather` over the shards that hold an active vertex. On several ranks, a shard's
/// changed values leave as soon as it is done.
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
        signallers_(engine.frontier()),
        halo_(engine, sizeof(Value)),
        signal_halo_(engine, 0) {
    // Only these are read at random, so they have the first claim on memory.
    result_.values = engine.vertex_state<Value>();
    next_ = engine.vertex_state<Value>();
    result_.out_weights = engine.vertex_state<typename Result<Program>::Degree>();
  }

  /// `restart` may replace the initial values, totals and count of rounds. `stops` is asked before
  /// each round, on all ranks, and may end the run.
  Result<Program> run(const Options& options,
                      const std::function<void(Result<Program>&)>& restart = {},
                      const std::function<bool(const Result<Program>&)>& stops = {}) {
    result_.initialize(engine_, program_);
    if (restart) restart(result_);
    engine_.placement().add_owned(active_);
    halo_.share(result_.values, active_);
    Gather<Value, Sum> gather(engine_, result_.values);
    Iterations rounds(engine_, Iterations::After{result_.rounds},
                      with_limit(options.name, options.most_rounds), result_.values, result_.totals,
                      result_.rounds, active_);
    while (on_any_rank(engine_, !active_.empty()) && !result_.finished(program_, options) &&
           !(stops && stops(result_))) {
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
    const bool all_active = active_.size() == engine_.placement().owned_count();
    if (!all_active) scan.wants_shard = [&](size_t shard) { return updated[shard] != 0; };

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

    if (all_active && next_.in_memory() == result_.values.in_memory()) {
      std::swap(next_, result_.values);
    } else {
      for_each_interval(engine_, [&](const ShardVisit& at) {
        if (updated[at.shard] != 0) result_.values.write(at.targets.begin, next_.open(at));
      });
    }
    halo_.finish(result_.values);
    result_.totals = engine_.placement().combine(
        std::accumulate(totals.begin(), totals.end(), Totals{}), std::plus());
    signalled_.recount();
    signallers_.recount();
    if (on_any_rank(engine_, !signallers_.empty()) &&
        on_any_rank(engine_, signalled_.size() < engine_.placement().owned_count()))
      add_neighbors(engine_, signallers_, signalled_, signal_halo_);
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
    for (size_t word = at.targets.begin / 64; word * 64 < at.targets.end; ++word) {
      const size_t first = word * 64 - at.targets.begin;  // It wraps in the first word.
      const uint64_t active = active_.words()[word] & word_mask(word, at.targets);
      uint64_t selves = 0;
      uint64_t signallers = 0;
      const auto update = [&](size_t place) {
        const size_t i = first + place;
        Value value = before[i];
        const Signal signal = program.apply(
            {static_cast<Vertex>(at.targets.begin + i), out_weights[i]}, value, sums[i], round);
        selves |= uint64_t{signal.self} << place;
        signallers |= uint64_t{signal.neighbors} << place;
        after[i] = value;
      };
      if (active == UINT64_MAX) {
        for (size_t place = 0; place < 64; ++place) update(place);
      } else {
        const size_t begin = std::max<size_t>(word * 64, at.targets.begin) - at.targets.begin;
        std::copy_n(&before[begin], std::min(first + 64, sums.size()) - begin, &after[begin]);
        for (uint64_t left = active; left != 0; left &= left - 1)
          update(static_cast<size_t>(std::countr_zero(left)));
      }
      signalled_.add_shared(word, selves);
      signallers_.add_shared(word, signallers);
    }
    if (halo_.has_receivers()) send_changes(at, before, after);
    next_.close(at);
    return round.totals;
  }

  void send_changes(const ShardVisit& at, std::span<const Value> before,
                    std::span<const Value> after) {
    std::array<uint64_t, kWidestInterval / 64 + 1> changed{};
    const size_t lead = at.targets.begin % 64;
    for (size_t i = 0, word = 0; i < after.size(); ++word) {
      const size_t count = std::min(64 * (word + 1) - lead, after.size()) - i;
      std::array<uint8_t, 64> differs{};
      uint8_t* next = &differs[(lead + i) % 64];
      for (const size_t end = i + count; i < end; ++i)
        *next++ =
            std::memcmp(bytes_of(before[i]).data(), bytes_of(after[i]).data(), sizeof(Value)) != 0;
      // The product gathers the low bits of eight bytes in its top byte.
      for (size_t byte = 0; byte < 64; byte += 8)
        changed[word] |= load<uint64_t>(&differs[byte]) * 0x0102040810204080 >> 56 << byte;
    }
    halo_.send(at, changed, after.data());
  }

  Engine& engine_;
  const Program& program_;
  Result<Program> result_;
  Frontier active_;
  Frontier signalled_;
  Frontier signallers_;  // Of their neighbours.
  VertexState<Value> next_;
  HaloUpdate halo_;
  HaloUpdate signal_halo_;
};

}  // namespace windrow::gas
