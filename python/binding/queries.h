#pragma once

// The batched queries, which a store and a connection to servers both have. Lists come as offsets,
// id indexes, and weights or scores.
#include "windrow/programs/service/local_queries.h"
#include "windrow/python/binding/call.h"

namespace windrow::python {

template <class T>
std::span<const T> span_of(const Given<T>& given) {
  return {given.data(), given.size()};
}

inline nb::tuple to_python(Lists lists) {
  return nb::make_tuple(to_numpy(std::move(lists.offsets)), to_numpy(std::move(lists.items)),
                        to_numpy(std::move(lists.values)));
}

/// The lists, and the mass that each misses.
inline nb::tuple scores_to_python(Lists lists) {
  auto missing = to_numpy(std::move(lists.missing));
  return nb::make_tuple(to_python(std::move(lists)), missing);
}

template <class Queries>
void bind_queries(nb::class_<Guarded<Queries>>& graph) {
  using Self = Guarded<Queries>;
  using AdjacencyLists = const Given<int64_t>&;
  graph.def("integer_ids", [](Self& self) {
    return to_numpy(self.use([](Queries& queries) { return queries.integer_ids(); }));
  });
  graph.def("texts", [](Self& self, AdjacencyLists id_indexes) {
    return self.use([&](Queries& queries) { return queries.texts(span_of(id_indexes)); });
  });
  graph.def("text_id_indexes", [](Self& self, const std::vector<std::string>& texts) {
    return to_numpy(self.use([&](Queries& queries) { return queries.text_id_indexes(texts); }));
  });
  graph.def("degrees", [](Self& self, bool incoming) {
    return to_numpy(self.use([&](Queries& queries) { return queries.degrees(incoming); }));
  });
  graph.def("push_weights", [](Self& self, AdjacencyLists id_indexes, const PprOptions& options) {
    return to_numpy(self.use(
        [&](Queries& queries) { return queries.push_weights(span_of(id_indexes), options); }));
  });
  graph.def("neighbors", [](Self& self, AdjacencyLists id_indexes, bool incoming) {
    return to_python(self.use(
        [&](Queries& queries) { return queries.neighbors(span_of(id_indexes), incoming); }));
  });
  graph.def("sample_neighbors", [](Self& self, AdjacencyLists id_indexes, bool incoming,
                                   uint64_t count, bool by_weight, uint64_t seed, bool replace) {
    const FanOut fan_out{.count = count, .by_weight = by_weight, .seed = seed, .replace = replace};
    return to_python(self.use([&](Queries& queries) {
      return queries.sample_neighbors(span_of(id_indexes), incoming, fan_out);
    }));
  });
  // The in-edges, and their types. Without `type_counts`, `count` is for all types together.
  graph.def("sample_typed", [](Self& self, AdjacencyLists id_indexes, uint64_t count,
                               const std::vector<uint64_t>& type_counts, bool by_weight,
                               uint64_t seed, bool replace) {
    const FanOut fan_out{.count = count,
                         .by_weight = by_weight,
                         .seed = seed,
                         .replace = replace,
                         .type_counts = type_counts};
    std::vector<int64_t> types;
    Lists found = self.use([&](Queries& queries) {
      Lists lists = queries.sample_typed(span_of(id_indexes), fan_out);
      const TypedWeights typing = queries.typing();
      for (double& value : lists.values) {
        types.push_back(typing.type_of(value));
        value = typing.weight_of(value);
      }
      return lists;
    });
    return nb::make_tuple(to_python(std::move(found)), to_numpy(std::move(types)));
  });
  graph.def("subgraph", [](Self& self, AdjacencyLists id_indexes) {
    return to_python(
        self.use([&](Queries& queries) { return queries.subgraph(span_of(id_indexes)); }));
  });
  graph.def("ppr", [](Self& self, AdjacencyLists id_indexes, const PprOptions& options) {
    return scores_to_python(
        self.use([&](Queries& queries) { return queries.ppr(span_of(id_indexes), options); }));
  });
  graph.def("ppr_from_seeds", [](Self& self, AdjacencyLists id_indexes,
                                 const Given<double>& weights, const PprOptions& options) {
    return scores_to_python(self.use([&](Queries& queries) {
      return queries.ppr_from_seeds(span_of(id_indexes), span_of(weights), options);
    }));
  });
  graph.def("shadow", [](Self& self, AdjacencyLists id_indexes, const PprOptions& options) {
    Shadows found =
        self.use([&](Queries& queries) { return queries.shadow(span_of(id_indexes), options); });
    return nb::make_tuple(scores_to_python(std::move(found.members)),
                          to_python(std::move(found.edges)));
  });
  graph.def("random_walks", [](Self& self, AdjacencyLists id_indexes, const WalkOptions& options) {
    Paths found = self.use(
        [&](Queries& queries) { return queries.random_walks(span_of(id_indexes), options); });
    return nb::make_tuple(to_numpy(std::move(found.id_indexes)), to_numpy(std::move(found.steps)));
  });
}

}  // namespace windrow::python
