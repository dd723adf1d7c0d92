// Recognises the formats that are no tables.
#include <algorithm>
#include <set>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/bytes/decompression.h"
#include "windrow/storage/input/bytes/encoding.h"
#include "windrow/storage/input/formats/detection.h"
#include "windrow/storage/input/formats/header_lines.h"

namespace windrow {
namespace {

using WordLines = std::vector<std::vector<std::string_view>>;

/// The words of the lines that are not blank.
WordLines word_lines(std::string_view text) {
  WordLines lines;
  while (!text.empty()) {
    if (auto words = words_of(take_line(text)); !words.empty()) lines.push_back(std::move(words));
  }
  return lines;
}

/// Distinct vertices with labels, a line `#`, and edges between those vertices.
bool looks_like_tgf(const WordLines& lines) {
  const auto mark = std::ranges::find(lines, std::vector<std::string_view>{"#"});
  if (mark == lines.begin() || lines.end() - mark < 2) return false;
  std::set<std::string_view> ids;
  for (auto line = lines.begin(); line != mark; ++line) {
    if (!ids.insert(line->front()).second || line->front().starts_with('#')) return false;
  }
  const auto is_edge = [&](const auto& words) {
    return words.size() >= 2 && ids.contains(words[0]) && ids.contains(words[1]);
  };
  return std::all_of(mark + 1, lines.end(), is_edge) && std::none_of(lines.begin(), mark, is_edge);
}

/// Lines `# VERTEX`, each above neighbours that could not be an edge list's rows.
bool looks_like_lgl(const WordLines& lines) {
  size_t sources = 0;
  size_t unlike_edges = 0;
  for (const auto& words : lines) {
    if (words.size() > 2 || (words.size() == 2 && words[0] != "#" && !looks_numeric(words[1])))
      return false;
    sources += words[0] == "#" && words.size() == 2 ? 1 : 0;
    if (sources == 0) return false;
    unlike_edges += words.size() == 1
                        ? (words[0].find_first_of("#,;|") == std::string_view::npos ? 1 : 0)
                        : (words[0] != "#" && !whole_number(words[1]) ? 1 : 0);
  }
  return sources >= 2 && unlike_edges > 0;
}

/// `start` is in lower case, without the comments before it.
std::optional<InputFormat> format_by_start(const std::string& start, const ReadOptions& options) {
  const auto has = [&](std::string_view part) { return start.find(part) != std::string::npos; };
  std::string spaced = start.substr(0, kKiB);
  std::ranges::replace_if(spaced, is_line_end, ' ');
  const auto words = words_of(spaced);
  const auto word = [&](size_t i) { return i < words.size() ? words[i] : ""; };
  const std::string first_line = start.substr(0, start.find_first_of("\r\n"));
  if (start.starts_with('<')) {
    if (has("<graphml")) return InputFormat::kGraphMl;
    if (has("<gexf")) return InputFormat::kGexf;
    if (start.starts_with("<number of ")) return InputFormat::kTntp;
  }
  const bool is_triple =
      (word(0).starts_with("_:") || (word(0).starts_with('<') && word(0).ends_with('>'))) &&
      word(1).starts_with('<') && word(1).ends_with('>') &&
      (word(2).starts_with('"') || word(2).ends_with('.') || word(3) == "." || word(4) == ".");
  if (is_triple && options.columns.empty()) return InputFormat::kNTriples;
  if (word(0) == "*vertices" || word(0) == "*network") return InputFormat::kPajek;
  if (start.starts_with("nodedef>") || start.starts_with("edgedef>")) return InputFormat::kGdf;
  if (word(0) == "graph[" || (word(0) == "graph" && word(1) == "[") ||
      ((word(0) == "creator" || word(0) == "version") && has("graph") && has("[")))
    return InputFormat::kGml;
  if (word(0) == "{" || word(0) == "[" || word(0) == "[]" || start.starts_with("{\"") ||
      start.starts_with("[{") || start.starts_with("[[") || start.starts_with("[\"") ||
      (start.starts_with('[') && is_digit(start[1]) &&
       (word(0).ends_with(',') ||
        (word(0) == first_line && first_line.find(']') + 1 == first_line.size()))))
    return InputFormat::kJson;
  return std::nullopt;
}

}  // namespace

std::optional<InputFormat> marked_format(InputStream& input, const ReadOptions& options) {
  const std::string_view held = input.peek();
  std::string_view rest = held;
  for (std::string_view after = rest; !after.empty(); rest = after) {
    const std::string_view line = trimmed(take_line(after));
    if (!line.empty() && line[0] != '#' && line[0] != '%') break;
  }
  if (const auto format = format_by_start(lower_case(trimmed(rest.substr(0, 16 * kKiB))), options))
    return format;
  if (options.delimiter || options.header || !options.columns.empty()) return std::nullopt;

  const std::string name = content_name(input.name());
  if (name.ends_with(".gml")) return InputFormat::kGml;
  if (name.ends_with(".nt")) return InputFormat::kNTriples;
  if (name.ends_with(".tgf")) return InputFormat::kTgf;
  if (name.ends_with(".lgl")) return InputFormat::kLgl;
  const std::string_view start = held.substr(0, 16 * kKiB);
  const WordLines lines =
      word_lines(start.size() == held.size() ? start : start.substr(0, start.find_last_of("\r\n")));
  if (looks_like_tgf(lines)) return InputFormat::kTgf;
  return looks_like_lgl(lines) ? std::optional(InputFormat::kLgl) : std::nullopt;
}

std::string declared_encoding(InputStream& input) {
  const std::string_view start = input.peek().substr(0, 256);
  const std::string_view declaration =
      start.substr(0, start.starts_with("<?xml") ? start.find("?>") : 0);
  const size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (open == std::string_view::npos) return "";
  std::string name = lower_case(
      declaration.substr(open + 1, declaration.find(declaration[open], open + 1) - open - 1));
  const bool is_code_page =
      name.starts_with("iso-8859-") || name.starts_with("windows-125") || name == "latin1";
  if (!is_code_page ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string::npos)
    return "";
  try {
    check_encoding(name);
  } catch (const UsageError& error) {
    input.refuse_line(error.what());
  }
  return name;
}

}  // namespace windrow
