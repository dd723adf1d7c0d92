// Messages name an option by its key, such as "skip-lines". Each front end spells a key its own
// way.
#pragma once

#include <string>
#include <string_view>

namespace windrow {

struct OptionSpelling {
  /// `value` is as the command line would give it, or empty to name the option alone.
  std::string (*option)(std::string_view key, std::string_view value);
  /// For an option that takes no value, turned on.
  std::string (*switch_on)(std::string_view key);
};

/// Replaces the command's spelling for the whole process. Call it before any work starts.
void spell_options_as(const OptionSpelling& spelling);

/// `--skip-lines 1` for the command, and `skip_lines=1` for Python.
std::string option(std::string_view key, std::string_view value = {});
/// `--force` for the command, and `force=True` for Python.
std::string switch_on(std::string_view key);

/// The command's spelling in any front end, for advice about a server or a rank.
std::string command_option(std::string_view key, std::string_view value = {});

}  // namespace windrow
