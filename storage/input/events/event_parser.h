#pragma once

#include <map>
#include <set>
#include <vector>

#include "windrow/base/progress.h"
#include "windrow/storage/format/manifest.h"
#include "windrow/storage/input/events/event.h"
#include "windrow/storage/input/events/plain_events.h"
#include "windrow/storage/input/table/field_splitter.h"

namespace windrow {

/// Reads the lines of one input, text or JSON, as events for a graph. Its functions throw a `Fault`
/// for what is wrong, and the parser can go on after that.
class EventParser {
 public:
  EventParser(const Manifest& graph, const EventOptions& options, Progress& progress);

  /// Lets it find the delimiter from more than one line, where those have come already.
  void preview(std::string_view lines);

  /// False for a line that holds no event. The event is valid as long as `line`, until the next
  /// call.
  bool parse(std::string_view line, Event& event);

  /// From the first event on, if the graph and any header allow it.
  [[nodiscard]] std::optional<PlainLines> plain_lines() const {
    const bool usual = columns_.source == 0 && columns_.target == 1 &&
                       columns_.weight.value_or(2) == 2 &&
                       columns_.weight.has_value() == reads_weights_ && !columns_.operation;
    if (!started_ || !usual || graph_.id_type == IdType::kText || !types_.empty() ||
        delimiter_given_)
      return std::nullopt;
    return PlainLines{reads_weights_, !ignored_.empty() && columns_.names.size() != 2};
  }

  [[nodiscard]] VertexName name_of(std::string_view written) const;
  [[nodiscard]] EdgeType type_named(std::string_view name) const;
  /// For an edge that is added without one.
  [[nodiscard]] double default_weight() const;

 private:
  /// Where a header put each; positions count from after any sign.
  struct Columns {
    size_t source = 0;
    size_t target = 1;
    std::optional<size_t> weight = {};
    std::optional<size_t> type = {};
    std::optional<size_t> operation = {};
    std::vector<std::string> names = {};
  };

  bool parse_text(std::string_view line, Event& event);
  bool parse_json(std::string_view line, Event& event);
  void split(std::string_view rest);
  bool take_header();
  void read_edge(Event& event);
  void read_features(Event& event);
  void read_label(Event& event);
  void ignore(const std::string& what, std::string_view value);

  static bool names_operation(std::string_view name);
  static Event::Kind kind_of(std::string_view operation, bool edge);
  static float feature_of(double value);

  const Manifest& graph_;
  Progress& progress_;
  bool reads_weights_;
  std::optional<char> delimiter_;
  bool delimiter_given_;
  bool started_ = false;
  Columns columns_;
  std::map<std::string, EdgeType, std::less<>> types_;
  std::set<std::string> ignored_;

  std::string line_;
  std::vector<Field> split_;
  std::vector<std::string_view> fields_;
  std::array<std::string, 2> texts_;
  std::vector<float> features_;
};

}  // namespace windrow
