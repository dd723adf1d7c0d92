#include "windrow/engine/parts/collectives.h"

namespace windrow {

bool on_any_rank(const Engine& engine, bool condition) {
  return engine.combine_over_ranks(uint8_t{condition}, std::bit_or<uint8_t>()) != 0;
}

uint64_t sum_over_ranks(const Engine& engine, uint64_t own) {
  return engine.combine_over_ranks(own, std::plus());
}

uint64_t least_over_ranks(const Engine& engine, uint64_t own) {
  return engine.combine_over_ranks(own, std::ranges::min);
}

void on_first_rank(Engine& graph, bool weights, const std::function<void()>& body) {
  if (graph.cluster() == nullptr) return body();
  const bool first = graph.is_first_rank();
  graph.with_all_rows(weights, [&] { first ? body() : graph.rows(weights).preload(); });
}

void pass_to_owners(const Engine& engine, Frontier& vertices) {
  if (engine.cluster() == nullptr) return;
  Courier courier(engine, Exchange::each<Vertex>([&](size_t, Vertex vertex) {
                    vertices.add(engine.checked(vertex));
                  }));
  std::array<Vertex, kBlockSize> buffer;
  vertices.for_each_batch({0, engine.vertex_count()}, buffer, [&](std::span<const Vertex> batch) {
    for (const Vertex vertex : batch) courier.forwards(0, vertex, vertex);
  });
  courier.finish();
  engine.keep_owned(vertices);
}

void pass_round_ring(const Engine& engine, Interval vertices, std::byte* values, size_t size) {
  if (engine.cluster() == nullptr) return;
  Cluster& cluster = *engine.cluster();
  const Ownership& ownership = *engine.ownership();
  const size_t ranks = cluster.size();
  const auto place = [&](Vertex vertex) { return values + size_t{vertex - vertices.begin} * size; };
  for (size_t step = 0; step + 1 < ranks; ++step) {
    const size_t outgoing = (cluster.rank() + ranks - step) % ranks;
    const size_t incoming = (outgoing + ranks - 1) % ranks;
    Vertex next = vertices.begin;
    Exchange exchange(cluster, 1, [&](size_t, Bytes records) {
      for (Unpacker rest(records); !rest.rest().empty(); ++next) {
        while (next < vertices.end && ownership.owner(next) != incoming) ++next;
        Unpacker::expect(next < vertices.end);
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
