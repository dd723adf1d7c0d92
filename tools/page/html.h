// Pieces of a page that needs no script and no other file. All take plain text, and escape it.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace windrow::cli::html {

std::string heading(const std::string& text);
std::string paragraph(const std::string& text);

/// The first row is the header.
std::string table(const std::vector<std::vector<std::string>>& rows);

struct Bar {
  std::string name;
  double length;
  std::string figure;
  bool is_limit = false;
};
std::string bars(const std::vector<Bar>& rows);

/// Colours follow the logarithm. `describe(row, column)` is a cell's tooltip.
std::string heat_map(const std::vector<std::vector<uint64_t>>& cells,
                     const std::function<std::string(size_t, size_t)>& describe);

/// `sections` are made of the pieces above.
std::string page(const std::string& title, const std::vector<std::string>& sections);

}  // namespace windrow::cli::html
