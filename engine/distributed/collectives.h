#pragma once

// What the ranks of a run do together. All of them must call each of these, in the same order. On
// one machine they do nothing, or return what they are given.
#include "windrow/engine/distributed/peers.h"
#include "windrow/network/streams.h"

namespace windrow {

/// A vertex that came from another process. Throws `NetworkError` if there is no such vertex.
inline Vertex checked_vertex(const Engine& engine, Vertex vertex) {
  expect_well_formed(vertex < engine.vertex_count());
  return vertex;
}

/// The number that each vertex has in a single store of the graph. This is no collective.
VertexArray<Vertex> load_whole_numbers(Engine& engine);

/// Throws `UsageError` on several ranks.
void require_one_machine(const Engine& engine, const std::string& program);

bool on_any_rank(const Engine& engine, bool condition);
uint64_t sum_over_ranks(const Engine& engine, uint64_t own);
uint64_t least_over_ranks(const Engine& engine, uint64_t own);
/// For a checkpoint's identity: `own` is a sum of hashes of vertices that this rank owns.
uint64_t digest_over_ranks(const Engine& engine, uint64_t own);

template <class T>
T from_first_rank(const Engine& engine, const T& own) {
  return engine.placement().combine(own, [](const T& first, const T&) { return first; });
}

/// Runs `body` on rank 0 alone, while the others serve their adjacency lists of `graph`; see
/// `with_all_lists`. For work that is sequential by nature.
void on_first_rank(Engine& graph, bool weights, const std::function<void()>& body);

/// Takes records to the owners of vertices. No other collective may come before `finish`.
class OwnerExchange {
 public:
  OwnerExchange(const Engine& engine, Exchange::Take take)
      : ownership_(engine.placement().ownership()) {
    if (ownership_ != nullptr)
      exchange_.emplace(*engine.placement().cluster(), engine.workers(), std::move(take));
  }

  /// Sends `record` off and returns true, unless this rank owns `vertex`. Thread-safe for different
  /// workers.
  template <class Record>
  bool forwards(size_t worker, Vertex vertex, const Record& record) {
    if (ownership_ == nullptr || ownership_->owns(vertex)) return false;
    exchange_->send(worker, ownership_->owner(vertex), record);
    return true;
  }

  /// The number by which its owner knows `vertex`.
  [[nodiscard]] Vertex home(Vertex vertex) const {
    return ownership_ == nullptr || ownership_->owns(vertex) ? vertex : ownership_->home(vertex);
  }
  /// See `Exchange::keep_up`.
  void keep_up() {
    if (exchange_) exchange_->keep_up();
  }
  void finish() {
    if (exchange_) exchange_->finish();
  }

 private:
  const Ownership* ownership_;
  std::optional<Exchange> exchange_;
};

/// Leaves each rank with the members of any rank's `vertices` that it owns.
void pass_to_owners(const Engine& engine, Frontier& vertices);

/// Gives every rank the owners' values of `vertices`, of `size` bytes each. Each rank passes on to
/// the next what it got from the one before, so all links carry the same load.
void pass_round_ring(const Engine& engine, Interval vertices, std::byte* values, size_t size);

/// The same for a whole state, which must be in memory.
template <class T>
void share_with_all(const Engine& engine, VertexState<T>& state) {
  pass_round_ring(engine, {0, state.size()}, reinterpret_cast<std::byte*>(state.data()), sizeof(T));
}

/// Gives each border vertex its owner's value, of `size` bytes.
void copy_to_border(const Engine& engine, std::byte* values, size_t size);

template <class T>
void copy_to_border(const Engine& engine, T* values) {
  copy_to_border(engine, reinterpret_cast<std::byte*>(values), sizeof(T));
}

/// Gives each owner the sum of all ranks' values, which are in memory.
template <class T>
void add_up_at_owners(const Engine& engine, VertexState<T>& state) {
  if (!engine.placement().is_spread()) return;
  struct [[gnu::packed]] Term {
    Vertex vertex;
    T value;
  };
  T* values = state.data();
  OwnerExchange exchange(engine, Exchange::each<Term>([&](size_t, Term term) {
                           values[checked_vertex(engine, term.vertex)] += term.value;
                         }));
  for (Vertex vertex = 0; vertex < state.size(); ++vertex) {
    if (values[vertex] != 0)
      exchange.forwards(0, vertex, Term{exchange.home(vertex), values[vertex]});
  }
  exchange.finish();
}

/// Gives each owner the values that rank 0 has. On the others, `state` is made here.
template <class T>
void deal_from_first_rank(Engine& engine, VertexState<T>& state) {
  const Ownership* ownership = engine.placement().ownership();
  if (ownership == nullptr) return;
  require_whole_numbers(engine);
  if (!engine.placement().is_first_rank()) {
    state = engine.vertex_state<T>();
    InStream stream(*engine.placement().cluster(), 0);
    for (Vertex vertex = 0; vertex < state.size(); ++vertex) {
      if (ownership->owns(vertex)) state.set(vertex, stream.get<T>());
    }
    return;
  }
  auto streams = streams_of<OutStream>(*engine.placement().cluster());
  for (Vertex vertex = 0; vertex < state.size(); ++vertex) {
    if (!ownership->owns(vertex)) streams[ownership->owner(vertex)].put(state.get(vertex));
  }
  for (OutStream& stream : streams) stream.flush();
}

}  // namespace windrow
