#pragma once

#include <set>

#include "windrow/storage/input/formats/format.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

/// What the formats with named attributes share: it takes their vertices and edges one at a time,
/// picks each edge's weight and type, and settles the direction. Bad values throw a `Fault`.
class NamedGraph {
 public:
  NamedGraph(Reading& reading, InputStream& input);

  void add_vertex(std::string_view id);

  /// Whether an attribute of edges with this name is read. Others get a note.
  bool wants(std::string_view name);
  /// An attribute of the edge that is added next.
  void offer(std::string_view name, std::string_view value);
  /// For a format that has a place for the weight, and no name.
  void offer_weight(std::string_view value);
  /// The weight that was offered, for a caller that holds the edge back. It is then no longer
  /// offered.
  std::optional<double> take_weight() { return std::exchange(weight_, std::nullopt); }
  void set_weight(std::optional<double> weight) { weight_ = weight; }

  void add_edge(std::string_view source, std::string_view target, bool directed);

  /// Runs `step`, and turns its `Fault` into an `InputError` for the input's next line.
  template <class Step>
  void at_line(const Step& step) {
    try {
      step();
    } catch (const Fault& fault) {
      refuse_or_skip(fault);
    }
  }

  /// In a graph with edges of both kinds, an undirected edge goes both ways. `undirected` counts
  /// only if there is no edge.
  Understood finish(const std::string& format, bool undirected = false);

 private:
  /// Valid until the next call for the same `end`.
  std::string_view checked(std::string_view id, size_t end);
  void refuse_or_skip(const Fault& fault);
  void hold_reverse(std::string_view source, std::string_view target);
  void flush_reverses();
  void add_reverses();

  Reading& reading_;
  InputStream& input_;
  const ReadOptions& options_;
  BatchBuilder edges_;
  BatchBuilder vertices_;
  std::array<std::string, 2> respelled_;
  std::optional<double> weight_;
  bool weight_is_named_ = false;  // It is `weight` itself, and not one such as `cost`.
  std::string type_;
  bool has_weights_ = false;
  bool met_missing_ = false;
  bool has_directed_ = false;
  bool has_undirected_ = false;
  std::set<std::string, std::less<>> ignored_;
  Spill<char> reverses_;
  std::string unwritten_reverses_;
};

}  // namespace windrow
