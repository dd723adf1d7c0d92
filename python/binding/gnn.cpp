// Passes over features. A matrix comes as an array or as the path of a `.npy` file, and a result
// goes to a new array or to a path.
#include <fmt/core.h>
#include <nanobind/stl/variant.h>

#include <deque>

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/programs/gnn/aggregate.h"
#include "windrow/programs/gnn/edge_chunks.h"
#include "windrow/programs/gnn/edge_program.h"
#include "windrow/programs/gnn/inference.h"
#include "windrow/python/binding/session.h"
#include "windrow/storage/output/npy.h"

namespace windrow::python {
namespace {

using GivenMatrix = nb::ndarray<nb::ro, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Operand = std::variant<std::string, GivenMatrix>;
using Destination = std::optional<std::string>;

/// An operand, to read by windows.
std::unique_ptr<RowInput> open_operand(Session& session, const Operand& operand,
                                       std::optional<size_t> value_size = {}) {
  if (const auto* path = std::get_if<std::string>(&operand))
    return std::make_unique<NpyRows>(session.engine, *path, value_size);
  const auto& array = std::get<GivenMatrix>(operand);
  const RowShape shape{array.shape(1), array.itemsize()};
  if (array.shape(0) != session.engine.vertex_count() || shape.columns == 0) {
    throw InputError(fmt::format(
        "the features have the shape ({}, {}) and the graph has {}; pass a row for each vertex, "
        "and shard with vertices= if some have no edge",
        array.shape(0), shape.columns,
        counted(session.engine.vertex_count(), "vertex", "vertices")));
  }
  return std::make_unique<VertexMatrix>(
      shape, static_cast<std::byte*>(const_cast<void*>(array.data())), session.ranks());
}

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

/// A result on its way to Python. Like every array that is returned, it is outside the budget.
class Result {
 public:
  /// For a program that writes by windows.
  void stream(Session& session, RowShape shape, const Destination& path,
              const std::function<void(RowOutput&)>& fill) {
    if (!path) {
      VertexMatrix array = allocate(session, shape);
      return fill(array);
    }
    OutputFile file(session.workspace, *path);
    file.write(npy_header(fmt::format("'<f{}'", shape.value_size),
                          fmt::format("({}, {})", session.engine.vertex_count(), shape.columns)));
    OrderedRows rows(shape, [&](Bytes bytes) { file.write(bytes); });
    fill(rows);
    file.commit();
  }

  /// For a pass over the edges.
  void gather(Session& session, RowShape shape, size_t panel, const Destination& path,
              const std::function<void(VertexMatrix&)>& fill) {
    VertexMatrix matrix =
        path ? VertexMatrix(session.engine, shape, panel) : allocate(session, shape);
    if (!path) matrix.cut(panel);
    fill(matrix);
    if (path)
      stream(session, shape, path,
             [&](RowOutput& rows) { map_rows(session.engine, {&matrix}, {&rows}); });
  }

  nb::object to_python() && {
    if (!values_) return nb::none();
    const nb::capsule owner(
        values_.get(), [](void* held) noexcept { delete static_cast<Buffer<std::byte>*>(held); });
    return nb::cast(nb::ndarray<nb::numpy>(
        values_.release()->data(), {rows_, shape_.columns}, owner, {},
        shape_.value_size == sizeof(float) ? nb::dtype<float>() : nb::dtype<double>()));
  }

 private:
  VertexMatrix allocate(Session& session, RowShape shape) {
    static MemoryBudget unlimited(UINT64_MAX);
    shape_ = shape;
    rows_ = session.engine.vertex_count();
    values_ =
        std::make_unique<Buffer<std::byte>>(unlimited, std::max<size_t>(rows_ * shape.bytes(), 1));
    return {shape, values_->data(), session.ranks()};
  }

  RowShape shape_;
  size_t rows_ = 0;
  std::unique_ptr<Buffer<std::byte>> values_;
};

template <class Body>
nb::object result_of(Graph& self, const Body& body) {
  Result result;
  self.use([&](Session& session) { body(session, result); });
  return std::move(result).to_python();
}

Aggregation aggregation_named(const std::string& name) {
  return static_cast<Aggregation>(parse_choice(name, kAggregationNames));
}

nb::object one_hop(Graph& self, const Operand& features, const std::string& op, bool weights,
                   bool transposed, const Destination& path) {
  return result_of(self, [&](Session& session, Result& result) {
    const size_t value_size = open_operand(session, features)->shape().value_size;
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
  return result_of(self, [&](Session& session, Result& result) {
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
  graph.def(
      "aggregate",
      [](Graph& self, const Operand& features, const std::string& op, uint64_t hops, bool keep_hops,
         double teleport, const Destination& out) {
        const AggregateOptions options{aggregation_named(op), hops, keep_hops, teleport};
        options.check();
        return result_of(self, [&](Session& session, Result& result) {
          Engine& engine = session.bare_engine();
          const auto input = open_operand(session, features);
          result.stream(session, options.result_for(input->shape()), out,
                        [&](RowOutput& rows) { aggregate(engine, *input, options, rows); });
        });
      },
      any, any, any, any, any, path);
  graph.def(
      "gnn",
      [](Graph& self, const std::string& model_path, const Operand& features,
         const Destination& out) {
        return result_of(self, [&](Session& session, Result& result) {
          Engine& engine = session.bare_engine();
          const auto model = load_model(session.workspace, model_path);
          const auto input = open_operand(session, features, sizeof(float));
          result.stream(session, {model->outputs()}, out,
                        [&](RowOutput& rows) { infer(engine, *model, *input, rows); });
        });
      },
      any, any, path);
  graph.def("check_features", [](Graph& self, const std::string& features) {
    self.use([&](Session& session) { open_operand(session, features); });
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
    return std::min(self.fixed().workspace.memory.limit() / 16,
                    self.fixed().engine.options().largest_state);
  });
}

}  // namespace windrow::python
