#include "windrow/storage/input/events/event_layout.h"

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/cell_text.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/table/column_names.h"
#include "windrow/storage/input/table/column_roles.h"
#include "windrow/storage/input/table/header_finder.h"
#include "windrow/storage/input/table/own_escapes.h"

namespace windrow {
namespace {

constexpr std::string_view kEventSeparators = "\t;|, ";

class EventLayoutFinder {
 public:
  EventLayoutFinder(const Manifest& graph, const EventOptions& options, const IdTest& has_id,
                    const std::string& name, uint64_t lines_before)
      : graph_(graph),
        options_(options),
        has_id_(has_id),
        input_(name, lines_before),
        has_texts_(graph.id_type == IdType::kText),
        reads_weights_(graph.weighted && !options.unweighted) {
    if (reads_weights_ && options.columns.empty()) layout_.weight = 2;
  }

  EventLayout find(std::string_view lines) {
    gather(lines);
    layout_.delimiter = options_.delimiter ? options_.delimiter : likeliest_delimiter();
    if (!layout_.delimiter) return layout_;
    const bool keeps_signs = std::ranges::any_of(lines_, [&](const Line& line) {
      return line.sign == 0 && names_operation(first_word(line.whole));
    });
    const TableSample sample =
        sample_of([&](const Line& line) { return keeps_signs ? line.whole : line.rest; });
    const std::vector<SampleRow> rows = sample.rows(*layout_.delimiter);
    const Heading heading = heading_of(rows);
    for (size_t i = 0; i < heading.body; ++i) {
      if (i != heading.header) layout_.titles.emplace(lines_[rows[i].line].whole);
    }
    const auto body = std::span(rows).subspan(heading.body);
    if (heading.header) {
      layout_.names.assign(rows[*heading.header].cells.begin(), rows[*heading.header].cells.end());
      while (layout_.names.back().empty() && layout_.names.size() > 1) layout_.names.pop_back();
    } else if (!options_.header) {
      take_commented_header(body);
    }
    assign_roles(body);
    survey(body);
    return layout_;
  }

 private:
  /// One that may be a title, a header or an edge.
  struct Line {
    std::string_view whole;
    std::string_view rest;  ///< After its sign.
    char sign;
  };

  static std::string_view first_word(std::string_view line) {
    return line.substr(0, line.find_first_of(kEventSeparators));
  }

  void gather(std::string_view text) {
    constexpr size_t kMostLines = 200;
    const CommentRule comments = comment_rule_for(options_);
    while (!text.empty() && lines_.size() < kMostLines) {
      std::string_view whole = trimmed(take_line(text));
      if (whole.starts_with(kByteOrderMark)) whole.remove_prefix(kByteOrderMark.size());
      std::string_view rest = whole;
      const char sign = take_sign(rest);
      const bool is_comment = comments.marks(whole);
      if (is_comment && lines_.empty()) last_comment_ = whole;
      if (!rest.empty() && !is_comment && !is_json_event(whole) && !delimiter_declared_by(whole)) {
        lines_.push_back({whole, rest, sign});
      } else if (lines_.empty()) {
        ++input_.lines;
      }
    }
  }

  /// With a line for each of `lines_`.
  template <class Text>
  TableSample sample_of(const Text& text_of) const {
    std::string text;
    for (const Line& line : lines_) text.append(text_of(line)) += '\n';
    return {text, true, {.markers = ""}, options_.quotes};
  }

  std::optional<char> likeliest_delimiter() {
    if (lines_.empty()) return std::nullopt;
    const auto count_with = [&](std::string_view characters) {
      return std::ranges::count_if(lines_, [&](const Line& line) {
        bool quoted = false;
        return std::ranges::any_of(line.rest, [&](char c) {
          quoted ^= c == '"';
          return !quoted && characters.find(c) != std::string_view::npos;
        });
      });
    };
    const char found = sample_of([](const Line& line) { return line.rest; }).likeliest_delimiter(2);
    const auto split = count_with(kEventSeparators);
    if (found == kDoubleColon ||
        (found != FieldSplitter::kBlanks && 2 * count_with({&found, 1}) >= split))
      return found;
    // Events differ in their number of cells, so spaces inside ids may outvote the delimiter.
    for (const char& delimiter : kEventSeparators) {
      if (split > 0 && 2 * count_with({&delimiter, 1}) >= split) return delimiter;
    }
    return split > 0 ? std::optional(found) : std::nullopt;
  }

