#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "windrow/base/text.h"

namespace windrow {

/// Data that an option names. The command gives text, and Python mostly gives arrays.
struct ProgramInput {
  /// An id or a path. Beside the arrays of an earlier result, the fingerprint of its graph.
  std::string text;
  std::optional<std::span<const int64_t>> id_indexes = {};
  /// The values of an earlier result, or shares: one for each id index.
  std::span<const uint64_t> cells = {};
  /// The other texts that the option was given before `text`.
  std::vector<std::string> earlier = {};

  [[nodiscard]] bool given() const { return !text.empty() || id_indexes; }
};

/// What a `ProgramInput` holds.
enum class InputKind {
  kVertex,
  kVertices,
  kShares,  ///< Vertices, each with an optional weight.
  kPairs,
  kEarlierResult,  ///< Of the same program.
  kFeatures,       ///< Doubles stay doubles, and the rest become floats.
  kFloatFeatures,
  kFile,
};

enum class FrontEnd { kAny, kCommand, kPython };

/// An option of a built-in program. It stores its value in `target`, which must outlive it, and
/// whose value at the start is the default.
struct ProgramOption {
  ProgramOption(std::string name, std::string text, bool& target);
  ProgramOption(std::string name, std::string text, uint64_t& target);
  ProgramOption(std::string name, std::string text, std::optional<uint64_t>& target);
  ProgramOption(std::string name, std::string text, std::vector<uint64_t>& target);
  ProgramOption(std::string name, std::string text, double& target);
  ProgramOption(std::string name, std::string text, std::optional<double>& target);
  ProgramOption(std::string name, std::string text, std::vector<double>& target);
  ProgramOption(std::string name, std::string text, ProgramInput& target, InputKind holds);
  /// `names` lists the enumeration's values in order, separated by "|".
  template <class Enum>
  ProgramOption(std::string name, std::string text, Enum& target, const char* names)
      : ProgramOption(std::move(name), std::move(text), names, static_cast<size_t>(target)) {
    set = [&target, names](const std::string& given) {
      target = static_cast<Enum>(parse_choice(given, names));
    };
  }

  ProgramOption required() &&;
  /// Python takes it by position too.
  ProgramOption positional() &&;
  /// The program takes every value that the command is given. Else only the last counts.
  ProgramOption repeatable() &&;
  ProgramOption only_for(FrontEnd only) &&;

  /// The help, with the default.
  [[nodiscard]] std::string full_help() const;

  std::string key;  ///< Such as "learning-rate".
  std::string help;
  /// "switch", "count", "counts", "real", "reals", "choice", or for an input "vertex", "vertices",
  /// "shares", "pairs", "earlier", "features", "floats" or "file".
  std::string type;
  std::string placeholder;  ///< What the command's help calls the value; empty for a switch.
  std::string initial;      ///< The default, as text; empty if there is none.
  /// Takes the value as text. Throws `UsageError` for a bad one.
  std::function<void(const std::string&)> set;
  ProgramInput* input = nullptr;  ///< The target, if it is an input.
  bool is_required = false;
  bool is_positional = false;
  bool is_repeatable = false;
  FrontEnd front_end = FrontEnd::kAny;

 private:
  ProgramOption(std::string name, std::string text, const char* names, size_t chosen);
};

using ProgramOptions = std::vector<ProgramOption>;

inline ProgramOption from_option(ProgramInput& earlier) {
  return {"from", "Start from this result of the graph before an update", earlier,
          InputKind::kEarlierResult};
}

inline ProgramOption features_option(ProgramInput& features, InputKind kind) {
  return ProgramOption("features",
                       "A row for each vertex: a matrix in order of id, or a table with ids",
                       features, kind)
      .required()
      .positional();
}

inline ProgramOptions joined(ProgramOptions first, const ProgramOptions& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace windrow
