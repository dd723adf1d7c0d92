// The passes over features that windrow.torch is built on.
#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/programs/gnn/edge_chunks.h"
#include "windrow/programs/gnn/edge_program.h"
#include "windrow/python/binding/matrices.h"
#include "windrow/storage/input/features/feature_table.h"

namespace windrow::python {
namespace {

/// An operand, to pass over with the edges. With `cuts`, in the panels that suit the budget.
std::unique_ptr<VertexMatrix> load_operand(Session& session, const Operand& operand, bool cuts) {
  std::unique_ptr<RowInput> input = open_operand(session, operand);
  const RowShape shape = input->shape();
  const bool given = std::holds_alternative<GivenMatrix>(operand);
  const size_t panel = cuts ? cheapest_panel(session.engine, shape, given) : shape.columns;
  if (given) {
    std::unique_ptr<VertexMatrix> matrix(static_cast<VertexMatrix*>(input.release()));
    matrix->cut(panel);
    return matrix;
  }
  auto matrix = std::make_unique<VertexMatrix>(session.engine, shape, panel);
  map_rows(session.engine, {input.get()}, {matrix.get()});
  return matrix;
}

Aggregation aggregation_named(const std::string& name) {
  return static_cast<Aggregation>(parse_choice(name, kAggregationNames));
}

nb::object one_hop(Graph& self, const Operand& features, const std::string& op, bool weights,
                   bool transposed, const Destination& path) {
  return result_of(self, [&](Session& session, MatrixResult& result) {
    const auto [columns, value_size] = open_operand(session, features)->shape();
    agree_on_pass(session,
                  fmt::format("{} {} {} {} {}", op, weights, transposed, columns, value_size));
    const Aggregator& aggregator = session.aggregator(aggregation_named(op), value_size, weights);
    Engine& graph = transposed ? session.reversed(Access::kFetchAndScan) : session.engine;
    const auto from = load_operand(session, features, true);
    result.gather(session, from->shape(), from->panel_columns(), path, [&](VertexMatrix& to) {
      transposed ? aggregator.apply_transposed(graph, *from, to) : aggregator.apply(*from, to);
    });
  });
}

nb::object run_edge_program(Graph& self, const EdgeProgram& program,
                            const std::vector<Operand>& sources,
                            const std::vector<Operand>& targets, size_t value_size, bool transposed,
                            const Destination& path) {
  return result_of(self, [&](Session& session, MatrixResult& result) {
    std::string pass = fmt::format("{} {} {}", transposed, program.result_columns(), value_size);
    for (const Operand& source : sources)
      pass += fmt::format(" {}", open_operand(session, source)->shape().bytes());
    agree_on_pass(session, pass);
    Engine& graph = transposed ? session.reversed(Access::kFetchAndScan) : session.engine;
    std::vector<std::unique_ptr<VertexMatrix>> held;
    const auto load_all = [&](const std::vector<Operand>& operands) {
      std::vector<const VertexMatrix*> matrices;
      matrices.reserve(operands.size());
      for (const Operand& operand : operands)
        matrices.push_back(held.emplace_back(load_operand(session, operand, false)).get());
      return matrices;
    };
    const auto from = load_all(sources);
    const auto own = load_all(targets);
    const RowShape shape{program.result_columns(), value_size};
    result.gather(session, shape, shape.columns, path,
                  [&](VertexMatrix& to) { program.run(graph, from, own, to); });
  });
}

void bind_edge_program(nb::module_& module) {
  nb::class_<EdgeProgram>(module, "EdgeProgram")
      .def("__init__",
           [](EdgeProgram* self, const std::string& reduction, bool self_loops) {
             const auto chosen = static_cast<Reduction>(parse_choice(reduction, "sum|max|min"));
             new (self) EdgeProgram();
             self->reduction = chosen;
             self->self_loops = self_loops;
           })
      .def_rw("results", &EdgeProgram::results)
      .def("source", &EdgeProgram::source)
      .def("target", &EdgeProgram::target)
      .def("weight", &EdgeProgram::weight)
      .def("constant", &EdgeProgram::constant)
      .def("spread", &EdgeProgram::spread)
      .def("fold", &EdgeProgram::fold)
      .def("apply",
           [](EdgeProgram& self, const std::string& name, const std::vector<size_t>& operands) {
             return self.apply(static_cast<Arithmetic>(parse_choice(
                                   name, "add|sub|mul|div|equal|where|exp|sigmoid|tanh")),
                               operands);
           });
}

}  // namespace

void bind_gnn(nb::module_& module, nb::class_<Graph>& graph) {
  bind_edge_program(module);
  const auto any = nb::arg();
  const auto path = nb::arg().none();
  graph.def("hop", one_hop, any, any, any, any, path);
  graph.def("run_edge_program", run_edge_program, any, any, any, any, any, path);
  graph.def("check_features", [](Graph& self, const std::string& features) {
    self.use([&](Session& session) { open_operand(session, features); });
  });
  module.def("is_feature_table", [](const std::string& features) {
    return is_feature_table(system_files(), features);
  });
  graph.def("copy_feature_table",
            [](Graph& self, const std::string& table, const std::string& npy) {
              self.use([&](Session& session) {
                session.engine.memory().empty_caches();
                copy_feature_table(session.workspace, session.store, table,
                                   *session.workspace.files->create(npy));
              });
            });
  graph.def("write_edge_chunks", [](Graph& self, const std::vector<Vertex>& bounds, bool self_loops,
                                    const std::string& out) {
    return self.use([&](Session& session) {
      OutputFile file(session.workspace, out);
      return write_edge_chunks(session.engine, bounds, self_loops, file);
    });
  });
  graph.def("temp_folder", [](const Graph& self) { return self.fixed().workspace.temp_folder(); });
  graph.def("chunk_memory", [](const Graph& self) {
    return self.fixed().workspace.memory.standing_share(
        {Priority::kMinor, self.fixed().engine.reader().options().largest_state});
  });
}

}  // namespace windrow::python
