#include <nanobind/stl/tuple.h>

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/python/binding/batches.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow::python {
namespace {

/// `given` has the keywords of `windrow.shard`, with every one present.
ShardOptions shard_options(const nb::dict& given) {
  const auto take = [&]<class T>(const char* name, T& target) {
    if (!given[name].is_none() && !nb::try_cast(given[name], target))
      throw UsageError(std::string(name) + " has the wrong type or range");
  };
  const auto choose = [&]<class Enum>(const char* name, const std::string& choices, Enum& target) {
    std::string word = choices.substr(0, choices.find('|'));
    take(name, word);
    target = static_cast<Enum>(parse_choice(word, choices));
  };
  ShardOptions options;
  ReadOptions& reading = options.reading;
  take("inputs", options.inputs);
  take("undirected", options.undirected);
  take("bipartite", reading.bipartite);
  take("declared_vertices", options.declared_vertices);
  take("vertex_file", options.vertex_file);
  take("force", options.replace);
  take("widest_interval", options.layout.widest_interval);
  choose("repeats", "last|sum|min|max|keep", options.repeats);
  choose("order", kOrderNames, options.order);
  choose("compress", "none|zstd", options.zstd);
  choose("format", kFormatNames, reading.format);
  choose("ids", "auto|integer|text", reading.ids);
  choose("decimal", "auto|point|comma", reading.decimal);
  choose("quotes", "auto|double|none", reading.quotes);
  take("weighted", reading.weighted);
  take("columns", reading.columns);
  take("type_column", reading.type_column);
  take("header", reading.header);
  take("skip_lines", reading.skip_lines);
  take("comments", reading.comments);
  take("encoding", reading.encoding);
  take("skip_bad_lines", reading.skip_bad_lines);
  std::string delimiter;
  take("delimiter", delimiter);
  if (!delimiter.empty()) reading.delimiter = parse_delimiter(delimiter);
  if (!reading.encoding.empty()) check_encoding(reading.encoding);
  return options;
}

}  // namespace

void bind_shard(nb::module_& module) {
  module.def(
      "shard", [](const std::string& path, const nb::dict& given, const Resources& resources) {
        ShardOptions options = shard_options(given);
        const nb::object batches = given["batches"];
        options.source = [&](RecordSink& sink) { read_batches(batches, sink); };
        NotedWorkspace workspace(resources);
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
