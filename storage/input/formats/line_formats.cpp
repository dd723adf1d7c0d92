// Small formats with a vertex or an edge on each line: N-Triples, GDF, TGF, LGL and TNTP.
#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/escapes.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/named_graph.h"
#include "windrow/storage/input/table/header_finder.h"

namespace windrow {
namespace {

/// Calls `read(line)` for each line that is not blank, trimmed. It may throw a `Fault`.
template <class Read>
void for_each_line(InputStream& input, NamedGraph& graph, const Read& read) {
  for (; const auto line = input.peek_line(); input.skip_line()) {
    check_interrupt();
    if (!trimmed(*line).empty()) graph.at_line([&] { read(trimmed(*line)); });
  }
}

/// Takes an IRI, which it returns without its brackets, or a blank node.
std::string take_term(std::string_view& line) {
  const bool is_iri = line.starts_with('<');
  size_t end = is_iri ? line.find('>') : std::min(line.find_first_of(" \t<"), line.size());
  if (end == std::string_view::npos || (!is_iri && !line.starts_with("_:")))
    throw Fault{"expected an IRI or a blank node, found " + excerpt(line)};
  if (!is_iri && line[end - 1] == '.') --end;
  const std::string_view term = is_iri ? line.substr(1, end - 1) : line.substr(0, end);
  line = trimmed(line.substr(is_iri ? end + 1 : end));
  return without_unicode_escapes(term);
}

/// GDF quotes a cell with either kind of quote.
std::vector<std::string_view> gdf_cells(std::string_view line) {
  std::vector<std::string_view> cells;
  while (true) {
    line = trimmed(line);
    const bool quoted = line.starts_with('\'') || line.starts_with('"');
    const size_t close = quoted ? line.find(line[0], 1) : 0;
    if (close == std::string_view::npos) throw Fault{"a quote is never closed in " + excerpt(line)};
    const size_t end = line.find(',', close);
    cells.push_back(quoted ? line.substr(1, close - 1) : trimmed(line.substr(0, end)));
    if (end == std::string_view::npos || cells.size() == kMostColumns) return cells;
    line.remove_prefix(end + 1);
  }
}

void require_words(std::span<const std::string_view> words, size_t least, size_t most) {
  if (words.size() < least || words.size() > most)
    throw Fault{fmt::format(
        "expected {} {}, found {}", words.size() < least ? "at least" : "at most",
        counted(words.size() < least ? least : most, "column", "columns"), words.size())};
}

}  // namespace

Understood read_ntriples(Reading& reading, InputStream& input) {
  NamedGraph graph(reading, input);
  const std::string& type_column = reading.options.type_column;
  if (!type_column.empty() && type_column != "2")
    input.refuse("a triple's relation is its column 2; pass " + option("type-column", "2"));
  uint64_t literals = 0;
  for_each_line(input, graph, [&](std::string_view line) {
    if (line[0] == '#') return;
    const std::string subject = take_term(line);
    const std::string relation = take_term(line);
    if (line.starts_with('"')) {
      ++literals;
      return graph.add_vertex(subject);
    }
    const std::string object = take_term(line);
    if (line.starts_with('<') || line.starts_with("_:")) take_term(line);  // The graph of a quad.
    if (!line.starts_with('.') || (line.size() > 1 && !trimmed(line.substr(1)).starts_with('#')))
      throw Fault{"expected one triple and a full stop, found " + excerpt(line) +
                  " after the triple"};
    if (!type_column.empty()) graph.offer(type_column, relation);
    graph.add_edge(subject, object, true);
  });
  if (literals > 0)
    reading.note(counted(literals, "triple has", "triples have") +
                 " a literal as the object, and no edge");
  if (type_column.empty())
    reading.note("the relations are ignored; " + option("type-column", "2") + " keeps them");
  return graph.finish("N-Triples");
}

Understood read_gdf(Reading& reading, InputStream& input) {
  NamedGraph graph(reading, input);
  std::vector<std::string> names;  // Of the edges' columns, once they have begun.
  for_each_line(input, graph, [&](std::string_view line) {
    const std::string start = lower_case(line.substr(0, 8));
    if (start == "nodedef>") return names.clear();
    if (start == "edgedef>") {
      names.clear();
      for (const std::string_view cell : gdf_cells(line.substr(8)))
        names.emplace_back(cell.substr(0, cell.find(' ')));
      return;
    }
    const auto cells = gdf_cells(line);
    if (names.empty()) return graph.add_vertex(cells[0]);
    require_words(cells, 2, names.size());
    bool directed = false;
    for (size_t i = 2; i < cells.size(); ++i) {
      if (lower_case(names[i]) == "directed") {
        directed = lower_case(cells[i]) == "true";
      } else {
        graph.offer(names[i], cells[i]);
      }
    }
    graph.add_edge(cells[0], cells[1], directed);
  });
  return graph.finish("GDF");
}

Understood read_tgf(Reading& reading, InputStream& input) {
  NamedGraph graph(reading, input);
  bool has_edges = false;
  for_each_line(input, graph, [&](std::string_view line) {
    const auto words = words_of(line);
    if (line == "#") {
      has_edges = true;
    } else if (!has_edges) {
      graph.add_vertex(words[0]);
    } else {
      require_words(words, 2, SIZE_MAX);
      const std::string_view label = trimmed({words[1].end(), line.end()});
      if (!label.empty())
        reading.options.weighted ? graph.offer_weight(label) : graph.offer("label", label);
      graph.add_edge(words[0], words[1], true);
    }
  });
  if (!has_edges)
    input.refuse("no line `#` stands between the vertices and the edges; add it, or pass " +
                 option("format", "text"));
  return graph.finish("TGF");
}

Understood read_lgl(Reading& reading, InputStream& input) {
  NamedGraph graph(reading, input);
  std::string source;
  for_each_line(input, graph, [&](std::string_view line) {
    if (line[0] == '#') return graph.add_vertex(source = trimmed(line.substr(1)));
    const auto words = words_of(line);
    require_words(words, 1, 2);
    if (words.size() == 2) graph.offer_weight(words[1]);
    graph.add_edge(source, words[0], false);
  });
  return graph.finish("LGL", true);
}

Understood read_tntp(Reading& reading, InputStream& input) {
  NamedGraph graph(reading, input);
  std::vector<std::string> names;
  std::optional<uint64_t> links;
  uint64_t rows = 0;
  for_each_line(input, graph, [&](std::string_view line) {
    if (line[0] == '<') {
      const std::string_view value = trimmed(line.substr(line.find('>') + 1));
      if (line.starts_with("<NUMBER OF NODES>"))
        reading.sink.declare_vertices(1, declared_vertices(input, value));
      if (line.starts_with("<NUMBER OF LINKS>")) links = declared_count(input, value, "links");
      return;
    }
    if (line.ends_with(';')) line.remove_suffix(1);
    if (line.starts_with('~')) {
      // Older files have spaces in the names.
      const char separator = line.find('\t') != std::string_view::npos ? '\t' : ' ';
      names = cells_in_comment(trimmed(line.substr(1)), separator);
      return;
    }
    ++rows;
    const auto words = words_of(line);
    require_words(words, 2, SIZE_MAX);
    if (!natural_number(words[0]) || !natural_number(words[1]))
      throw Fault{"expected a link, found " + excerpt(line)};
    for (size_t i = 2; i < std::min(words.size(), names.size()); ++i)
      graph.offer(names[i], words[i]);
    graph.add_edge(words[0], words[1], true);
  });
  check_count(input, links.value_or(rows), rows, "links");
  return graph.finish("TNTP");
}

}  // namespace windrow
