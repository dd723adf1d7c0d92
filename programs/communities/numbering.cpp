#include "windrow/programs/communities/numbering.h"

#include "windrow/programs/analytics/forest.h"
#include "windrow/programs/communities/offers.h"

namespace windrow {
namespace {

/// Turns the places of the roots of this rank's pieces into labels that all ranks agree on. The
/// ranks tell each other the lowest label of each piece, until none has news.
void join_pieces_of_ranks(Engine& engine, const Team& team, const Places& known,
                          std::span<Vertex> roots) {
  const auto heard = engine.memory().allocate<Vertex>(known.size());
  const VertexArray<Vertex> of_roots = without_offers(engine, known);
  known.for_each({0, known.bound()}, [&](Vertex vertex, Vertex place) { heard[place] = vertex; });
  for (bool news = true; team.any(news);) {
    for (Vertex place = 0; place < known.size(); ++place)
      of_roots[roots[place]] = std::min(of_roots[roots[place]], heard[place]);
    Offers offers(team, known, heard.data());
    news = offers.add_each(known, [&](Vertex, Vertex place) {
      const Vertex lowest = of_roots[roots[place]];
      return lowest < heard[place] ? lowest : kNoVertex;
    });
    offers.finish();
  }
  std::ranges::copy(heard, roots.begin());
}

}  // namespace

Places known_vertices(Engine& engine, const Team& team, const LevelGraph& graph) {
  if (team.cluster() == nullptr) return Places(graph.size());
  Places known(engine, graph.size(), [&](std::span<uint64_t> bits) {
    team.for_each_stretch(graph.size(), [&](size_t worker, Interval vertices) {
      for (size_t word = vertices.begin / 64; word * 64 < vertices.end; ++word)
        set_shared_bits(bits[word], word_mask(word, vertices));
      graph.visit(worker, vertices, [bits](const AdjacencyList& list) {
        for (const Vertex target : list.targets) Places::mark(bits, target);
      });
    });
  });
  // Looking up places makes moving about a third slower, which is worth it only to save much
  // memory.
  constexpr uint64_t kAmpleBytes = 2 * (sizeof(Vertex) + sizeof(Weight));
  const bool keeps_all =
      known.size() > graph.size() / 2 && engine.memory().fits({}, graph.size() * kAmpleBytes);
  return keeps_all ? Places(graph.size()) : std::move(known);
}

Vertex renumber(Engine& engine, const Team& team, Vertex bound, std::span<Vertex> labels) {
  const Places used(engine, bound, [&](std::span<uint64_t> bits) {
    Places::mark_all(engine, labels, bits);
    team.unite(bits);
  });
  parallel_each(engine.workers(), labels.size(),
                [labels, &used](Vertex place) { labels[place] = used[labels[place]]; });
  return used.size();
}

void label_pieces(Engine& engine, const Team& team, const LevelGraph& graph, const Places& known,
                  const Vertex* communities, std::span<Vertex> labels) {
  Forest::find_roots(engine, 0, labels, [&](Forest forest) {
    team.for_each_stretch(graph.size(), [&](size_t worker, Interval vertices) {
      graph.visit(worker, vertices, [&](const AdjacencyList& list) {
        const auto weight = graph.weigher(list);
        const Vertex source = known[list.source];
        for (size_t i = 0; i < list.targets.size(); ++i) {
          const Vertex target = known[list.targets[i]];
          if (communities[target] == communities[source] && weight(i) != 0)
            forest.unite(source, target);
        }
      });
    });
  });
  if (team.cluster() != nullptr) join_pieces_of_ranks(engine, team, known, labels);
}

}  // namespace windrow
