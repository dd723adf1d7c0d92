#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace windrow {

/// `text` with control characters and invalid UTF-8 written as \xNN, so a terminal only shows it.
std::string printable(std::string_view text);

/// The start of `text`, printable and in quotes, for a message.
std::string excerpt(std::string_view text);

/// "1,234,567".
std::string with_commas(uint64_t count);

/// "1 edge", "1,200 edges".
std::string counted(uint64_t count, std::string_view one, std::string_view many);

}  // namespace windrow
