#include "windrow/engine/distributed/collectives.h"

namespace windrow {

void require_one_machine(const Engine& engine, const std::string& program) {
  if (engine.placement().is_spread())
    throw UsageError(program + " runs on one machine only; give it the whole store");
}

uint64_t count_members(const Engine& engine, Frontier& vertices) {
  pass_to_owners(engine, vertices);
  return sum_over_ranks(engine, vertices.size());
}

bool on_any_rank(const Engine& engine, bool condition) {
  return engine.placement().combine(uint8_t{condition}, std::bit_or<uint8_t>()) != 0;
}

uint64_t sum_over_ranks(const Engine& engine, uint64_t own) {
  return engine.placement().combine(own, std::plus());
}

uint64_t least_over_ranks(const Engine& engine, uint64_t own) {
  return engine.placement().combine(own, std::ranges::min);
}

void on_first_rank(Engine& graph, bool weights, const std::function<void()>& body) {
  if (!graph.placement().is_spread()) return body();
  const bool first = graph.placement().is_first_rank();
  with_all_lists(graph, weights, [&] { first ? body() : graph.lists(weights).preload(); });
}

void pass_to_owners(const Engine& engine, Frontier& vertices) {
  if (!engine.placement().is_spread()) return;
  OwnerExchange exchange(engine, Exchange::each<Vertex>([&](size_t, Vertex vertex) {
                           vertices.add(checked_vertex(engine, vertex));
                         }));
  std::array<Vertex, kBlockSize> buffer;
  vertices.for_each_batch({0, engine.vertex_count()}, buffer, [&](std::span<const Vertex> batch) {
    for (const Vertex vertex : batch) exchange.forwards(0, vertex, vertex);
  });
  exchange.finish();
  engine.placement().keep_owned(vertices);
}

void pass_round_ring(const Engine& engine, Interval vertices, std::byte* values, size_t size) {
  if (!engine.placement().is_spread()) return;
  Cluster& cluster = *engine.placement().cluster();
  const Ownership& ownership = *engine.placement().ownership();
  const size_t ranks = cluster.size();
  const auto place = [&](Vertex vertex) { return values + size_t{vertex - vertices.begin} * size; };
  for (size_t step = 0; step + 1 < ranks; ++step) {
    const size_t outgoing = (cluster.rank() + ranks - step) % ranks;
    const size_t incoming = (outgoing + ranks - 1) % ranks;
    Vertex next = vertices.begin;
    Exchange exchange(cluster, 1, [&](size_t, Bytes records) {
      for (Unpacker rest(records); !rest.rest().empty(); ++next) {
        while (next < vertices.end && ownership.owner(next) != incoming) ++next;
        expect_well_formed(next < vertices.end);
        std::memcpy(place(next), rest.get_bytes(size).data(), size);
      }
    });
    for (Vertex vertex = vertices.begin; vertex < vertices.end; ++vertex) {
      if (ownership.owner(vertex) == outgoing)
        std::memcpy(exchange.append(0, (cluster.rank() + 1) % ranks, size), place(vertex), size);
    }
    exchange.finish();
  }
}

}  // namespace windrow
