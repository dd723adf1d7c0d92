#pragma once

#include <map>
#include <set>
#include <vector>

#include "windrow/base/progress.h"
#include "windrow/storage/format/manifest.h"
#include "windrow/storage/input/events/event.h"
#include "windrow/storage/input/events/event_layout.h"
#include "windrow/storage/input/events/joined_signs.h"
#include "windrow/storage/input/events/plain_events.h"
#include "windrow/storage/input/table/field_splitter.h"

namespace windrow {

/// Reads the lines of one input, text or JSON, as events for a graph. Its functions throw a `Fault`
/// for what is wrong, and the parser can go on after that.
class EventParser {
 public:
  /// `name` is that of the input.
  EventParser(const Manifest& graph, EventOptions options, Progress& progress,
              std::string name = "", IdTest has_id = {});

  /// Shows it the lines that have come, before they are parsed. Throws as `find_event_layout`.
  void preview(std::string_view lines);

  /// False for a line that holds no event. The event is valid as long as `line`, until the next
  /// call.
  bool parse(std::string_view line, Event& event);

  /// For lines that are read in another way.
  void pass(uint64_t lines) { lines_ += lines; }

  /// From the first event on, if the graph and any header allow it.
  [[nodiscard]] std::optional<PlainLines> plain_lines() const {
    if (!allows_plain_lines() || !options_.time.empty()) return std::nullopt;
    return PlainLines{reads_weights_, !ignored_.empty() && layout_.names.size() != 2};
  }
  /// Whether such lines have a time in place of a weight.
  [[nodiscard]] bool has_plain_times() const {
    return time_column_ == 2U && layout_.names.size() != 2 && allows_plain_lines();
  }

  [[nodiscard]] VertexName name_of(std::string_view written) const;
  [[nodiscard]] EdgeType type_named(std::string_view name) const;
  /// For an edge that is added without one.
  [[nodiscard]] double default_weight() const;

 private:
  [[nodiscard]] bool allows_plain_lines() const {
    const bool usual = layout_.source == 0 && layout_.target == 1 &&
                       layout_.weight.value_or(2) == 2 &&
                       layout_.weight.has_value() == reads_weights_ && !layout_.operation;
    return started_ && usual && graph_.id_type != IdType::kText && types_.empty() &&
           !options_.delimiter && layout_.delimiter != kDoubleColon && !options_.comments &&
           options_.decimal != DecimalMark::kComma && layout_.seen_mark != DecimalMark::kComma;
  }
  bool parse_text(std::string_view line, Event& event);
  bool parse_json(std::string_view line, Event& event);
  void split(std::string_view rest);
  /// Whether the line that was split is one, which is then noted.
  bool is_header();
  /// Whether a first cell such as `delete` is no text id. The first answer holds for the input.
  bool leads_by_word();
  /// Takes a first cell such as `delete`, or the sign off one such as `-alice`. 0 for neither.
  char take_leading_operation();
  /// `end` is 0 for a source, and 1 for a target.
  VertexName name_in(size_t column, std::optional<size_t> end = {});
  /// Once for each `kind`.
  void warn(const std::string& kind, const std::string& text);
  void read_state(char sign, Event& event);
  /// `rest` is the line after any sign.
  void read_change(char sign, std::string_view rest, Event& event);
  void doubt_sides(std::string_view source);
  double time_in(std::string_view cell);
  void read_edge(Event& event);
  /// Nothing if the options name none.
  std::optional<size_t> time_column();
  /// Whether `name` is that of the member of JSON with the time.
  [[nodiscard]] bool names_time(const std::string& name) const;
  void read_features(Event& event);
  void read_label(Event& event);
  void ignore(const std::string& what, std::string_view value);

  static Event::Kind kind_of(std::string_view operation, bool edge);
  static float feature_of(double value);

  const Manifest& graph_;
  EventOptions options_;
  Progress& progress_;
  std::string name_;
  IdTest has_id_;
  bool reads_weights_;
  CommentRule comments_;
  EventLayout layout_;
  std::optional<size_t> time_column_;  // Once it has been found in this layout.
  JoinedSigns joined_signs_;
  uint64_t lines_ = 0;
  bool started_ = false;  // An event or the header has come.
  bool had_word_ = false;
  bool had_edge_ = false;
  std::set<std::string> warned_;
  std::map<std::string, EdgeType, std::less<>> types_;
  std::set<std::string> ignored_;

  std::string line_;
  std::vector<Field> split_;
  std::vector<std::string_view> fields_;
  std::array<std::string, 2> texts_;
  std::vector<float> features_;
};

}  // namespace windrow
