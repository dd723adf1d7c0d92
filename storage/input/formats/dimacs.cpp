// DIMACS and PACE: `p PROBLEM VERTICES EDGES`, then lines `a U V WEIGHT` (arcs), `e U V` or `U V`.
#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/header_lines.h"

namespace windrow {

Understood read_dimacs(Reading& reading, InputStream& input) {
  // Lines that start with n describe a vertex, such as the source of a flow problem.
  const CommentRule comments{"cn"};
  const auto problem = peek_words(input, comments);
  const bool two_sided = problem.size() >= 5 && problem[1] == "ocr";
  if (problem.size() < 4 || problem[0] != "p" || problem[1] == "cnf")
    input.refuse_line(
        "expected a graph's problem line, such as \"p sp 100 500\"; fix it, or check " +
        option("format"));
  uint64_t vertices = declared_vertices(input, problem[2]);
  if (two_sided)
    vertices =
        declared_vertices(input, std::to_string(vertices + declared_vertices(input, problem[3])));
  const uint64_t edges = declared_count(input, problem[two_sided ? 4 : 3], "edges");
  const std::string kind = printable(problem[1].substr(0, 16));
  input.skip_line();

  const auto first = peek_words(input, comments);
  char tag = kind == "sp" || kind == "max" ? 'a' : '\0';
  if (!first.empty() && (first[0] == "a" || first[0] == "e")) tag = first[0][0];
  const size_t source = tag != 0 ? 1 : 0;
  TableLayout layout = numbered_layout(input, comments, source + (kind == "sp" ? 3 : 2));
  layout.tag = tag;
  layout.ids = {source, source + 1};
  layout.counts = {vertices, vertices};
  // The arcs of a minimum-cost problem have bounds before their cost.
  if (takes_weights(input, reading.options, layout.columns > source + 2))
    layout.weight = layout.columns - 1;

  check_count(input, edges,
              reading.tables.read(input, layout, reading.options.skip_bad_lines, reading.sink),
              "edges");
  reading.sink.declare_vertices(1, vertices);
  return {fmt::format("{}, problem {}", tag != 0 ? "DIMACS" : "PACE", kind), tag != 'a',
          layout.weight.has_value()};
}

}  // namespace windrow
