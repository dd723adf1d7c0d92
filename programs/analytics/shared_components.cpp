// A halo vertex has a label here, and another at its owner. Such pairs of labels are the edges of a
// graph that is usually tiny. Every rank gets all of them, and runs union-find on them.
#include "windrow/programs/analytics/shared_components.h"

#include "windrow/engine/distributed/collectives.h"
#include "windrow/network/postings.h"
#include "windrow/programs/analytics/forest.h"
#include "windrow/storage/sort/edge_records.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

namespace {

/// Posts the different pairs of labels at this rank's core, as edge records. Returns their number.
uint64_t post_label_pairs(Engine& engine, const Labels& labels, Postings& pairs) {
  const Ownership& ownership = *engine.placement().ownership();
  Sorter<uint64_t> sorter(engine.workspace(), engine.memory().grant({Priority::kMajor, 8 * kMiB}),
                          [](std::span<uint64_t> edges) { return add_up_repeats(edges); });
  struct Copy {
    Vertex vertex;
    Vertex label;
  };
  uint64_t last = 0;
  OwnerExchange exchange(engine, Exchange::each<Copy>([&](size_t, Copy copy) {
                           expect_well_formed(copy.label < engine.whole_vertex_count());
                           const Vertex own = labels.get(checked_vertex(engine, copy.vertex));
                           const auto pair = edge_record<uint64_t>(std::max(own, copy.label),
                                                                   std::min(own, copy.label), 1);
                           if (own != copy.label && std::exchange(last, pair) != pair)
                             sorter.push(pair);
                         }));
  ownership.for_each_in_border([&](Vertex vertex) {
    if (ownership.is_in_halo(vertex))
      exchange.forwards(0, vertex, Copy{ownership.home(vertex), labels.get(vertex)});
  });
  exchange.finish();
  uint64_t count = 0;
  sorter.drain([&](std::span<const uint64_t> some) {
    pairs.write(0, std::as_bytes(some));
    count += some.size();
  });
  return count;
}

}  // namespace

bool join_shared_components(Engine& engine, Labels& labels) {
  engine.begin_step("joining the parts", 0);
  Cluster& cluster = *engine.placement().cluster();
  Postings pairs(engine.workspace(), cluster, 1);
  const uint64_t most_labels =
      std::min<uint64_t>(2 * sum_over_ranks(engine, post_label_pairs(engine, labels, pairs)),
                         engine.whole_vertex_count());
  const uint64_t bytes = most_labels * sizeof(Vertex);
  if (on_any_rank(engine, bytes > engine.reader().options().largest_state ||
                              !engine.memory().fits(
                                  {}, bytes + VertexSubset::cost(engine.whole_vertex_count()))))
    return false;

  VertexSubset shared(engine.workspace().memory, engine.whole_vertex_count());
  Buffer<Vertex> smallest;
  pairs.deliver(cluster, [&](PostingReaders& readers) {
    const auto for_each_pair = [&](const auto& visit) {
      for (PostingReader& reader : readers.from) {
        for (reader.seek(0); !reader.at_end();) {
          const auto pair = reader.get<uint64_t>();
          expect_well_formed(std::max(source_of(pair), target_of(pair)) <
                             engine.whole_vertex_count());
          visit(source_of(pair), target_of(pair));
        }
      }
    };
    for_each_pair([&](Vertex one, Vertex other) {
      shared.add(one);
      shared.add(other);
    });
    smallest = Forest::roots_after(engine, shared.count(), [&](Forest forest) {
      for_each_pair([&](Vertex one, Vertex other) {
        forest.unite(shared.position(one), shared.position(other));
      });
    });
  });
  // A root comes before the rest of its set, so it has its label by then.
  Vertex place = 0;
  shared.for_each([&](Vertex label) {
    smallest[place] = smallest[place] == place ? label : smallest[smallest[place]];
    ++place;
  });
  engine.for_each_vertex(
      [&](Vertex, Vertex& label) {
        label = shared.contains(label) ? smallest[shared.position(label)] : label;
      },
      labels);
  return true;
}

}  // namespace windrow
