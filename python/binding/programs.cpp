// The registry's programs: their descriptions, and one method that runs any of them.
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/collected_run.h"
#include "windrow/programs/registry.h"
#include "windrow/programs/structure/subgraph.h"
#include "windrow/python/binding/matrices.h"

namespace windrow::python {
namespace {

/// The members of a `ProgramInput`.
using GivenInput =
    std::tuple<std::string, std::optional<Given<int64_t>>, std::optional<Given<uint64_t>>>;

/// It takes features from an array too, and can write a matrix to a file.
class PythonRun final : public CollectedRun {
 public:
  PythonRun(Session& session, const std::optional<Operand>& given, const Destination& out,
            MatrixResult& matrix)
      : CollectedRun(session.bare_engine()),
        session_(session),
        features_(given),
        out_(out),
        matrix_(matrix) {}

  std::unique_ptr<RowInput> features(const ProgramInput& /*input*/,
                                     std::optional<size_t> value_size) override {
    return open_operand(session_, features_.value(), value_size);
  }
  void write_matrix(RowShape shape, const std::function<void(RowOutput&)>& fill) override {
    matrix_.stream(session_, shape, out_, fill);
  }

 private:
  Session& session_;
  const std::optional<Operand>& features_;
  const Destination& out_;
  MatrixResult& matrix_;
};

const char* kind_of(const TableColumn& column) {
  if (column.kind == CellKind::kIdIndex) return column.is_optional ? "optional id" : "id";
  return column.kind == CellKind::kReal ? "real" : "count";
}

nb::dict run_builtin(Graph& self, const std::string& name,
                     const std::map<std::string, std::string>& settings,
                     const std::map<std::string, GivenInput>& inputs,
                     const std::optional<Operand>& features, const Destination& out) {
  const BuiltinProgram program = builtin_program(name);
  for (const auto& [key, text] : settings) program.option(key).set(text);
  for (const auto& [key, given] : inputs) {
    const auto& [text, id_indexes, cells] = given;
    ProgramInput& input = *program.option(key).input;
    input.text = text;
    if (id_indexes) input.id_indexes = span_of(*id_indexes);
    if (cells) input.cells = span_of(*cells);
  }
  if (program.check) program.check();

  MatrixResult matrix;
  std::vector<std::string> notes;
  CollectedResult result = self.use([&](Session& session) {
    PythonRun run(session, features, out, matrix);
    program.perform(run);
    notes = session.workspace.notes.take();
    for (const std::string& text : session.workspace.notes.take_warnings()) run.warn(text);
    return std::move(run.result);
  });

  nb::list columns;
  for (size_t i = 0; i < result.cells.size(); ++i)
    columns.append(nb::make_tuple(result.columns[i].name, kind_of(result.columns[i]),
                                  to_numpy(std::move(result.cells[i]))));
  nb::dict outcome;
  outcome["columns"] = columns;
  outcome["vectors"] = nb::make_tuple(to_numpy(std::move(result.vectors)), result.shape.columns,
                                      result.shape.value_size);
  outcome["matrix"] = std::move(matrix).to_python();
  outcome["figures"] = result.figures;
  outcome["warnings"] = result.warnings;
  outcome["notes"] = notes;
  return outcome;
}

nb::dict describe(const ProgramOption& option) {
  nb::dict entry;
  entry["key"] = option.key;
  entry["keyword"] = keyword_for(option.key);
  entry["help"] = option.help;
  entry["type"] = option.type;
  entry["placeholder"] = option.placeholder;
  entry["default"] = option.initial;
  entry["required"] = option.is_required;
  entry["positional"] = option.is_positional;
  entry["in_command"] = option.front_end != FrontEnd::kPython;
  entry["in_python"] = option.front_end != FrontEnd::kCommand;
  return entry;
}

/// Returns the warnings.
std::vector<std::string> write_subgraph_of(Graph& self, const std::string& path,
                                           const std::optional<Given<int64_t>>& id_indexes,
                                           const std::vector<std::string>& types,
                                           std::optional<double> min_weight,
                                           std::optional<uint64_t> min_core, bool largest_component,
                                           bool replace) {
  SubgraphOptions options{{}, types, min_weight, min_core, largest_component, replace, {}};
  return self.use([&](Session& session) {
    Engine& engine = session.bare_engine();
    if (id_indexes)
      options.vertices = std::bind_front(add_vertices_at, std::ref(engine), span_of(*id_indexes));
    subgraph(engine, options, path);
    return session.workspace.notes.take_warnings();
  });
}

nb::dict describe(const BuiltinProgram& program) {
  constexpr std::array kFamilies{"analytics", "queries", "features"};
  constexpr std::array kResults{"values", "rows", "embeddings", "matrix"};
  nb::list options;
  for (const ProgramOption& option : program.options) options.append(describe(option));
  nb::list columns;
  for (const TableColumn& column : program.columns) columns.append(column.name);
  const VertexMemory& memory = program.memory;
  nb::dict entry;
  entry["name"] = program.name;
  entry["family"] = kFamilies[static_cast<size_t>(program.family)];
  entry["summary"] = program.summary;
  entry["description"] = program.description;
  entry["options"] = options;
  entry["result"] = kResults[static_cast<size_t>(program.result)];
  entry["columns"] = columns;
  entry["memory"] = nb::make_tuple(memory.bytes, memory.with_weights, memory.paged);
  entry["work"] = program.work;
  entry["checkpoints"] = program.checkpoints;
  entry["ranks"] = program.on_ranks != OnRanks::kRefused;
  entry["method"] = program.python ? program.python->name : keyword_for(program.name);
  entry["returns"] = program.python ? program.python->returns : "";
  return entry;
}

}  // namespace

void bind_programs(nb::module_& module, nb::class_<Graph>& graph) {
  module.def("programs", [] {
    nb::list programs;
    for (const BuiltinProgram& program : builtin_programs()) programs.append(describe(program));
    return programs;
  });
  graph.def("run", run_builtin, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
            nb::arg().none());
  graph.def("write_subgraph", write_subgraph_of, nb::arg(), nb::arg().none(), nb::arg(),
            nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg());
}

}  // namespace windrow::python
