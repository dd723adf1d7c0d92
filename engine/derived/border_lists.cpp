#include "windrow/engine/derived/border_lists.h"

#include "windrow/base/parallel.h"
#include "windrow/engine/derived/derived_graph.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/distributed/halo_update.h"
#include "windrow/network/postings.h"

namespace windrow {
namespace {

/// A stream has the lists that its reader wants, in order. Each is the whole numbers of its
/// targets, each with any weight, and then this.
constexpr Vertex kEndOfList = kNoVertex;

/// Returns the whole numbers that this part has. A number's position among them is its vertex.
template <bool kWeights>
VertexSubset post_lists(Engine& graph, const Halos& halos, Postings& postings) {
  AdjacencyLists& lists = graph.lists(kWeights);
  const VertexArray<Vertex> numbers = load_whole_numbers(graph);
  VertexSubset here = subset_of(graph, numbers.span());
  parallel_for(graph.workers(), graph.placement().ranks(), [&](size_t worker, uint64_t peer) {
    lists.visit(worker, halos.sent.of(peer), [&](const AdjacencyList& list) {
      for (size_t i = 0; i < list.targets.size(); ++i) {
        postings.put(peer, numbers[list.targets[i]]);
        if (kWeights) postings.put(peer, list.weights[i]);
      }
      if (list.last) postings.put(peer, kEndOfList);
    });
  });
  return here;
}

template <class Record>
std::unique_ptr<Engine> copy_lists(Engine& graph) {
  Cluster& cluster = *graph.placement().cluster();
  const Halos& halos = linked_halos(graph);
  Postings postings(graph.workspace(), cluster);
  const VertexSubset here = post_lists<kHasWeight<Record>>(graph, halos, postings);
  graph.memory().release();

  const auto read_lists = [&](PostingReader& reader, size_t worker, size_t peer,
                              GraphBuilder<Record>& builder) {
    for (const Vertex source : halos.received.of(peer)) {
      for (auto number = reader.get<Vertex>(); number != kEndOfList;
           number = reader.get<Vertex>()) {
        expect_well_formed(number < graph.whole_vertex_count());
        const double weight = kHasWeight<Record> ? reader.get<double>() : 1;
        if (here.contains(number)) builder.add(worker, source, here.position(number), weight);
      }
    }
  };
  std::unique_ptr<Engine> copy;
  postings.deliver(cluster, [&](PostingReaders& readers) {
    graph.placement().alone([&] {
      GraphBuilder<Record> builder(graph, {.most_edges = graph.graph().arcs()}, {});
      parallel_for(graph.workers(), cluster.size(), [&](size_t worker, uint64_t peer) {
        read_lists(readers.from[peer], worker, peer, builder);
      });
      copy = builder.finish();
    });
  });
  return copy;
}

}  // namespace

std::unique_ptr<Engine> copy_border_lists(Engine& graph) {
  return graph.weighted() ? copy_lists<KeyValue>(graph) : copy_lists<uint64_t>(graph);
}

}  // namespace windrow
