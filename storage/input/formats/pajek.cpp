// Pajek: `*Vertices N` and their labels, then sections of arcs, edges, lists or a matrix.
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/formats/labelled_graph.h"
#include "windrow/storage/input/formats/word_reader.h"

namespace windrow {
namespace {

class PajekReader {
 public:
  PajekReader(Reading& reading, InputStream& input)
      : input_(input),
        words_(input, {"%"}),
        graph_(reading, input),
        labelled_(reading, input, graph_) {}

  Understood read() {
    while (words_.next_line()) {
      const std::string first(words_.word());
      if (first.starts_with('*')) {
        open_section(lower_case(first));
      } else if (!first.empty() && section_ != Section::kOther) {
        graph_.at_line([&] { read_line(first); });
      }
    }
    close_section();
    if (!vertices_) input_.refuse("the file has no line `*Vertices N`; check that it is Pajek's");
    labelled_.finish(false, *vertices_);
    return graph_.finish("Pajek");
  }

 private:
  enum class Section { kOther, kVertices, kPairs, kLists, kMatrix };

  void open_section(const std::string& name) {
    close_section();
    directed_ = !name.starts_with("*edge");
    // In a project file, each partition and vector has a `*Vertices` of its own.
    const bool is_of_other = std::exchange(opened_other_, false);
    section_ = Section::kOther;
    if (name == "*vertices") {
      if (!is_of_other) open_vertices();
    } else if (name == "*arcs" || name == "*edges") {
      section_ = Section::kPairs;
    } else if (name == "*arcslist" || name == "*edgeslist") {
      section_ = Section::kLists;
    } else if (name == "*matrix") {
      section_ = Section::kMatrix;
      cell_ = 0;
    } else if (name == "*partition" || name == "*vector" || name == "*permutation" ||
               name == "*cluster" || name == "*hierarchy") {
      opened_other_ = true;
    } else if (name != "*network") {
      input_.refuse_line(excerpt(name) + " is no section of a Pajek network; fix the line");
    }
    if (section_ != Section::kOther && !vertices_)
      input_.refuse_line("a line `*Vertices N` must come first; add it");
  }

  void open_vertices() {
    if (vertices_)
      input_.refuse_line("the file holds more than one network; put each into a file of its own");
    vertices_ = declared_vertices(input_, words_.word());
    first_mode_ = std::min(natural_number(words_.word()).value_or(0), *vertices_);
    section_ = Section::kVertices;
  }

  /// The matrix of a two-mode network has the first mode's rows, and the second's columns.
  [[nodiscard]] uint64_t matrix_width() const { return *vertices_ - first_mode_; }
  [[nodiscard]] uint64_t matrix_cells() const {
    return matrix_width() * (first_mode_ > 0 ? first_mode_ : *vertices_);
  }

  void close_section() const {
    if (section_ == Section::kMatrix)
      check_count(input_, matrix_cells(), cell_, "cells of a matrix");
  }

  [[nodiscard]] Id vertex(std::string_view word) const {
    const auto number = natural_number(word);
    if (number && *number >= 1 && *number <= *vertices_) return *number;
    throw Fault{"expected a vertex from 1 to " + with_commas(*vertices_) + ", found " +
                excerpt(word)};
  }

  void read_line(std::string_view first) {
    if (section_ == Section::kMatrix) {
      for (; !first.empty(); first = words_.word()) read_cell(first);
      return;
    }
    const Id source = vertex(first);
    if (section_ == Section::kVertices)
      return labelled_.add_vertex(source, label_in(words_.rest_of_line()));
    if (section_ == Section::kLists) {
      for (auto word = words_.word(); !word.empty(); word = words_.word())
        labelled_.add_edge(source, vertex(word), directed_);
      return;
    }
    const Id target = vertex(words_.word());
    if (const std::string_view word = words_.word(); looks_numeric(word)) graph_.offer_weight(word);
    labelled_.add_edge(source, target, directed_);
  }

  void read_cell(std::string_view word) {
    if (cell_ == matrix_cells())
      input_.refuse_line("the matrix has too many cells; fix it, or the number of vertices");
    const uint64_t cell = cell_++;
    if (words_.weight(word) == 0) return;
    graph_.offer_weight(word);
    labelled_.add_edge(1 + cell / matrix_width(), 1 + first_mode_ + cell % matrix_width(), true);
  }

  static std::string_view label_in(std::string_view rest) {
    if (!rest.starts_with('"')) return rest.substr(0, rest.find_first_of(" \t"));
    const size_t end = rest.find('"', 1);
    if (end == std::string_view::npos) throw Fault{"a quote is never closed in " + excerpt(rest)};
    return rest.substr(1, end - 1);
  }

  InputStream& input_;
  WordReader words_;
  NamedGraph graph_;
  LabelledGraph labelled_;
  Section section_ = Section::kOther;
  bool opened_other_ = false;
  bool directed_ = true;
  std::optional<uint64_t> vertices_;
  uint64_t first_mode_ = 0;
  uint64_t cell_ = 0;
};

}  // namespace

Understood read_pajek(Reading& reading, InputStream& input) {
  return PajekReader(reading, input).read();
}

}  // namespace windrow
