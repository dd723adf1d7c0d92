#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace windrow {

/// Which lines are comments.
struct CommentRule {
  std::string markers = "#%/";  ///< A slash counts only if it is doubled.
  /// False where ids are text: `#ai #ml` is then an error, as it could be an edge.
  bool certain = true;
  /// Where it is not certain: such a line is a record, if it has the columns of one.
  bool yields_to_ids = false;

  /// `line` starts at its first character that is not blank.
  [[nodiscard]] bool marks(std::string_view line) const {
    return !line.empty() && std::find(markers.begin(), markers.end(), line[0]) != markers.end() &&
           (line[0] != '/' || line.starts_with("//"));
  }

  /// Whether the marker of a marked line is joined to a word, as in an id.
  static bool could_start_id(std::string_view line) {
    const size_t next = line.find_first_not_of(line[0]);
    return next != std::string_view::npos && static_cast<unsigned char>(line[next]) > ' ';
  }
};

}  // namespace windrow
