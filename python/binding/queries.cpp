// Batched queries. Lists come as offsets, ranks, and weights or scores.
#include <numeric>

#include "windrow/programs/ppr/push_state.h"
#include "windrow/programs/sampling/subgraphs.h"
#include "windrow/programs/sampling/walks.h"
#include "windrow/python/binding/session.h"

namespace windrow::python {
namespace {

struct Lists {
  std::vector<int64_t> offsets;
  std::vector<int64_t> items;
  std::vector<double> values;

  /// The targets stay as they are.
  static Lists of(EdgeLists edges) {
    return {{edges.offsets.begin(), edges.offsets.end()},
            {edges.targets.begin(), edges.targets.end()},
            std::move(edges.weights)};
  }
  static Lists ranked(Session& session, EdgeLists edges) {
    return {{edges.offsets.begin(), edges.offsets.end()},
            session.ranks_of(edges.targets),
            std::move(edges.weights)};
  }

  nb::tuple to_python() && {
    return nb::make_tuple(to_numpy(std::move(offsets)), to_numpy(std::move(items)),
                          to_numpy(std::move(values)));
  }
};

/// Without `weights`, a query for each of `ranks`; with them, one query from all.
nb::tuple ppr_of(Graph& self, const Given<int64_t>& ranks,
                 const std::optional<Given<double>>& weights, const PprOptions& options) {
  return self
      .use([&](Session& session) {
        std::vector<Vertex> sources = session.vertices_at(ranks);
        Lists found{std::vector<int64_t>((weights ? 1 : sources.size()) + 1), {}, {}};
        const auto keep = [&](uint64_t query, std::span<const Score> scores) {
          for (const Score& score : scores) {
            found.items.push_back(score.rank);
            found.values.push_back(score.value);
          }
          found.offsets[query + 1] = static_cast<int64_t>(found.items.size());
        };
        if (weights) {
          std::vector<Seed> seeds;
          for (size_t i = 0; i < weights->size(); ++i)
            seeds.push_back({sources.at(i), weights->data()[i]});
          session.ppr().run(options, std::move(seeds), keep);
        } else {
          session.ppr().run(options, Sources::of(std::move(sources)), keep);
        }
        return found;
      })
      .to_python();
}

/// A walk that ends early repeats its last vertex.
nb::tuple walks_of(Graph& self, const Given<int64_t>& ranks, const WalkOptions& options) {
  options.check();
  std::vector<int64_t> paths;
  std::vector<int64_t> steps;
  self.use([&](Session& session) {
    const size_t width = options.length + 1;
    paths.reserve(ranks.size() * options.walks * width);
    const Sources sources = Sources::of(session.vertices_at(ranks));
    random_walks(session.engine, session.out_weights(), session.ranks(), sources, options,
                 [&](std::span<const Vertex> walked) {
                   for (; !walked.empty(); walked = walked.subspan(width)) {
                     const auto path = walked.first(width);
                     const auto end = path.back() != kNoVertex
                                          ? path.end()
                                          : std::find(path.begin(), path.end(), kNoVertex);
                     paths.insert(paths.end(), path.begin(), end);
                     paths.insert(paths.end(), static_cast<size_t>(path.end() - end), end[-1]);
                     steps.push_back(end - path.begin() - 1);
                   }
                 });
  });
  return nb::make_tuple(to_numpy(std::move(paths)), to_numpy(std::move(steps)));
}

/// A `PushState` over ranks. Its graph guards it.
struct Stepwise {
  Graph& graph;
  std::unique_ptr<PushState> state;
};

void bind_stepwise(nb::module_& module) {
  nb::class_<Stepwise>(module, "PushState")
      .def(
          "__init__",
          [](Stepwise* self, Graph& graph, int64_t source, const PprOptions& options) {
            new (self) Stepwise{graph, graph.use([&](Session& session) {
                                  return std::make_unique<PushState>(
                                      options, session.checked(source), [&session](Vertex rank) {
                                        return session.out_weights()[session.vertices()[rank]];
                                      });
                                })};
          },
          nb::keep_alive<1, 2>())
      .def("pop",
           [](Stepwise& self) {
             const std::vector<Vertex> ranks =
                 self.graph.use([&](Session&) { return self.state->pop(); });
             return to_numpy(std::vector<int64_t>(ranks.begin(), ranks.end()));
           })
      .def("push",
           [](Stepwise& self, const Given<int64_t>& sources, const Given<int64_t>& offsets,
              const Given<int64_t>& targets, const Given<double>& weights) {
             const std::span ends(offsets.data(), offsets.size());
             if (ends.size() != sources.size() + 1 || ends[0] != 0 ||
                 !std::is_sorted(ends.begin(), ends.end()) ||
                 static_cast<size_t>(ends.back()) != targets.size() ||
                 (weights.size() != 0 && weights.size() != targets.size())) {
               throw UsageError(
                   "the arrays of these edge lists do not fit together; pass what neighbors() "
                   "returns");
             }
             self.graph.use([&](Session& session) {
               for (size_t i = 0; i < sources.size(); ++i) {
                 std::vector<Vertex> row;
                 for (int64_t edge = ends[i]; edge < ends[i + 1]; ++edge)
                   row.push_back(session.checked(targets.data()[edge]));
                 const auto row_weights = weights.size() == 0
                                              ? std::span<const double>()
                                              : std::span(weights.data() + ends[i], row.size());
                 self.state->push(session.checked(sources.data()[i]), row, row_weights);
               }
             });
           })
      .def("entries", [](Stepwise& self) {
        std::vector<int64_t> ranks;
        std::vector<double> scores;
        std::vector<double> residuals;
        self.graph.use([&](Session&) {
          for (const auto& [rank, entry] : self.state->entries()) {
            ranks.push_back(rank);
            scores.push_back(entry.score);
            residuals.push_back(entry.residual);
          }
        });
        return nb::make_tuple(to_numpy(std::move(ranks)), to_numpy(std::move(scores)),
                              to_numpy(std::move(residuals)));
      });
}

}  // namespace

void bind_queries(nb::module_& module, nb::class_<Graph>& graph) {
  nb::class_<PprOptions>(module, "PprOptions")
      .def(
          "__init__",
          [](PprOptions* self, double alpha, double epsilon, std::optional<uint64_t> top) {
            new (self) PprOptions{alpha, epsilon, top};
          },
          nb::arg(), nb::arg(), nb::arg().none());
  nb::class_<WalkOptions>(module, "WalkOptions")
      .def("__init__", [](WalkOptions* self, uint64_t length, uint64_t walks, double p, double q,
                          uint64_t seed) {
        new (self) WalkOptions{length, walks, p, q, seed};
      });
  graph.def("ppr", ppr_of, nb::arg(), nb::arg().none(), nb::arg());
  graph.def("random_walks", walks_of);
  graph.def("degrees", [](Graph& self, bool incoming) {
    return to_numpy(self.use([&](Session& session) {
      const VertexArray<uint32_t>& degrees = session.side(incoming).degrees;
      std::vector<int64_t> ordered;
      for (const Vertex vertex : session.vertices()) ordered.push_back(degrees[vertex]);
      return ordered;
    }));
  });
  graph.def("neighbors", [](Graph& self, const Given<int64_t>& ranks, bool incoming) {
    return self
        .use([&](Session& session) {
          return Lists::ranked(
              session, neighbors(session.side(incoming).engine, session.vertices_at(ranks)));
        })
        .to_python();
  });
  graph.def("sample_neighbors", [](Graph& self, const Given<int64_t>& ranks, bool incoming,
                                   uint64_t count, bool by_weight, uint64_t seed) {
    return self
        .use([&](Session& session) {
          const Session::Side& side = session.side(incoming);
          return Lists::ranked(
              session, sample_neighbors(side.engine, side.degrees.span(),
                                        session.vertices_at(ranks), {count, by_weight, seed}));
        })
        .to_python();
  });
  graph.def("subgraph", [](Graph& self, const Given<int64_t>& ranks) {
    return self
        .use([&](Session& session) {
          return Lists::of(induced_subgraphs(session.engine,
                                             {{0, ranks.size()}, session.vertices_at(ranks), {}}));
        })
        .to_python();
  });
  graph.def("shadow", [](Graph& self, const Given<int64_t>& ranks, const PprOptions& options) {
    auto found = self.use([&](Session& session) {
      RootedSubgraphs subgraphs = shadow_subgraphs(
          session.engine, session.ppr(), session.vertices(), session.vertices_at(ranks), options);
      return std::pair(Lists::ranked(session, std::move(subgraphs.members)),
                       Lists::of(std::move(subgraphs.edges)));
    });
    return nb::make_tuple(std::move(found.first).to_python(), std::move(found.second).to_python());
  });
  bind_stepwise(module);
}

}  // namespace windrow::python
