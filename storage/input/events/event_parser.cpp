#include "windrow/storage/input/events/event_parser.h"

#include <fmt/core.h>

#include <cfloat>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/events/event_time.h"
#include "windrow/storage/input/records/two_sides.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/own_escapes.h"
#include "windrow/storage/input/table/table_sample.h"

namespace windrow {
namespace {

/// After an integer, the next character tells.
char delimiter_after_integer(std::string_view rest) {
  const size_t end = std::min(rest.find_first_of(" \t,;|"), rest.size());
  const std::string_view after = trimmed(rest.substr(end));
  if (after.find_first_of(",;|") == 0) return after[0];
  return rest.substr(end).starts_with('\t') && after.find('\t') != std::string_view::npos
             ? '\t'
             : FieldSplitter::kBlanks;
}

double number_in(std::string_view text, const char* what) {
  double value = 0;
  if (parse_weight(text, value))
    throw Fault{fmt::format("the {} {} is not a number", what, excerpt(text))};
  return value;
}

}  // namespace

EventParser::EventParser(const Manifest& graph, EventOptions options, Progress& progress,
                         std::string name, IdTest has_id)
    : graph_(graph),
      options_(std::move(options)),
      progress_(progress),
      name_(std::move(name)),
      has_id_(std::move(has_id)),
      reads_weights_(graph.weighted && !options_.unweighted),
      comments_(comment_rule_for(options_)),
      joined_signs_(graph.id_type, has_id_) {
  if (reads_weights_) layout_.weight = 2;
  for (const std::string& type : graph.edge_types)
    types_.emplace(type, static_cast<EdgeType>(types_.size()));
}

void EventParser::preview(std::string_view lines) {
  if (started_ && layout_.delimiter) return;
  uint64_t before = lines_;
  for (; before < options_.skip_lines && !lines.empty(); ++before) take_line(lines);
  std::string_view rest =
      lines.substr(lines.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0);
  if (!started_ && !options_.delimiter) options_.delimiter = delimiter_declared_by(take_line(rest));
  EventOptions options = options_;
  if (started_) options.header = false;
  layout_ = find_event_layout(graph_, options, has_id_, name_, before, lines);
  time_column_.reset();
  constexpr size_t kMostLines = 1000;
  for (size_t i = 0; i < kMostLines && !lines.empty() && options_.columns.empty(); ++i) {
    const std::string_view line = trimmed(take_line(lines));
    if (std::string_view bare = line; !JoinedSigns::is_joined(line) || take_sign(bare) != 0)
      continue;
    try {
      split(line);
      if (!fields_.empty()) joined_signs_.weigh(fields_[0], fields_.size() > 1 ? fields_[1] : "");
    } catch (const Fault&) {
      continue;  // `parse` reports it.
    }
  }
}

void EventParser::warn(const std::string& kind, const std::string& text) {
  if (!text.empty() && warned_.insert(kind).second)
    progress_.warn(fmt::format("{}:{}: {}", name_, lines_, text));
}

VertexName EventParser::name_in(size_t column, std::optional<size_t> end) {
  const std::string_view cell = fields_[column];
  if (graph_.id_type != IdType::kText) return name_of(cell);
  const auto text = unescaped(cell, layout_.escapes);
  if (text && layout_.escapes == TableLayout::Escapes::kApostrophe &&
      warned_.insert("escape").second)
    progress_.note(fmt::format("{}:{}: {}", name_, lines_, note_on_apostrophe(cell)));
  const bool has_side = options_.bipartite && end.has_value();
  if (!text && !has_side) return name_of(cell);
  std::string& kept = texts_[end.value_or(0)] = has_side ? TwoSides::kPrefixes[*end] : "";
  return name_of(kept += text ? std::string_view(*text) : cell);
}

VertexName EventParser::name_of(std::string_view written) const {
  if (graph_.id_type == IdType::kText) {
    if (const auto fault = text_id_fault(written)) throw Fault(*fault);
    return {0, written};
  }
  const auto number = whole_number(written);
  if (number && !(graph_.id_type == IdType::kSigned ? number->needs_unsigned() : number->negative))
    return {number->bits};
  throw Fault{fmt::format("the graph's ids are {}, and {} is not",
                          kIdTypeNames[static_cast<size_t>(graph_.id_type)], excerpt(written))};
}

EdgeType EventParser::type_named(std::string_view name) const {
  const auto found = types_.find(name);
  if (found != types_.end()) return found->second;
  if (name.empty()) throw Fault{"the graph's edges have types, and this one has none"};
  throw Fault{"the graph has no edge type " + excerpt(name), "shard it again to add a type"};
}

double EventParser::default_weight() const {
  if (reads_weights_ && graph_.repeats != "sum")
    throw Fault{"the graph's edges have weights, and this one has none",
                "add it, pass " + switch_on("unweighted") + " to give each edge 1,"};
  return 1;
}

Event::Kind EventParser::kind_of(std::string_view operation, bool edge) {
  using enum Event::Kind;
  const char sign = sign_of_operation(operation);
  if (sign == 0)
    throw Fault{"the operation " + excerpt(operation) + " is not add, update or delete"};
  if (sign == '-') return edge ? kDeleteEdge : kDeleteVertex;
  return !edge ? kAddVertex : sign == '+' ? kAddEdge : kSetEdge;
}

float EventParser::feature_of(double value) {
  if (std::abs(value) <= FLT_MAX) return static_cast<float>(value);
  throw Fault{fmt::format("the feature {} is not a finite float32", value)};
}

void EventParser::ignore(const std::string& what, std::string_view value) {
  if (sign_of_operation(value) == '-' && lower_case(value) != "del")
    throw Fault{fmt::format("{} says {}, and has no meaning here", what, excerpt(value)),
                "name it op, or lead the line by -,"};
  if (ignored_.size() < 8 && ignored_.insert(what).second) progress_.note(what + " is ignored");
}

bool EventParser::parse(std::string_view line, Event& event) {
  if (++lines_ <= options_.skip_lines) return false;
  event.features.reset();
  event.label.reset();
  event.time.reset();
  event.weight = 1;
  event.type = 0;
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  if (line.find('\0') != std::string_view::npos)
    throw Fault{"this is binary data, not text", "check that the file is whole"};
  line = trimmed(line);
  if (line.empty() || line == "\x1a") return false;
  if (!started_ && delimiter_declared_by(line)) return false;
  if (!started_ && layout_.titles.contains(line)) {
    progress_.note(
        fmt::format("{}:{}: {} is taken for a title, and skipped", name_, lines_, excerpt(line)));
    return false;
  }
  return is_json_event(line) ? parse_json(line, event) : parse_text(line, event);
}

void EventParser::split(std::string_view rest) {
  // Between integers, each line may have a delimiter of its own.
  const bool is_fixed = graph_.id_type == IdType::kText || options_.delimiter ||
                        layout_.delimiter == kDoubleColon || layout_.operation ||
                        (!started_ && !layout_.names.empty());
  const FieldSplitter splitter(
      is_fixed ? layout_.delimiter.value_or(FieldSplitter::kBlanks) : delimiter_after_integer(rest),
      options_.quotes);
  // The line, its end, what the splitter may read past that, and room for unescaped fields.
  line_.assign(rest).append("\n").append(FieldSplitter::kPadding + rest.size(), '\0');
  split_.resize(rest.size() + 1);
  const SplitRow row = splitter.split(line_.data(), line_.data() + rest.size() + 1, split_);
  if (row.quotes != SplitRow::Quotes::kSound)
    throw Fault{"the quotes of " + excerpt(rest) + " do not pair up"};
  char* spare = line_.data() + rest.size() + 1 + FieldSplitter::kPadding;
  fields_.clear();
  for (const Field& field : std::span(split_).first(row.filled)) {
    const char* start = std::exchange(spare, field.unescape(spare));
    fields_.emplace_back(start, spare);
  }
}

bool EventParser::is_header() {
  if (layout_.names.empty() || !std::ranges::equal(fields_, layout_.names)) return false;
  if (!std::exchange(started_, true))
    progress_.note(fmt::format("the header names the columns; edges go from {} to {}",
                               excerpt(fields_.at(layout_.source)),
                               excerpt(fields_.at(layout_.target))));
  return true;
}

bool EventParser::leads_by_word() {
  if (!layout_.may_lead_by_word || fields_.size() < (types_.empty() ? 3 : 4)) return false;
  // A graph of words may have such an id, and then a weight or a time follows the second.
  const std::string_view third = fields_[2];
  if (has_id_ && has_id_(third)) return true;
  const bool is_id = is_attribute_dict(third) || (has_id_ && has_id_(fields_[0]));
  if (!is_id && !third.empty() && !is_digit(third[0]) && !looks_numeric(third)) return true;
  if (!is_id)
    warn("word", excerpt(fields_[0]) +
                     " is read as an id, and could say what to do; name the columns in a header "
                     "such as op,source,target, or pass " +
                     option("columns", "1,2"));
  return layout_.may_lead_by_word = false;
}

char EventParser::take_leading_operation() {
  if (!options_.columns.empty() || layout_.operation || layout_.source != 0) return 0;
  const std::string_view first = fields_[0];
  const std::string_view second = fields_.size() > 1 ? fields_[1] : "";
  if (JoinedSigns::is_joined(first) && line_[0] != '"') {
    warn("sign", joined_signs_.settle(first, second));
    if (!joined_signs_.are_signs()) return 0;
    fields_[0].remove_prefix(1);
    return first[0];
  }
  const char sign = layout_.names.empty() && !second.empty() ? sign_of_operation(first) : 0;
  if (sign == 0) return 0;
  if (graph_.id_type == IdType::kText && !had_word_ && !leads_by_word()) return 0;
  had_word_ = true;
  fields_.erase(fields_.begin());
  return sign;
}

bool EventParser::parse_text(std::string_view line, Event& event) {
  if (comments_.marks(line)) {
    if (graph_.id_type != IdType::kText || options_.comments || !CommentRule::could_start_id(line))
      return false;
    throw Fault{excerpt(line) + " could be a comment or hold ids",
                "put a space after its mark, lead it by +, pass " + option("comments") + ","};
  }
  std::string_view rest = line;
  char sign = layout_.operation == 0U && line.find_first_of("+-") == 0 ? 0 : take_sign(rest);
  split(rest);
  if (sign == 0 && (fields_.empty() || is_header())) return false;
  if (!layout_.doubt.empty()) progress_.warn(std::exchange(layout_.doubt, ""));
  if (fields_.empty()) throw Fault{excerpt(line) + " names no vertex"};
  if (sign == 0) sign = take_leading_operation();
  sign == '=' || sign == '@' ? read_state(sign, event) : read_change(sign, rest, event);
  return started_ = true;
}

void EventParser::read_state(char sign, Event& event) {
  event.kind = Event::Kind::kAddVertex;
  event.ends[0] = name_in(0);
  sign == '=' ? read_features(event) : read_label(event);
}

void EventParser::read_change(char sign, std::string_view rest, Event& event) {
  const bool edge = fields_.size() > (layout_.operation == 0U ? 2 : 1);
  std::string_view operation = sign == '-' ? "-" : sign == '~' ? "update" : "+";
  if (layout_.operation)
    operation = *layout_.operation < fields_.size() ? fields_[*layout_.operation] : "";
  if (layout_.operation && sign != 0)
    throw Fault{"the line has a sign, and the header a column for it"};
  event.kind = kind_of(operation, edge);
  if (edge) return read_edge(event);
  if (sign == 0 && !layout_.operation)
    throw Fault{"expected two ids, found " + excerpt(rest),
                "fix the line, lead a vertex by + or -,"};
  if (!options_.delimiter && rest[0] != '"' && !layout_.operation &&
      graph_.id_type == IdType::kText &&
      fields_.back().find_first_of("\t,;|") != std::string_view::npos)
    throw Fault{excerpt(rest) + " could be one id or two",
                "quote it, pass " + option("delimiter") + ","};
  event.ends[0] = name_in(fields_.size() - 1);
}

void EventParser::doubt_sides(std::string_view source) {
  if (graph_.id_type == IdType::kText && !options_.bipartite && has_id_ && !has_id_(source) &&
      has_id_(std::string(TwoSides::kPrefixes[0]).append(source)))
    warn("sides", fmt::format("the graph has two sides, and {} names none; pass {}",
                              excerpt(source), switch_on("bipartite")));
}

bool EventParser::names_time(const std::string& name) const {
  if (options_.time.empty()) return false;
  return is_digit(options_.time[0]) ? name == "time" || name == "timestamp" : name == options_.time;
}

std::optional<size_t> EventParser::time_column() {
  if (options_.time.empty() || time_column_) return time_column_;
  const auto number = whole_number(options_.time);
  const std::optional<size_t> column =
      number
          ? std::optional<size_t>(number->bits - 1)
          : column_named(std::vector<std::string_view>(layout_.names.begin(), layout_.names.end()),
                         options_.time);
  const auto refuse = [&](const char* cause) {
    throw InputError(fmt::format("{}:{}: {} {}; give the number of the times' column, from 1",
                                 name_, lines_, option("time", options_.time), cause));
  };
  if (!column) refuse("is not among the names of a header");
  if (column == layout_.source || column == layout_.target || column == layout_.weight ||
      column == layout_.type || column == layout_.operation)
    refuse("is the column of an id, a weight, a type or an operation");
  return time_column_ = column;
}

double EventParser::time_in(std::string_view cell) {
  if (layout_.seen_mark == DecimalMark::kAuto && cell.find(',') != std::string_view::npos &&
      looks_numeric(cell))
    layout_.seen_mark = evident_mark(cell);
  const DecimalMark mark =
      options_.decimal == DecimalMark::kAuto ? layout_.seen_mark : options_.decimal;
  return parse_event_time(cell, mark == DecimalMark::kAuto ? DecimalMark::kPoint : mark);
}

void EventParser::read_edge(Event& event) {
  if (std::max(layout_.source, layout_.target) >= fields_.size() ||
      (!layout_.names.empty() && fields_.size() > layout_.names.size()))
    throw Fault{fmt::format(
        "expected {} columns, found {}",
        std::max({layout_.names.size(), layout_.source + 1, layout_.target + 1}), fields_.size())};
  event.ends = {name_in(layout_.source, 0), name_in(layout_.target, 1)};
  if (!std::exchange(had_edge_, true)) doubt_sides(event.ends[0].text);
  const std::optional<size_t> time = time_column();
  std::optional<size_t> type;
  if (!types_.empty()) {
    const size_t last = std::max(fields_.size(), layout_.names.size()) - 1;
    type = layout_.type.value_or(std::max<size_t>(last == time ? last - 1 : last, 2));
    const std::string_view cell = *type < fields_.size() ? fields_[*type] : "";
    event.type = type_named(types_.contains(cell)
                                ? std::string(cell)
                                : unescaped(cell, layout_.escapes).value_or(std::string(cell)));
  }
  std::optional<std::string_view> weight;
  for (size_t i = 0; i < fields_.size(); ++i) {
    if (i == layout_.source || i == layout_.target || i == type || i == layout_.operation) continue;
    const bool dict = is_attribute_dict(fields_[i]);
    if (i == time) {
      if (!fields_[i].empty()) event.time = time_in(fields_[i]);
    } else if (i == layout_.weight) {
      weight = dict ? weight_in_dict(fields_[i]) : fields_[i];
    } else if (graph_.id_type == IdType::kText && layout_.delimiter == FieldSplitter::kBlanks &&
               options_.columns.empty() && layout_.names.empty() && !dict &&
               !is_digit(fields_[i].empty() ? '0' : fields_[i][0]) && !looks_numeric(fields_[i])) {
      throw Fault{excerpt(fields_[i]) + " follows two ids",
                  "quote an id that has spaces, pass " + option("delimiter") + ","};
    } else {
      ignore(fmt::format("column {}", i + 1), fields_[i]);
    }
  }
  if (event.kind == Event::Kind::kDeleteEdge) return;
  if (!weight || weight->empty()) {
    event.weight = default_weight();
  } else if (const auto fault =
                 parse_weight(*weight, event.weight, options_.decimal, layout_.seen_mark)) {
    throw Fault(*fault);
  }
}

void EventParser::read_features(Event& event) {
  features_.clear();
  for (const std::string_view field : std::span(fields_).subspan(1))
    features_.push_back(feature_of(number_in(field, "feature")));
  event.features = features_;
}

void EventParser::read_label(Event& event) {
  if (fields_.size() > 2)
    throw Fault{fmt::format("expected one label, found {}", fields_.size() - 1)};
  event.label = fields_.size() == 1 ? NAN : number_in(fields_[1], "label");
}

}  // namespace windrow
