// The operators of forward push, for a loop in Python. They take id indexes, and need no graph.
#include "windrow/programs/ppr/push_state.h"

#include "windrow/python/binding/queries.h"
#include "windrow/python/binding/session.h"

namespace windrow::python {

void bind_push_state(nb::module_& module) {
  using Stepwise = Guarded<PushState>;
  const auto to_indexes = [](const std::vector<Vertex>& vertices) {
    return to_numpy(std::vector<int64_t>(vertices.begin(), vertices.end()));
  };
  nb::class_<Stepwise>(module, "PushState")
      .def("__init__",
           [](Stepwise* self, Vertex source, const PprOptions& options) {
             new (self) Stepwise(std::in_place, options, source);
           })
      .def("unweighed",
           [to_indexes](Stepwise& self) {
             return to_indexes(self.use([](const PushState& state) { return state.unweighed(); }));
           })
      .def("pop",
           [to_indexes](Stepwise& self, const Given<double>& out_weights) {
             return to_indexes(
                 self.use([&](PushState& state) { return state.pop(span_of(out_weights)); }));
           })
      .def("push",
           [](Stepwise& self, const Given<Vertex>& sources, const Given<int64_t>& offsets,
              const Given<Vertex>& targets, const Given<double>& weights) {
             const auto ends = span_of(offsets);
             if (ends.size() != sources.size() + 1 || ends[0] != 0 ||
                 !std::is_sorted(ends.begin(), ends.end()) ||
                 static_cast<size_t>(ends.back()) != targets.size() ||
                 (weights.size() != 0 && weights.size() != targets.size())) {
               throw UsageError(
                   "the arrays of these edge lists do not fit together; pass what neighbors() "
                   "returns");
             }
             self.use([&](PushState& state) {
               for (size_t i = 0; i < sources.size(); ++i) {
                 const auto first = static_cast<size_t>(ends[i]);
                 const auto count = static_cast<size_t>(ends[i + 1]) - first;
                 state.push(sources.data()[i], span_of(targets).subspan(first, count),
                            weights.size() == 0 ? std::span<const double>()
                                                : span_of(weights).subspan(first, count));
               }
             });
           })
      .def("entries", [](Stepwise& self) {
        std::vector<int64_t> id_indexes;
        std::vector<double> scores;
        std::vector<double> residuals;
        self.use([&](const PushState& state) {
          for (const auto& [id_index, entry] : state.entries()) {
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
