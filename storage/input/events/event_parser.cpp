#include "windrow/storage/input/events/event_parser.h"

#include <fmt/core.h>

#include <cfloat>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/table_layout.h"

namespace windrow {
namespace {

constexpr std::string_view kEventDelimiters = "\t,;|";

/// Takes a leading +, -, = or @ off `line`, with what separates it from the rest; 0 for none.
char take_sign(std::string_view& line) {
  const auto separates = [](char c) {
    return c == ' ' || kEventDelimiters.find(c) != std::string_view::npos;
  };
  if (line.empty() || std::string_view("+-=@").find(line[0]) == std::string_view::npos ||
      (line.size() > 1 && !separates(line[1])))
    return 0;
  const char sign = line[0];
  line = trimmed(line.substr(std::min<size_t>(line.size(), 2)));
  return sign;
}

bool is_json_event(std::string_view line) {
  return line.starts_with('{') && trimmed(line.substr(1)).find_first_of("\"'}") == 0;
}

/// The delimiter that most of the lines with several fields have; none if there is no such line.
std::optional<char> likely_delimiter(std::string_view lines) {
  std::array<size_t, kEventDelimiters.size()> having{};
  size_t split = 0;
  for (size_t seen = 0; !lines.empty() && seen < 1000; ++seen) {
    std::string_view line = trimmed(take_line(lines));
    if (CommentRule().marks(line) || is_json_event(line)) continue;
    take_sign(line);
    std::string bare;
    bool quoted = false;
    for (const char c : line) {
      quoted ^= c == '"';
      if (!quoted) bare += c;
    }
    split += bare.find_first_of(" \t,;|") != std::string::npos ? 1 : 0;
    for (size_t i = 0; i < having.size(); ++i)
      having[i] += bare.find(kEventDelimiters[i]) != std::string::npos ? 1 : 0;
  }
  for (size_t i = 0; i < having.size(); ++i) {
    if (having[i] > 0 && 2 * having[i] >= split) return kEventDelimiters[i];
  }
  return split > 0 ? std::optional(FieldSplitter::kBlanks) : std::nullopt;
}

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

EventParser::EventParser(const Manifest& graph, const EventOptions& options, Progress& progress)
    : graph_(graph),
      progress_(progress),
      reads_weights_(graph.weighted && !options.unweighted),
      delimiter_(options.delimiter),
      delimiter_given_(delimiter_.has_value()) {
  if (reads_weights_) columns_.weight = 2;
  for (const std::string& name : graph.edge_types)
    types_.emplace(name, static_cast<EdgeType>(types_.size()));
}

void EventParser::preview(std::string_view lines) {
  if (!delimiter_ && graph_.id_type == IdType::kText) delimiter_ = likely_delimiter(lines);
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

bool EventParser::names_operation(std::string_view name) {
  const std::string word = lower_case(name);
  return word == "op" || word == "operation" || word == "action" || word == "change" ||
         word == "sign";
}

Event::Kind EventParser::kind_of(std::string_view operation, bool edge) {
  using enum Event::Kind;
  const std::string word = lower_case(operation);
  if (word == "+" || word == "add" || word == "insert") return edge ? kAddEdge : kAddVertex;
  if (word == "-" || word == "delete" || word == "remove")
    return edge ? kDeleteEdge : kDeleteVertex;
  if (word == "update") return edge ? kSetEdge : kAddVertex;
  throw Fault{"the operation " + excerpt(operation) + " is not add, update or delete"};
}

float EventParser::feature_of(double value) {
  if (std::abs(value) <= FLT_MAX) return static_cast<float>(value);
  throw Fault{fmt::format("the feature {} is not a finite float32", value)};
}

void EventParser::ignore(const std::string& what, std::string_view value) {
  const std::string word = lower_case(value);
  if (word == "-" || word == "delete" || word == "remove")
    throw Fault{fmt::format("{} says {}, and has no meaning here", what, excerpt(value)),
                "name it op, or lead the line by -,"};
  if (ignored_.size() < 8 && ignored_.insert(what).second) progress_.note(what + " is ignored");
}

bool EventParser::parse(std::string_view line, Event& event) {
  event.features.reset();
  event.label.reset();
  event.weight = 1;
  event.type = 0;
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  if (line.find('\0') != std::string_view::npos)
    throw Fault{"this is binary data, not text", "check that the file is whole"};
  line = trimmed(line);
  if (line.empty() || line == "\x1a") return false;
  if (!started_ && line.size() == 5 && line.starts_with("sep=")) {  // For Excel.
    if (!std::exchange(delimiter_given_, true)) delimiter_ = line[4];
    return false;
  }
  return is_json_event(line) ? parse_json(line, event) : parse_text(line, event);
}

void EventParser::split(std::string_view rest) {
  preview(rest);
  const FieldSplitter splitter(delimiter_ ? *delimiter_ : delimiter_after_integer(rest));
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

bool EventParser::take_header() {
  if (!columns_.names.empty()) return std::ranges::equal(fields_, columns_.names);
  if (started_ || fields_.size() < 2 || std::ranges::any_of(fields_, looks_numeric)) return false;
  Columns found;
  const auto operation = std::ranges::find_if(fields_, names_operation);
  if (operation != fields_.end())
    found.operation = static_cast<size_t>(operation - fields_.begin());
  std::vector<size_t> ends = named_ends(fields_);
  if (ends.size() != 2 && graph_.id_type != IdType::kText) {
    ends = vertex_columns(fields_);
    if (ends.size() != 2) ends = unexplained_columns(fields_);
    if (found.operation) std::erase(ends, *found.operation);
  } else if (ends.size() != 2 && vertex_columns(fields_).size() == 2) {
    throw Fault{"the first line could be a header or an edge",
                "name its columns source and target, lead it by +,"};
  }
  if (ends.size() != 2) return false;
  found.source = ends[0];
  found.target = ends[1];
  if (reads_weights_) found.weight = weight_column(fields_, true);
  found.type = column_named(fields_, "type");
  found.names.assign(fields_.begin(), fields_.end());
  if (reads_weights_ && !found.weight &&
      fields_.size() > (found.operation ? 3U : 2U) + (types_.empty() ? 0U : 1U))
    throw Fault{"the header names no weight",
                "name that column weight, pass " + switch_on("unweighted") + ","};
  columns_ = std::move(found);
  progress_.note(fmt::format("the header names the columns; edges go from {} to {}",
                             excerpt(fields_[ends[0]]), excerpt(fields_[ends[1]])));
  return true;
}

bool EventParser::parse_text(std::string_view line, Event& event) {
  if (CommentRule().marks(line)) {
    if (graph_.id_type != IdType::kText || !CommentRule::could_start_id(line)) return false;
    throw Fault{excerpt(line) + " could be a comment or hold ids",
                "put a space after its mark, lead it by +,"};
  }
  std::string_view rest = line;
  const char sign = columns_.operation == 0U && line.find_first_of("+-") == 0 ? 0 : take_sign(rest);
  split(rest);
  if (sign == 0 && (fields_.empty() || take_header())) return false;
  started_ = true;
  if (fields_.empty()) throw Fault{excerpt(line) + " names no vertex"};
  if (sign == '=' || sign == '@') {
    event.kind = Event::Kind::kAddVertex;
    event.ends[0] = name_of(fields_[0]);
    sign == '=' ? read_features(event) : read_label(event);
    return true;
  }
  const bool edge = fields_.size() > (columns_.operation == 0U ? 2 : 1);
  std::string_view operation = sign == '-' ? "-" : "+";
  if (columns_.operation)
    operation = *columns_.operation < fields_.size() ? fields_[*columns_.operation] : "";
  if (columns_.operation && sign != 0)
    throw Fault{"the line has a sign, and the header a column for it"};
  event.kind = kind_of(operation, edge);
  if (edge) {
    read_edge(event);
    return true;
  }
  if (sign == 0 && !columns_.operation)
    throw Fault{"expected two ids, found " + excerpt(line),
                "fix the line, lead a vertex by + or -,"};
  if (!delimiter_given_ && rest[0] != '"' && !columns_.operation &&
      graph_.id_type == IdType::kText &&
      fields_.back().find_first_of(kEventDelimiters) != std::string_view::npos)
    throw Fault{excerpt(rest) + " could be one id or two",
                "quote it, pass " + option("delimiter") + ","};
  event.ends[0] = name_of(fields_.back());
  return true;
}

void EventParser::read_edge(Event& event) {
  if (std::max(columns_.source, columns_.target) >= fields_.size() ||
      (!columns_.names.empty() && fields_.size() > columns_.names.size()))
    throw Fault{fmt::format("the header has {} columns, and the line {}", columns_.names.size(),
                            fields_.size())};
  event.ends = {name_of(fields_[columns_.source]), name_of(fields_[columns_.target])};
  std::optional<size_t> type;
  if (!types_.empty()) {
    type = columns_.type.value_or(
        std::max<size_t>(std::max(fields_.size(), columns_.names.size()) - 1, 2));
    event.type = type_named(*type < fields_.size() ? fields_[*type] : "");
  }
  std::optional<std::string_view> weight;
  for (size_t i = 0; i < fields_.size(); ++i) {
    if (i == columns_.source || i == columns_.target || i == type || i == columns_.operation)
      continue;
    const bool dict = is_attribute_dict(fields_[i]);
    if (i == columns_.weight) {
      weight = dict ? weight_in_dict(fields_[i]) : fields_[i];
    } else if (graph_.id_type == IdType::kText && delimiter_ == FieldSplitter::kBlanks &&
               columns_.names.empty() && !dict &&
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
  } else if (const auto fault = parse_weight(*weight, event.weight)) {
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
