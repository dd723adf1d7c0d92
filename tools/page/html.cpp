#include "windrow/tools/page/html.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "windrow/base/text.h"

namespace windrow::cli::html {
namespace {

constexpr const char* kStyle = R"css(
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
body { max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h1, td { overflow-wrap: anywhere; unicode-bidi: plaintext }
h2 { font-size: 1.1rem; margin: 0 0 .5rem }
main { columns: 28rem; column-gap: 3rem }
section { break-inside: avoid; padding-bottom: 2rem }
p { margin: .5rem 0; opacity: .8 }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .1rem .5rem .1rem 0; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
.plain td { border-top: 1px solid #8884 }
.plain td:first-child { white-space: pre-wrap }
.track { width: 100% }
.track div { height: .9rem; background: #2b7bba }
.track .limit { background: #888 }
svg { display: block; width: 100%; max-width: 28rem; border: 1px solid #8884 }
)css";

std::string escaped(const std::string& text) {
  std::string safe;
  for (const char c : printable(text))
    safe += std::string_view("<>&\"'").find(c) == std::string_view::npos
                ? std::string(1, c)
                : fmt::format("&#{};", int{c});
  return safe;
}

}  // namespace

std::string heading(const std::string& text) { return "<h2>" + escaped(text) + "</h2>\n"; }
std::string paragraph(const std::string& text) { return "<p>" + escaped(text) + "</p>\n"; }

std::string table(const std::vector<std::vector<std::string>>& rows) {
  std::string made = "<table class=\"plain\">\n";
  for (const auto& row : rows) {
    made += "<tr>";
    for (const std::string& cell : row)
      made += fmt::format("<{0}>{1}</{0}>", &row == rows.data() ? "th" : "td", escaped(cell));
    made += "</tr>\n";
  }
  return made + "</table>\n";
}

std::string bars(const std::vector<Bar>& rows) {
  double longest = 0;
  for (const Bar& bar : rows) longest = std::max(longest, bar.length);
  std::string made = "<table>\n";
  for (const Bar& bar : rows) {
    made += fmt::format(
        "<tr><td>{}</td><td class=\"track\"><div{} "
        "style=\"width:{:.1f}%\"></div></td><td>{}</td></tr>\n",
        escaped(bar.name), bar.is_limit ? " class=\"limit\"" : "",
        longest > 0 ? 100 * bar.length / longest : 0, escaped(bar.figure));
  }
  return made + "</table>\n";
}

std::string heat_map(const std::vector<std::vector<uint64_t>>& cells,
                     const std::function<std::string(size_t, size_t)>& describe) {
  uint64_t least = UINT64_MAX;
  uint64_t most = 0;
  for (const auto& row : cells) {
    for (const uint64_t cell : row) {
      if (cell > 0) least = std::min(least, cell);
      most = std::max(most, cell);
    }
  }
  if (most == 0) return paragraph("There are no edges.");
  const auto above_least = [least](uint64_t count) {
    return std::log(static_cast<double>(count) / static_cast<double>(least));
  };
  std::string made = fmt::format(
      "<svg viewBox=\"0 0 {0} {0}\" shape-rendering=\"crispEdges\" role=\"img\" aria-label=\"heat "
      "map\">\n",
      cells.size());
  for (size_t row = 0; row < cells.size(); ++row) {
    for (size_t column = 0; column < cells.size(); ++column) {
      if (cells[row][column] == 0) continue;
      const double heat = most > least ? above_least(cells[row][column]) / above_least(most) : 1;
      made += fmt::format(
          "<rect x=\"{}\" y=\"{}\" width=\"1\" height=\"1\" "
          "fill=\"hsl(207,65%,{:.0f}%)\"><title>{}</title></rect>\n",
          column, row, 92 - 72 * heat, escaped(describe(row, column)));
    }
  }
  return made + "</svg>\n" +
         paragraph(fmt::format("From {} (lightest) to {} (darkest), on a logarithmic scale.",
                               with_commas(least), counted(most, "edge", "edges")));
}

std::string page(const std::string& title, const std::vector<std::string>& sections) {
  std::string made = fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
      "'unsafe-inline'\">\n"
      "<meta name=\"viewport\" "
      "content=\"width=device-width\">\n<title>{0}</title>\n<style>{1}</style>\n</head>\n"
      "<body>\n<h1>{0}</h1>\n<main>\n",
      escaped(title), kStyle);
  for (const std::string& section : sections) made += "<section>\n" + section + "</section>\n";
  return made + "</main>\n</body>\n</html>\n";
}

}  // namespace windrow::cli::html
