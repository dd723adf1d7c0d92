#pragma once

// What the ranks of a run do together. All of them must call each of these, in the same order. On
// one machine they do nothing, or return what they are given.
#include "windrow/engine/engine.h"
#include "windrow/network/streams.h"

namespace windrow {

bool on_any_rank(const Engine& engine, bool condition);
uint64_t sum_over_ranks(const Engine& engine, uint64_t own);
uint64_t least_over_ranks(const Engine& engine, uint64_t own);

template <class T>
T from_first_rank(const Engine& engine, const T& own) {
  return engine.combine_over_ranks(own, [](const T& first, const T&) { return first; });
}

/// Runs `body` on rank 0 alone, while the others serve their rows of `graph`; see
/// `Engine::with_all_rows`. For work that is sequential by nature.
void on_first_rank(Engine& graph, bool weights, const std::function<void()>& body);

/// Takes records to the owners of vertices. No other collective may come before `finish`.
class Courier {
 public:
  Courier(const Engine& engine, Exchange::Take take) : ownership_(engine.ownership()) {
    if (ownership_ != nullptr)
      exchange_.emplace(*engine.cluster(), engine.workers(), std::move(take));
  }

  /// Sends `record` off and returns true, unless this rank owns `vertex`. Thread-safe for different
  /// workers.
  template <class Record>
  bool forwards(size_t worker, Vertex vertex, const Record& record) {
    if (ownership_ == nullptr || ownership_->owns(vertex)) return false;
    exchange_->send(worker, ownership_->owner(vertex), record);
    return true;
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

/// Gives each owner the sum of all ranks' values, which are in memory.
template <class T>
void add_up_at_owners(const Engine& engine, VertexState<T>& state) {
  if (engine.cluster() == nullptr) return;
  struct [[gnu::packed]] Term {
    Vertex vertex;
    T value;
  };
  T* values = state.data();
  Courier courier(engine, Exchange::each<Term>([&](size_t, Term term) {
                    values[engine.checked(term.vertex)] += term.value;
                  }));
  for (Vertex vertex = 0; vertex < state.size(); ++vertex) {
    if (values[vertex] != 0) courier.forwards(0, vertex, Term{vertex, values[vertex]});
  }
  courier.finish();
}

/// Gives each owner the values that rank 0 has. On the others, `state` is made here.
template <class T>
void deal_from_first_rank(Engine& engine, VertexState<T>& state) {
  const Ownership* ownership = engine.ownership();
  if (ownership == nullptr) return;
  if (!engine.is_first_rank()) {
    state = engine.vertex_state<T>();
    InStream stream(*engine.cluster(), 0);
    for (Vertex vertex = 0; vertex < state.size(); ++vertex) {
      if (ownership->owns(vertex)) state.set(vertex, stream.get<T>());
    }
    return;
  }
  auto streams = streams_of<OutStream>(*engine.cluster());
  for (Vertex vertex = 0; vertex < state.size(); ++vertex) {
    if (!ownership->owns(vertex)) streams[ownership->owner(vertex)].put(state.get(vertex));
  }
  for (OutStream& stream : streams) stream.flush();
}

}  // namespace windrow
