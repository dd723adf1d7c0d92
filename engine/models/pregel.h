#pragma once

#include <numeric>

#include "windrow/engine/checkpoint/iterations.h"
#include "windrow/engine/models/gas_program.h"
#include "windrow/engine/models/mailbox.h"

/// Pregel. A program is a struct with constant members:
///
///     using Value = ...;    // A vertex's own state. It starts as zero bytes.
///     using Message = ...;  // At most 8 bytes.
///     void compute(pregel::Context<Program>&, Value&);
///
/// and, if it needs them:
///
///     Message combine(Message, Message);  // Commutative and associative.
///     using Totals = ...;  // An aggregator: starts as `Totals{}`, combines with `+`.
///
/// A vertex computes in every superstep until it votes to halt, and again when a message comes.
namespace windrow::pregel {

template <class Message>
uint64_t pack(const Message& message) {
  static_assert(sizeof(Message) <= sizeof(uint64_t) && std::is_trivially_copyable_v<Message>);
  uint64_t bits = 0;
  store(&bits, message);
  return bits;
}

/// What one vertex can see and do in one superstep.
template <class Program>
class Context {
 public:
  using Message = typename Program::Message;
  using Totals = decltype(gas::detail::totals_of<Program>());

  /// Its vertex is `edges.source`.
  const AdjacencyList& edges;
  uint64_t superstep;  ///< From 0.
  /// The aggregator over all vertices in the superstep before.
  const Totals& previous;
  /// For this vertex to add to.
  Totals& totals;

  Context(const AdjacencyList& list, uint64_t number, const Totals& before, Totals& now,
          Mailbox& mailbox, Mailbox::Reader& inbox, size_t worker)
      : edges(list),
        superstep(number),
        previous(before),
        totals(now),
        mailbox_(mailbox),
        inbox_(inbox),
        worker_(worker) {}

  [[nodiscard]] Vertex vertex() const { return edges.source; }

  /// The next of the messages sent to it in the superstep before.
  std::optional<Message> receive() {
    const auto bits = inbox_.next(vertex());
    return bits ? std::optional(load<Message>(&*bits)) : std::nullopt;
  }

  void send(Vertex receiver, const Message& message) {
    mailbox_.send(worker_, vertex(), receiver, pack(message));
  }
  void send_to_neighbors(const Message& message) {
    for (const Vertex neighbor : edges.targets) send(neighbor, message);
  }

  void vote_to_halt() { halted_ = true; }
  [[nodiscard]] bool halted() const { return halted_; }

 private:
  Mailbox& mailbox_;
  Mailbox::Reader& inbox_;
  size_t worker_;
  bool halted_ = false;
};

struct Options {
  uint64_t most_supersteps = UINT64_MAX;
  /// For progress, and for checkpoints: put in it every parameter that affects the result.
  std::string name = "Pregel program";
};

template <class Program>
struct Result {
  VertexState<typename Program::Value> values;
  typename Context<Program>::Totals totals{};  ///< Of the last superstep.
  uint64_t supersteps = 0;
};

/// Runs `program` until all vertices have halted and no message is left. Vertex state is paged if
/// need be; each thread needs room for the longest adjacency list.
template <class Program>
Result<Program> run(Engine& engine, const Program& program, const Options& options = {}) {
  using Message = typename Program::Message;
  using Totals = typename Context<Program>::Totals;
  AdjacencyLists& lists = engine.lists(true);
  engine.memory().require(
      options.name, {},
      engine.workers() * ListJoiner::cost(lists.longest_list(), engine.weighted()) +
          2 * Frontier::cost(engine.vertex_count()));
  std::vector<ListJoiner> joiners;
  while (joiners.size() < engine.workers())
    joiners.emplace_back(engine.workspace().memory, lists.longest_list(), engine.weighted());
  Frontier active = engine.frontier();
  Frontier next = engine.frontier();
  Mailbox::Combine combine;
  if constexpr (requires(Message message) { program.combine(message, message); }) {
    combine = [&](uint64_t a, uint64_t b) {
      return pack<Message>(program.combine(load<Message>(&a), load<Message>(&b)));
    };
  }
  Mailbox mailbox(engine, combine);
  Result<Program> result{engine.vertex_state<typename Program::Value>()};

  engine.placement().add_owned(active);
  Iterations steps(engine, with_limit(options.name, options.most_supersteps), result.values,
                   result.totals, active, mailbox);
  engine.begin_step(options.name, 0);
  for (; on_any_rank(engine, !active.empty()) && steps.count() < options.most_supersteps;
       steps.next()) {
    std::vector<Totals> totals(engine.graph().shards.size());
    for_each_interval(engine, [&](const ShardVisit& at) {
      if (!active.any_in(at.targets)) return;
      const auto values = result.values.open(at);
      Mailbox::Reader inbox(mailbox, at);

      uint64_t edges = 0;
      const auto compute = [&](const AdjacencyList& piece) {
        const std::optional<AdjacencyList> list = joiners[at.worker].join(piece);
        if (!list) return;
        Context<Program> context(*list, steps.count(), result.totals, totals[at.shard], mailbox,
                                 inbox, at.worker);
        program.compute(context, values[list->source - at.targets.begin]);
        if (!context.halted()) next.add_shared(list->source);
        edges += list->targets.size();
      };
      lists.fetch(at.targets, compute, at.worker, &active);
      result.values.close(at);
      engine.workspace().progress->advance(edges);
    });

    next.recount();
    mailbox.deliver(next);
    result.totals = engine.placement().combine(
        std::accumulate(totals.begin(), totals.end(), Totals{}), std::plus());
    std::swap(active, next);
    next.clear();
  }
  result.supersteps = steps.count();
  return result;
}

}  // namespace windrow::pregel
