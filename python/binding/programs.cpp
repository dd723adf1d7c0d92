// The programs on the whole graph. Each returns its values in ascending order of id.
#include <nanobind/stl/pair.h>

#include <cmath>

#include "windrow/base/text.h"
#include "windrow/programs/bfs.h"
#include "windrow/programs/cdlp.h"
#include "windrow/programs/common_neighbors.h"
#include "windrow/programs/kcore.h"
#include "windrow/programs/line/line.h"
#include "windrow/programs/louvain.h"
#include "windrow/programs/pagerank.h"
#include "windrow/programs/scc.h"
#include "windrow/programs/sssp.h"
#include "windrow/programs/triangles.h"
#include "windrow/programs/wcc.h"
#include "windrow/python/binding/session.h"
#include "windrow/storage/store/column.h"

namespace windrow::python {
namespace {

template <class Out, class T>
std::vector<Out> by_rank(Engine& engine, const VertexState<T>& state) {
  engine.release_memory();
  ColumnReader<uint64_t> vertices(engine.workspace(), engine.store(), Part::kVertices);
  std::vector<Out> values(state.size());
  for (Out& value : values)
    value = static_cast<Out>(state.get(static_cast<Vertex>(vertices.next())));
  return values;
}

/// `program(engine)` returns a `VertexState`.
template <class Out, class Program>
Array<Out> values_from(Graph& self, const Program& program) {
  return to_numpy(self.use([&](Session& session) {
    return by_rank<Out>(session.engine, program(session.bare_engine()));
  }));
}

Vertex vertex_at(Graph& self, int64_t rank) {
  return self.use([&](Session& session) {
    Engine& engine = session.bare_engine();
    ColumnReader<uint64_t> vertices(engine.workspace(), engine.store(), Part::kVertices);
    const uint64_t block_size = engine.graph().block_size;
    for (uint64_t block = session.checked(rank) / block_size; block > 0; --block)
      vertices.skip_block();
    return static_cast<Vertex>(vertices.next_block()[static_cast<uint64_t>(rank) % block_size]);
  });
}

/// `values` are numbers, or else rows. Python has checked all rows.
template <class T>
std::unique_ptr<EarlierResult> earlier_from(Engine& engine, const Given<int64_t>& rows,
                                            const Given<T>& values) {
  auto earlier = std::make_unique<EarlierResult>(engine);
  std::vector<KeyValue> entries;
  for (size_t i = 0, size = std::min(rows.size(), values.size()); i < size; ++i) {
    entries.push_back(
        {std::bit_cast<uint64_t>(values.data()[i]), static_cast<uint64_t>(rows.data()[i])});
    if (entries.size() < kBlockSize && i + 1 < size) continue;
    earlier->add(entries, std::is_integral_v<T>);
    entries.clear();
  }
  earlier->finish();
  return earlier;
}

struct PairColumns final : PairSink {
  void add(const PairRow& row) override {
    sources.push_back(static_cast<int64_t>(row.source));
    targets.push_back(static_cast<int64_t>(row.target));
    common.push_back(static_cast<int64_t>(row.common));
    jaccard.push_back(row.jaccard);
  }
  std::vector<int64_t> sources, targets, common;
  std::vector<double> jaccard;
};

/// `pairs` is source, target, source, target...
nb::tuple common_neighbors_of(Graph& self, const std::optional<Given<int64_t>>& pairs) {
  PairColumns found;
  self.use([&](Session& session) {
    const PairSource listed = [&](const auto& add) {
      for (size_t first = 0; first < pairs->size(); first += 2 * kBlockSize) {
        std::vector<Vertex> ranks;
        for (size_t i = first; i < std::min(first + 2 * kBlockSize, pairs->size()); ++i)
          ranks.push_back(session.checked(pairs->data()[i]));
        add(ranks);
      }
    };
    common_neighbors(session.bare_engine(), pairs ? listed : nullptr, found);
  });
  return nb::make_tuple(to_numpy(std::move(found.sources)), to_numpy(std::move(found.targets)),
                        to_numpy(std::move(found.common)), to_numpy(std::move(found.jaccard)));
}

Array<float> line_embeddings(Graph& self, uint64_t dimensions, const std::string& proximity,
                             uint64_t negatives, std::optional<uint64_t> samples,
                             double learning_rate, uint64_t seed) {
  const LineOptions options{
      dimensions,    static_cast<Proximity>(parse_choice(proximity, "both|first|second")),
      negatives,     samples,
      learning_rate, seed};
  return to_numpy(self.use([&](Session& session) {
    const Buffer<float> vectors = line(session.bare_engine(), options);
    session.engine.release_memory();
    ColumnReader<uint64_t> vertices(session.workspace, session.store, Part::kVertices);
    std::vector<float> rows(vectors.size());
    for (size_t at = 0; at < rows.size(); at += dimensions)
      std::copy_n(&vectors[vertices.next() * dimensions], dimensions, &rows[at]);
    return rows;
  }));
}

}  // namespace

void bind_programs(nb::class_<Graph>& graph) {
  graph.def(
      "pagerank",
      [](Graph& self, double damping, double tolerance, std::optional<uint64_t> iterations,
         bool delta, const std::optional<Given<int64_t>>& rows, const Given<double>& start) {
        PageRankResult result;
        auto ranks = values_from<double>(self, [&](Engine& engine) {
          const auto earlier = rows ? earlier_from(engine, *rows, start) : nullptr;
          result = pagerank(engine, {damping, tolerance, iterations, delta}, earlier.get());
          return std::move(result.ranks);
        });
        return nb::make_tuple(ranks, result.iterations, result.converged);
      },
      nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg());
  graph.def("bfs", [](Graph& self, int64_t rank) {
    const Vertex source = vertex_at(self, rank);
    auto depths = values_from<double>(self, [&](Engine& engine) { return bfs(engine, source); });
    std::replace(depths.data(), depths.data() + depths.size(), double{kUnreached}, HUGE_VAL);
    return depths;
  });
  graph.def("sssp", [](Graph& self, int64_t rank) {
    const Vertex source = vertex_at(self, rank);
    return values_from<double>(self, [&](Engine& engine) { return sssp(engine, source); });
  });
  graph.def("wcc", [](Graph& self) { return values_from<int64_t>(self, wcc); });
  graph.def("wcc_from", [](Graph& self, const Given<int64_t>& rows, const Given<int64_t>& labels) {
    return values_from<int64_t>(self, [&](Engine& engine) {
      return wcc_from(engine, *earlier_from(engine, rows, labels));
    });
  });
  graph.def("scc", [](Graph& self) { return values_from<int64_t>(self, scc); });
  graph.def("lcc", [](Graph& self) { return values_from<double>(self, lcc); });
  graph.def("kcore", [](Graph& self) { return values_from<int64_t>(self, kcore); });
  graph.def("cdlp", [](Graph& self, uint64_t iterations) {
    return values_from<int64_t>(self, [&](Engine& engine) { return cdlp(engine, iterations); });
  });
  graph.def("triangles", [](Graph& self) {
    return values_from<int64_t>(self,
                                [](Engine& engine) { return std::move(triangles(engine).counts); });
  });
  graph.def("louvain", [](Graph& self, double resolution) {
    double modularity = 0;
    auto labels = values_from<int64_t>(self, [&](Engine& engine) {
      Communities found = louvain(engine, resolution);
      modularity = found.modularity;
      return std::move(found.labels);
    });
    return nb::make_tuple(labels, modularity);
  });
  graph.def("common_neighbors", common_neighbors_of, nb::arg().none());
  graph.def("line", line_embeddings, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
            nb::arg());
}

}  // namespace windrow::python
