// The operators of forward push, for a loop in Python.
#include "windrow/programs/ppr/push_state.h"

#include "windrow/python/binding/session.h"

namespace windrow::python {
namespace {

/// A `PushState` over id indexes. Its graph guards it.
struct Stepwise {
  Graph& graph;
  std::unique_ptr<PushState> state;
};

}  // namespace

void bind_push_state(nb::module_& module) {
  nb::class_<Stepwise>(module, "PushState")
      .def(
          "__init__",
          [](Stepwise* self, Graph& graph, int64_t source, const PprOptions& options) {
            new (self) Stepwise{
                graph, graph.use([&](Session& session) {
                  return std::make_unique<PushState>(
                      options, session.checked(source),
                      [&session, per_edge = options.per_edge](Vertex id_index) {
                        const double weight = session.out_weights()[session.vertices()[id_index]];
                        return per_edge && weight > 0 && session.out_weights().weighted()
                                   ? session.degree(id_index, false)
                                   : weight;
                      });
                })};
          },
          nb::keep_alive<1, 2>())
      .def("pop",
           [](Stepwise& self) {
             const std::vector<Vertex> id_indexes =
                 self.graph.use([&](Session&) { return self.state->pop(); });
             return to_numpy(std::vector<int64_t>(id_indexes.begin(), id_indexes.end()));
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
        std::vector<int64_t> id_indexes;
        std::vector<double> scores;
        std::vector<double> residuals;
        self.graph.use([&](Session&) {
          for (const auto& [id_index, entry] : self.state->entries()) {
            id_indexes.push_back(id_index);
            scores.push_back(entry.score);
            residuals.push_back(entry.residual);
          }
        });
        return nb::make_tuple(to_numpy(std::move(id_indexes)), to_numpy(std::move(scores)),
                              to_numpy(std::move(residuals)));
      });
}

}  // namespace windrow::python
