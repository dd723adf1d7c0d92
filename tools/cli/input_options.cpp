#include "windrow/tools/cli/input_options.h"

#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/encoding.h"

namespace windrow::cli {
namespace {

std::vector<std::string> parse_columns(const std::string& given) {
  std::vector<std::string> columns = split_at_commas(given);
  if (columns.size() > 3 || std::count(columns.begin(), columns.end(), "") > 0)
    throw UsageError(excerpt(given) + " is not like SOURCE,TARGET or SOURCE,TARGET,WEIGHT");
  return columns;
}

std::vector<Option> graph_options(ShardOptions& sharding) {
  const auto set_vertices = [&sharding](const std::string& value) {
    if (value.find_first_not_of("0123456789") != std::string::npos) {
      sharding.vertex_file = value;
    } else {
      sharding.declared_vertices = parse_count(value, 0, kMostVertices);
    }
  };
  ReadOptions& reading = sharding.reading;
  Option format =
      choice("--format", kFormatNames, std::string("One of ") + kFormatNames, reading.format);
  format.value = "F";
  return {
      flag("--undirected", "Each edge goes both ways", sharding.undirected),
      flag("--bipartite", "Sources and targets are separate sets, named left:ID and right:ID",
           reading.bipartite),
      flag("--weighted", "The column after the ids is a weight", reading.weighted),
      format,
      choice("--ids", "auto|integer|text", "Default: integers if all ids are whole numbers",
             reading.ids),
      text("--type-column", "C", "Keep this column as the type of each edge", reading.type_column),
      {"--vertices", "N|FILE", "Also the vertices 0 to N-1, or those listed in FILE", set_vertices},
      choice("--repeats", "last|sum|min|max|keep",
             "The weight of a repeated edge (default: last), or keep each", sharding.repeats),
      choice("--order", kOrderNames, "Numbering inside the store; changes speed and size only",
             sharding.order),
      choice("--compress", "none|zstd", "A second layer of compression, for slow disks",
             sharding.zstd)};
}

std::vector<Option> text_options(
    ReadOptions& reading, const char* for_bad_lines = "Count and show them, instead of stopping") {
  using Given = const std::string&;
  return {{"--columns", "S,T[,W]", "Source, target and weight: names, or positions from 1",
           [&reading](Given given) { reading.columns = parse_columns(given); }},
          {"--delimiter", "D", "tab, space, comma, semicolon, pipe, or a character",
           [&reading](Given given) { reading.delimiter = parse_delimiter(given); }},
          {"--header", "", "The first row names the columns",
           [&reading](Given) { reading.header = true; }},
          {"--no-header", "", "The first row is a record",
           [&reading](Given) { reading.header = false; }},
          integer("--skip-lines", "Leave out the first N lines of each file", reading.skip_lines),
          {"--comments", "CHARS|none", "What starts a comment line (default: #, % and //)",
           [&reading](Given given) { reading.comments = given == "none" ? "" : given; }},
          choice("--quotes", "auto|double|none", "Whether a quote at its start encloses a cell",
                 reading.quotes),
          choice("--escapes", "auto|none|backslash",
                 "Whether ids lose the escapes that Windrow writes", reading.escapes),
          {"--encoding", "NAME", "Such as windows-1252 (default: UTF-8, UTF-16 or UTF-32)",
           [&reading](Given given) {
             check_encoding(given);
             reading.encoding = given;
           }},
          choice("--decimal", "auto|point|comma", "The decimal mark of weights", reading.decimal),
          flag("--skip-bad-lines", for_bad_lines, reading.skip_bad_lines)};
}

std::vector<Option> noting_use(std::vector<Option> options, std::string& given) {
  return watched(std::move(options),
                 [&given](const Option& option, const std::string&) { given = option.names; });
}

}  // namespace

void InputOptions::add_to(Command& command, const std::string& graph_group) {
  command.add(noting_use(graph_options(sharding), given_for_graph), graph_group);
  command.add(noting_use(text_options(sharding.reading), given_for_text),
              "Text files, where detection needs help");
}

void add_text_options(Command& command, ReadOptions& reading) {
  command.add(text_options(reading), "Text files, where detection needs help");
}

void add_event_options(Command& command, EventOptions& reading, const char* for_bad_lines) {
  command.add(
      {flag("--unweighted", "Each edge weighs 1, and lines need no weight", reading.unweighted),
       flag("--bipartite", "The ends of an edge are left:ID and right:ID", reading.bipartite),
       text("--type-column", "C", "The column with the type of each edge (default: the last)",
            reading.type_column)},
      "Input");
  command.add(text_options(reading, for_bad_lines), "Text files, where detection needs help");
}

}  // namespace windrow::cli