  [[nodiscard]] bool is_surely_event(const SampleRow& row) const {
    return lines_[row.line].sign != 0 ||
           (sign_of_operation(row.cell(0)) != 0 &&
            (has_texts_ ? row.cells.size() > 2 : looks_numeric(row.cell(1))));
  }

  /// For a row that `shard` would take for one. A batch is often too short for that to be sure, and
  /// here the graph can tell.
  bool is_header_of_texts(std::span<const SampleRow> rows, size_t which) {
    const SampleRow& row = rows[which];
    if (which > 0 || !named_ends(row.cells).empty() ||
        std::ranges::any_of(row.cells, names_operation))
      return true;
    if (std::ranges::any_of(row.cells, looks_numeric)) return false;
    if (has_id_ && (has_id_(row.cell(0)) || has_id_(row.cell(1)))) return false;
    if (!options_.columns.empty() || weight_column(row.cells, reads_weights_) >= 2U) return true;
    constexpr size_t kTellingRows = 4;
    if (rows.size() >= kTellingRows || is_known_header(row.cells, 2, options_))
      layout_.doubt = input_.place(row.line) + ": " + shown_cells(row.cells) +
                      " is read as an edge, and could be a header; pass " + switch_on("header") +
                      " or " + switch_on("no-header");
    return false;
  }

  Heading heading_of(std::span<const SampleRow> rows) {
    if (options_.header == false) return {};
    const auto above = static_cast<size_t>(
        std::ranges::find_if(rows, [&](const SampleRow& row) { return is_surely_event(row); }) -
        rows.begin());
    const auto is_words = [](const SampleRow& row) {
      return row.split.filled >= 2 && std::ranges::none_of(row.cells, looks_numeric);
    };
    for (size_t i = 0; i < above && (has_texts_ ? i == 0 : !looks_numeric(rows[i].cell(0))); ++i) {
      const bool has_operations = i + 1 < rows.size() && is_surely_event(rows[i + 1]);
      if (is_words(rows[i]) && names_operation(rows[i].cell(0)) && has_operations)
        return {i, i + 1};
    }
    Heading heading;
    try {
      if (above > 0) heading = find_heading(input_, rows, 2, options_, {});
    } catch (const InputError&) {
      heading = {0, 1};  // It could be either.
    }
    if (heading.body > above || (has_texts_ && !heading.header)) heading = {};
    if (has_texts_ && heading.header && !options_.header &&
        !is_header_of_texts(rows, *heading.header))
      heading = {};
    // Words are no integer ids, even if no row has come to compare them with.
    if (!has_texts_ && heading.body == 0 && above > 0 && is_words(rows[0])) return {0, 1};
    return heading;
  }

  /// Only where it changes what is read.
  void take_commented_header(std::span<const SampleRow> body) {
    if (body.empty()) return;
    // Events differ in their number of cells.
    size_t columns = body[0].split.count;
    for (const SampleRow& row : body) columns = std::max(columns, row.split.filled);
    const std::vector<std::string> names =
        names_in_comment(last_comment_, *layout_.delimiter, body[0], columns);
    const std::vector<std::string_view> cells(names.begin(), names.end());
    const std::vector<size_t> ends = named_ends(cells);
    const bool is_usual = ends == std::vector<size_t>{0, 1} && options_.columns.empty() &&
                          (!reads_weights_ || weight_column(cells, true).value_or(2) == 2);
    if (!ends.empty() && !is_usual && !names_operation(cells[0]) && body[0].split.count == columns)
      layout_.names = names;
  }

