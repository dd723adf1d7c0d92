#include "windrow/storage/update/update.h"

#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>

#include "windrow/engine/derived/derived_graph.h"
#include "windrow/python/binding/batches.h"
#include "windrow/python/binding/given_options.h"
#include "windrow/storage/input/records/two_sides.h"

namespace windrow::python {
namespace {

/// Turns records into events that add them, or that delete them.
class RecordEvents final : public RecordSink {
 public:
  RecordEvents(const Manifest& graph, const EventOptions& options, bool adds, const EventSink& sink)
      : graph_(graph),
        parser_(graph, options, silence_),
        weighted_(!options.unweighted),
        adds_(adds),
        sink_(sink) {}

  void add_edges(const RecordBatch& batch) override { add(batch, 2); }
  void add_vertices(const RecordBatch& batch) override { add(batch, 1); }

 private:
  VertexName name_of(const RecordBatch& batch, Id id, std::string& digits) const {
    if (batch.id_type == IdType::kText) return parser_.name_of(batch.text_at(id));
    if (batch.id_type == graph_.id_type) return {id};
    return parser_.name_of(digits = id_text(id, batch.id_type));
  }

  void add(const RecordBatch& batch, size_t ends) {
    using enum Event::Kind;
    Event event{ends == 2 ? (adds_ ? kAddEdge : kDeleteEdge)
                          : (adds_ ? kAddVertex : kDeleteVertex)};
    std::array<std::string, 2> digits;
    for (size_t i = 0; i * ends < batch.ids.size(); ++i, ++row_) {
      try {
        for (size_t end = 0; end < ends; ++end)
          event.ends[end] = name_of(batch, batch.ids[i * ends + end], digits[end]);
        if (ends == 2 && !graph_.edge_types.empty())
          event.type = parser_.type_named(batch.types.empty() ? "" : batch.text_at(batch.types[i]));
        if (event.kind == kAddEdge && weighted_)
          event.weight = batch.weights.empty() ? parser_.default_weight() : batch.weights[i];
      } catch (const Fault& fault) {
        throw InputError(std::string(adds_ ? "add" : "delete") + (ends == 2 ? "" : "_vertices") +
                         ", row " + std::to_string(row_) + ": " + fault.cause + "; fix it");
      }
      sink_(event);
    }
  }

  Progress silence_;
  const Manifest& graph_;
  EventParser parser_;
  bool weighted_;
  bool adds_;
  const EventSink& sink_;
  uint64_t row_ = 0;
};

std::map<std::string, uint64_t> figures_of(const UpdateReport& report) {
  std::map<std::string, uint64_t> figures{{"events", report.events},
                                          {"skipped_lines", report.skipped_lines}};
  if (report.counts) {
    for (const auto& [name, count] : report.counts->by_name()) figures[name] = count;
  }
  return figures;
}

}  // namespace

void bind_update(nb::module_& module) {
  nb::class_<EventOptions>(module, "EventOptions")
      .def("__init__", [](EventOptions* self, const nb::dict& given, bool unweighted) {
        new (self) EventOptions{GivenOptions(given).reading(), unweighted};
      });

  // Each of `batches` says whether it adds, and has an iterator.
  module.def("update", [](const std::string& path, const std::vector<std::string>& files,
                          const std::vector<std::pair<bool, nb::handle>>& batches,
                          const EventOptions& reading, bool defer, bool compacts, bool strict,
                          const Resources& resources) {
    NotedWorkspace workspace(resources);
    const auto source = [&](const Manifest& graph, const EventSink& sink) {
      for (const auto& [adds, iterator] : batches) {
        RecordEvents events(graph, reading, adds, sink);
        TwoSides sides(events, IdReading::kAuto);
        read_batches(workspace, iterator, reading,
                     reading.bipartite ? static_cast<RecordSink&>(sides) : events);
      }
    };
    workspace.notes.strict = strict;
    const UpdateReport report = run_released([&] {
      return update(workspace, path, {files, reading, source, defer, compacts});
    });
    return std::tuple(figures_of(report), workspace.notes.take(), workspace.notes.take_warnings());
  });
  module.def("find_operation", [](const std::vector<std::string>& names) {
    const auto found = std::ranges::find_if(names, names_operation);
    return found != names.end() ? std::optional(*found) : std::nullopt;
  });
  module.def("prepare", [](const std::string& path, bool reversed, const Resources& resources) {
    NotedWorkspace workspace(resources);
    run_released([&] {
      return prepare(workspace, path,
                     reversed ? PreparedKind::kReversed : PreparedKind::kUndirected);
    });
  });
  module.def("compact", [](const std::string& path, const Resources& resources) {
    NotedWorkspace workspace(resources);
    return run_released([&] { return compact(workspace, path); });
  });
}

}  // namespace windrow::python
