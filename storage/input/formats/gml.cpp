// GML: keys with values, where a value is a number, a string, or more of them in brackets.
#include "windrow/base/interrupt.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/escapes.h"
#include "windrow/storage/input/formats/labelled_graph.h"

namespace windrow {
namespace {

class GmlTokens {
 public:
  enum class Kind { kEnd, kOpen, kClose, kValue };

  explicit GmlTokens(InputStream& input) : input_(input) {}

  Kind next() {
    text.clear();
    const auto is_space = [](char c) { return is_blank(c) || is_line_end(c); };
    for (take_while(is_space, false); input_.held().starts_with('#'); take_while(is_space, false))
      take_while([](char c) { return !is_line_end(c); }, false);
    if (input_.held().empty()) return Kind::kEnd;
    const char first = input_.held()[0];
    if (first != '"' && first != '[' && first != ']') {
      take_while([&](char c) { return !is_space(c) && c != '[' && c != ']' && c != '"'; }, true);
      return Kind::kValue;
    }
    input_.skip(1);
    if (first != '"') return first == '[' ? Kind::kOpen : Kind::kClose;
    take_while([](char c) { return c != '"'; }, true);
    if (input_.held().empty()) return Kind::kEnd;
    input_.skip(1);
    return Kind::kValue;
  }

  /// Of a value. It is cut once it is too long for an id, even with entities.
  std::string text;

 private:
  template <class Test>
  void take_while(const Test& test, bool keeps) {
    do {
      const std::string_view held = input_.held();
      const std::string_view taken(held.begin(), std::ranges::find_if_not(held, test));
      if (keeps && text.size() <= 16 * kLongestTextId) text += taken;
      input_.lines += static_cast<uint64_t>(std::ranges::count(taken, '\n'));
      input_.skip(taken.size());
    } while (input_.held().empty() && !input_.peek().empty());
  }

  InputStream& input_;
};

class GmlReader {
 public:
  GmlReader(Reading& reading, InputStream& input)
      : input_(input), tokens_(input), graph_(reading, input), labelled_(reading, input, graph_) {}

  Understood read() {
    bool has_graph = false;
    read_list(
        true, [](auto&&...) {},
        [&](const std::string& key) {
          if (key != "graph") return skip_list();
          if (std::exchange(has_graph, true))
            input_.refuse_line(
                "the file holds more than one graph; put each into a file of its own");
          read_graph();
        });
    if (!has_graph) input_.refuse("the file has no `graph [`; check that it is GML");
    labelled_.finish(directed_);
    return graph_.finish("GML", !directed_);
  }

 private:
  using Kind = GmlTokens::Kind;

  /// Calls `take_value(key, text)`, or `take_list(key)`, which must read on to the list's end.
  template <class TakeValue, class TakeList>
  void read_list(bool is_outermost, const TakeValue& take_value, const TakeList& take_list) {
    for (auto kind = tokens_.next(); kind != (is_outermost ? Kind::kEnd : Kind::kClose);
         kind = tokens_.next()) {
      if (kind != Kind::kValue) refuse(kind);
      const std::string key = tokens_.text;
      kind = tokens_.next();
      if (kind != Kind::kValue && kind != Kind::kOpen) refuse(kind);
      kind == Kind::kOpen ? take_list(key) : take_value(key, tokens_.text);
    }
  }

  [[noreturn]] void refuse(GmlTokens::Kind kind) const {
    input_.refuse_line(kind == Kind::kEnd
                           ? "the file ends inside a list; check that it is whole"
                           : "a bracket stands where a key or its value belongs; fix the line");
  }

  void skip_list() {
    for (uint64_t depth = 1; depth > 0;) {
      const auto kind = tokens_.next();
      if (kind == Kind::kEnd) refuse(kind);
      depth += kind == Kind::kOpen ? 1 : kind == Kind::kClose ? -1 : 0;
    }
  }

  void read_graph() {
    read_list(
        false,
        [&](const std::string& key, const std::string& value) {
          directed_ = key == "directed" ? value != "0" : directed_;
        },
        [&](const std::string& key) {
          key == "node" || key == "edge" ? read_item(key == "edge") : skip_list();
        });
  }

  void read_item(bool is_edge) {
    check_interrupt();
    std::array<std::string, 2> fields;  // Source and target, or id and label.
    bool has_label = false;
    read_list(
        false,
        [&](const std::string& key, const std::string& value) {
          if (key == (is_edge ? "source" : "id")) {
            fields[0] = value;
          } else if (is_edge ? key == "target" : key == "label" || (key == "name" && !has_label)) {
            fields[1] = value;
            has_label = key == "label";
          } else if (is_edge) {
            offer(key, value);
          }
        },
        [&](const std::string&) { skip_list(); });
    graph_.at_line([&] {
      if (fault_) throw Fault(*std::exchange(fault_, std::nullopt));
      is_edge ? labelled_.add_edge(number_in(fields[0], "source"), number_in(fields[1], "target"),
                                   false)
              : labelled_.add_vertex(number_in(fields[0], "id"), without_entities(fields[1]));
    });
  }

  /// A fault waits until the edge's list is read.
  void offer(const std::string& key, const std::string& value) {
    try {
      graph_.offer(key, value);
    } catch (const Fault& fault) {
      fault_ = fault;
    }
  }

  static Id number_in(const std::string& text, const std::string& key) {
    const auto number = padded_number(text);
    if (number && !number->needs_unsigned()) return number->bits;
    throw Fault{text.empty() ? "the " + key + " is missing"
                             : "the " + key + " " + excerpt(text) + " is not an integer"};
  }

  InputStream& input_;
  GmlTokens tokens_;
  NamedGraph graph_;
  LabelledGraph labelled_;
  bool directed_ = false;
  std::optional<Fault> fault_;
};

}  // namespace

Understood read_gml(Reading& reading, InputStream& input) {
  return GmlReader(reading, input).read();
}

}  // namespace windrow