  void assign_roles(std::span<const SampleRow> body) {
    const std::vector<std::string_view> header(layout_.names.begin(), layout_.names.end());
    if (header.empty() && options_.columns.empty() && options_.type_column.empty()) return;
    if (const auto named = std::ranges::find_if(header, names_operation); named != header.end())
      layout_.operation = static_cast<size_t>(named - header.begin());
    // The operation takes the place of the type, so that it is not taken for an end.
    TableLayout table;
    table.delimiter = *layout_.delimiter;
    table.columns = header.empty() ? kMostColumns : header.size();
    table.header = layout_.names;
    table.type = layout_.operation;
    ReadOptions options = options_;
    options.decimal = DecimalMark::kPoint;
    assign_columns(input_, body, options, table);
    layout_.source = table.ids[0];
    layout_.target = table.ids[1];
    layout_.type = options_.type_column.empty() ? column_named(header, "type") : table.type;
    if (!reads_weights_) return;
    if (!options_.columns.empty()) {
      layout_.weight = table.weight;
    } else if (header.empty()) {
      layout_.weight = table.type > 2U ? 2 : 3;
    } else if (!(layout_.weight = weight_column(header, true)) &&
               header.size() >
                   (layout_.operation ? 3U : 2U) + (graph_.edge_types.empty() ? 0U : 1U)) {
      input_.refuse_line("the header names no weight; name that column weight, or pass " +
                         option("columns", "SOURCE,TARGET,WEIGHT") + " or " +
                         switch_on("unweighted"));
    }
  }

  void survey(std::span<const SampleRow> body) {
    const size_t spare = graph_.edge_types.empty() ? 2 : 3;  // The first cell that no edge needs.
    for (const SampleRow& row : body) {
      if (row.split.filled > spare && sign_of_operation(row.cell(0)) == 0 &&
          !looks_numeric(row.cell(2)))
        layout_.may_lead_by_word = false;
    }
    if (layout_.weight) layout_.seen_mark = mark_seen_in(body, *layout_.weight, options_);
    const std::array ends{layout_.source, layout_.target};
    layout_.escapes =
        escapes_in(body, *layout_.delimiter, ends, last_comment_ == kEscapesComment, options_);
  }

  const Manifest& graph_;
  const EventOptions& options_;
  const IdTest& has_id_;
  InputPlace input_;  // At the first of `lines_`.
  bool has_texts_;
  bool reads_weights_;
  std::vector<Line> lines_;
  std::string_view last_comment_;
  EventLayout layout_;
};

}  // namespace

char take_sign(std::string_view& line) {
  if (line.empty() || std::string_view("+-=@").find(line[0]) == std::string_view::npos ||
      (line.size() > 1 && kEventSeparators.find(line[1]) == std::string_view::npos))
    return 0;
  const char sign = line[0];
  line = trimmed(line.substr(std::min<size_t>(line.size(), 2)));
  return sign;
}

bool is_json_event(std::string_view line) {
  return line.starts_with('{') &&
         (trimmed(line.substr(1)).find_first_of("\"'") == 0 || trimmed(line.substr(1)) == "}");
}

bool names_operation(std::string_view name) {
  const std::string word = lower_case(name);
  return word == "op" || word == "operation" || word == "action" || word == "change" ||
         word == "sign";
}

char sign_of_operation(std::string_view word) {
  constexpr size_t kLongest = 6;
  if (word.size() > kLongest) return 0;
  const std::string lower = lower_case(word);
  if (lower == "+" || lower == "add" || lower == "insert") return '+';
  if (lower == "-" || lower == "delete" || lower == "del" || lower == "remove") return '-';
  return lower == "update" ? '~' : 0;
}

CommentRule comment_rule_for(const ReadOptions& options) {
  return options.comments ? CommentRule{*options.comments} : CommentRule{};
}

EventLayout find_event_layout(const Manifest& graph, const EventOptions& options,
                              const IdTest& has_id, const std::string& name, uint64_t lines_before,
                              std::string_view lines) {
  return EventLayoutFinder(graph, options, has_id, name, lines_before).find(lines);
}

}  // namespace windrow
