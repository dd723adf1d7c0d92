#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "windrow/storage/spelling.h"

namespace windrow {

enum class InputFormat {
  kAuto,
  kText,
  kMatrixMarket,
  kMetis,
  kDimacs,
  kKonect,
  kLigra,
  kAdjacencyList,
  kMultilineAdjacencyList,
  kGraphChi,
  kNpy,
  kBinary32,
  kBinary64,
  kGraphMl,
  kGexf,
  kGml,
  kPajek,
  kJson,
  kNTriples,
  kGdf,
  kTgf,
  kLgl,
  kTntp,
};
/// The names of the formats, in their order.
inline constexpr const char* kFormatNames =
    "auto|text|mtx|metis|dimacs|konect|ligra|adjlist|multiline-adjlist|graphchi|npy|binary32|"
    "binary64|graphml|gexf|gml|pajek|json|ntriples|gdf|tgf|lgl|tntp";

/// How ids are read. With `kAuto` they are integers if all are whole numbers, else all text.
enum class IdReading { kAuto, kInteger, kText };

/// Whether a cell that starts with a quote ends with the next. With `kAuto` it does, and a cell
/// that seems to swallow rows gets a warning.
enum class Quoting { kAuto, kDouble, kNone };

/// Whether the escapes that Windrow writes are undone; see cell_text.h.
enum class Escaping { kAuto, kNone, kBackslash };

/// As a delimiter: "::", which MovieLens has.
inline constexpr char kDoubleColon = '\x7f';

/// A name such as "tab", or the character itself. Throws `UsageError`.
char parse_delimiter(const std::string& given);

/// What the user says about a file. All that is unset is detected; docs/input.md gives the rules.
struct ReadOptions {
  InputFormat format = InputFormat::kAuto;
  bool weighted = false;
  IdReading ids = IdReading::kAuto;
  /// Of the ids and then any weight: names from the header, or positions from 1.
  std::vector<std::string> columns = {};
  std::string type_column = {};
  std::optional<char> delimiter = {};  ///< A space stands for any run of spaces and tabs.
  std::optional<bool> header = {};
  uint64_t skip_lines = 0;
  std::optional<std::string> comments = {};  ///< The characters that start a comment line.
  std::string encoding = {};
  DecimalMark decimal = DecimalMark::kAuto;
  bool skip_bad_lines = false;
  /// For a list of vertices: `weighted`, if it has a column for that.
  bool weighted_if_possible = false;
  Quoting quotes = Quoting::kAuto;
  /// Sources and targets are separate sets of ids.
  bool bipartite = false;
  /// Every edge will be taken as undirected, whatever its file says.
  bool ignores_direction = false;
  Escaping escapes = Escaping::kAuto;
  /// The file names vertices of a graph with text ids, and may be a result for it.
  bool names_text_ids = false;

  // For Parquet and Arrow files.
  bool ignores_weights = false;
  bool columns_are_names = false;  ///< Even those that are digits.
  /// What the user has named. Below these, a folder such as `day=3` is a column of its files.
  std::vector<std::string> roots = {};

  /// Those that hold for all of a user's files, and not for the layout of one.
  [[nodiscard]] ReadOptions for_other_files() const {
    return {.ids = ids,
            .comments = comments,
            .encoding = encoding,
            .decimal = decimal,
            .skip_bad_lines = skip_bad_lines,
            .quotes = quotes,
            .escapes = escapes};
  }
};

}  // namespace windrow
