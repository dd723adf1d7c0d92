#include <nanobind/stl/tuple.h>

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/python/binding/batches.h"
#include "windrow/python/binding/given_options.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow::python {
namespace {

/// `given` has the keywords of `windrow.shard`.
ShardOptions shard_options(const GivenOptions& given) {
  ShardOptions options;
  options.reading = given.reading();
  given.take("ignores_weights", options.reading.ignores_weights);
  given.take("columns_are_names", options.reading.columns_are_names);
  given.take("inputs", options.inputs);
  given.take("undirected", options.undirected);
  given.take("declared_vertices", options.declared_vertices);
  given.take("vertex_file", options.vertex_file);
  given.take("force", options.replace);
  given.take("widest_interval", options.layout.widest_interval);
  given.choose("repeats", "last|sum|min|max|keep", options.repeats);
  given.choose("order", kOrderNames, options.order);
  given.choose("compress", "none|zstd", options.zstd);
  return options;
}

}  // namespace

void bind_shard(nb::module_& module) {
  module.def(
      "shard", [](const std::string& path, const nb::dict& given, const Resources& resources) {
        ShardOptions options = shard_options(GivenOptions(given));
        const nb::object batches = given["batches"];
        NotedWorkspace workspace(resources);
        options.source = [&](RecordSink& sink) {
          read_batches(workspace, batches, options.reading, sink);
        };
        workspace.notes.strict = nb::cast<bool>(given["strict"]);
        const ShardReport report = run_released([&] { return shard(workspace, options, path); });
        if (report.skipped_lines > 0)
          workspace.notes.note("skipped " + counted(report.skipped_lines, "bad line", "bad lines"));
        std::vector<std::string> formats;
        for (const std::string& format : report.formats) formats.push_back(printable(format));
        return std::tuple(formats, workspace.notes.take(), workspace.notes.take_warnings());
      });

  module.def("find_columns", [](const std::vector<std::string>& names, bool weighted) {
    const std::vector<std::string_view> header(names.begin(), names.end());
    std::vector<size_t> ends = named_ends(header);
    if (ends.empty()) ends = vertex_columns(header);
    if (ends.size() != 2) ends = unexplained_columns(header);
    return std::tuple(ends, weight_column(header, weighted));
  });
}

}  // namespace windrow::python
