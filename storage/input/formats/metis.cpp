// METIS: `VERTICES EDGES [FMT [NCON]]`, then line v lists the neighbours of vertex v. FMT's digits
// say whether lines start with a size and with NCON weights, and whether neighbours have weights.
//
// The GAP suite writes directed graphs so, and uses FMT 100 for lines without a size. Only the
// totals tell these from the standard, so the entries that depend on them wait until the end.
#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/base/random.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/word_reader.h"
#include "windrow/storage/input/records/held_edges.h"

namespace windrow {
namespace {

struct MetisHeader {
  uint64_t vertices = 0;
  uint64_t edges = 0;
  uint64_t code = 0;
  uint64_t vertex_values = 0;

  [[nodiscard]] bool has_weights() const { return code % 10 == 1; }
};

MetisHeader read_metis_header(InputStream& input) {
  const auto words = peek_words(input, {"%"});
  if (words.size() < 2 || words.size() > 4)
    input.refuse_line("expected METIS's numbers of vertices and edges; fix the line, or check " +
                      option("format"));
  MetisHeader header{declared_vertices(input, words[0]), declared_count(input, words[1], "edges")};
  if (words.size() > 2) {
    if (words[2].size() > 3 || words[2].find_first_not_of("01") != std::string_view::npos)
      input.refuse_line(excerpt(words[2]) +
                        " is not a METIS format code such as 011; fix it, or check " +
                        option("format"));
    header.code = natural_number(words[2]).value_or(0);
  }
  const uint64_t constraints =
      words.size() > 3 ? declared_count(input, words[3], "vertex weights") : 1;
  header.vertex_values =
      header.code / 100 + (header.code / 10 % 10 == 1 ? std::max<uint64_t>(constraints, 1) : 0);
  input.skip_line();
  return header;
}

/// Passes on the entries that are edges in any case, and holds the others.
class MetisEntries {
 public:
  MetisEntries(Reading& reading, bool weighted)
      : edges_(reading.sink), backward_(reading.workspace), weighted_(weighted) {}

  void add(const HeldEdges::Edge& entry) {
    ++count_;
    loops_ += entry.source == entry.target ? 1 : 0;
    const uint64_t weight = std::bit_cast<uint64_t>(entry.weight);
    imbalance_ += mix(mix(entry.source << 32 | entry.target) + weight) -
                  mix(mix(entry.target << 32 | entry.source) + weight);
    entry.source <= entry.target ? pass(entry) : backward_.add(entry);
  }

  [[nodiscard]] uint64_t count() const { return count_; }
  [[nodiscard]] bool symmetric() const { return imbalance_ == 0; }
  [[nodiscard]] bool are_both_ways_of(uint64_t edges) const {
    return count_ == 2 * edges || count_ + loops_ == 2 * edges;
  }

  void finish() {
    if (!symmetric()) backward_.for_each([&](const HeldEdges::Edge& entry) { pass(entry); });
    edges_.flush();
  }

 private:
  void pass(const HeldEdges::Edge& entry) {
    edges_.add_edge(entry.source, entry.target,
                    weighted_ ? std::optional(entry.weight) : std::nullopt);
  }

  BatchBuilder edges_;
  HeldEdges backward_;
  bool weighted_;
  uint64_t count_ = 0;
  uint64_t loops_ = 0;
  uint64_t imbalance_ = 0;
};

}  // namespace

Understood read_metis(Reading& reading, InputStream& input) {
  const MetisHeader header = read_metis_header(input);
  const bool weighted = takes_weights(input, reading.options, header.has_weights());
  WordReader words(input, {"%"});
  MetisEntries entries(reading, weighted);
  HeldEdges sizes_or_neighbors(reading.workspace);
  uint64_t doubtful = 0;
  bool could_be_neighbors = true;

  uint64_t vertex = 0;
  while (vertex < header.vertices && words.next_line()) {
    ++vertex;
    std::string_view word = words.word();
    if (header.code == 100 && word.empty()) continue;
    for (uint64_t i = 0; i < header.vertex_values; ++i, word = words.word()) {
      const uint64_t value = words.number(word, "the vertex's size or weight");
      if (header.code != 100) continue;
      sizes_or_neighbors.add({vertex, value, 1});
      could_be_neighbors = could_be_neighbors && value - 1 < header.vertices;
      ++doubtful;
    }
    for (; !word.empty(); word = words.word()) {
      const Id neighbor = words.number(word, "a METIS neighbour", 1, header.vertices);
      entries.add({vertex, neighbor, header.has_weights() ? words.weight(words.word()) : 1});
    }
  }
  if (vertex == header.vertices && words.next_line() && !words.any_word().empty()) {
    input.refuse_line(
        fmt::format("the METIS header declares {} vertices, and there are more lines; fix it, or "
                    "pass {} if this is an edge list",
                    with_commas(header.vertices), option("format", "text")));
  }
  // The last vertex may have an empty line that lacks its end.
  if (vertex + 1 != header.vertices)
    check_count(input, header.vertices, vertex, "METIS vertex lines");

  const bool standard = entries.symmetric() && entries.are_both_ways_of(header.edges);
  const uint64_t with_doubtful = entries.count() + doubtful;
  if (!standard && could_be_neighbors &&
      (with_doubtful == header.edges || with_doubtful == 2 * header.edges))
    sizes_or_neighbors.for_each([&](const HeldEdges::Edge& entry) { entries.add(entry); });
  if (entries.count() != header.edges) {
    if (!entries.are_both_ways_of(header.edges))
      check_count(input, 2 * header.edges, entries.count(), "neighbours, two for each edge");
    if (!entries.symmetric())
      input.refuse(
          "an edge is missing from the line of one of its ends, or has another weight there; fix "
          "the file, as METIS's graphchk would ask");
  }
  entries.finish();
  reading.sink.declare_vertices(1, header.vertices);
  if (header.vertex_values > 0 && header.code != 100)
    reading.note("the sizes and weights of vertices are ignored");
  return {fmt::format("METIS, code {:03}{}", header.code,
                      entries.symmetric() ? "" : ", with edges listed one way"),
          entries.symmetric(), weighted};
}

}  // namespace windrow
