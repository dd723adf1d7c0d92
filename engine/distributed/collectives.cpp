#include "windrow/engine/distributed/collectives.h"

#include "windrow/base/random.h"
#include "windrow/network/postings.h"

namespace windrow {

VertexArray<Vertex> load_whole_numbers(Engine& engine) {
  engine.memory().make_room(Buffer<Vertex>::cost(engine.vertex_count()));
  return read_whole_numbers(engine.workspace(), engine.reader().named_store());
}

void require_one_machine(const Engine& engine, const std::string& program) {
  if (engine.placement().is_spread())
    throw UsageError(program + " runs on one machine only; give it the whole store");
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

uint64_t digest_over_ranks(const Engine& engine, uint64_t own) {
  if (!engine.placement().is_divided()) return sum_over_ranks(engine, own);
  return engine.placement().combine(
      own, [](uint64_t before, uint64_t next) { return mix(before) + next; });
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
    for (const Vertex vertex : batch) exchange.forwards(0, vertex, exchange.home(vertex));
  });
  exchange.finish();
  engine.placement().keep_owned(vertices);
}

void copy_to_border(const Engine& engine, std::byte* values, size_t size) {
  if (!engine.placement().is_spread()) return;
  Cluster& cluster = *engine.placement().cluster();
  const Ownership& ownership = *engine.placement().ownership();
  const auto value_of = [&](size_t vertex) { return MutableBytes(values + vertex * size, size); };
  Postings questions(engine.workspace(), cluster);
  Postings answers(engine.workspace(), cluster);
  ownership.for_each_in_border(
      [&](Vertex vertex) { questions.put(ownership.owner(vertex), ownership.home(vertex)); });
  questions.deliver(cluster, [&](PostingReaders& readers) {
    for (size_t peer = 0; peer < cluster.size(); ++peer) {
      for (PostingReader& reader = readers.from[peer]; !reader.at_end();)
        answers.write(peer, value_of(checked_vertex(engine, reader.get<Vertex>())));
    }
  });
  answers.deliver(cluster, [&](PostingReaders& readers) {
    ownership.for_each_in_border(
        [&](Vertex vertex) { readers.from[ownership.owner(vertex)].read(value_of(vertex)); });
  });
}

void pass_round_ring(const Engine& engine, Interval vertices, std::byte* values, size_t size) {
  if (!engine.placement().is_spread()) return;
  require_whole_numbers(engine);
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
