#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace windrow {

bool is_utf8(std::string_view text);

/// The length of the character that starts `text`; 0 if it is malformed or a control character.
size_t printable_length(std::string_view text);

/// Changes ASCII letters only.
std::string lower_case(std::string_view text);

/// With `to` in place of each `from`, which is not empty.
std::string replaced(std::string text, std::string_view from, std::string_view to);

/// `text` with control characters and invalid UTF-8 written as \xNN, so a terminal only shows it.
std::string printable(std::string_view text);

/// The start of `text`, printable and in quotes, for a message.
std::string excerpt(std::string_view text);

/// The position of `text` among `choices`, which are separated by "|". Throws `UsageError`.
size_t parse_choice(const std::string& text, const std::string& choices);

/// "; did you mean NAME?" for the one of `names` that `given` is likely a misspelling of; else "".
std::string did_you_mean(std::string_view given, const std::vector<std::string>& names);

/// The choice at `position`.
std::string choice_at(const std::string& choices, size_t position);

// These throw `UsageError`.
uint64_t parse_count(const std::string& text, uint64_t least = 0, uint64_t most = UINT64_MAX);
double parse_real(const std::string& text);

std::vector<std::string> split_at_commas(const std::string& text);

/// A paragraph, broken at spaces into lines of at most `width` characters.
std::string wrapped(std::string_view text, size_t width);

/// "1,234,567".
std::string with_commas(uint64_t count);

/// "1 edge", "1,200 edges".
std::string counted(uint64_t count, std::string_view one, std::string_view many);

}  // namespace windrow
