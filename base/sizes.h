#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace windrow {

inline constexpr uint64_t kKiB = 1024;
inline constexpr uint64_t kMiB = 1024 * kKiB;
inline constexpr uint64_t kGiB = 1024 * kMiB;

/// Bytes in "512M", "1.5G", "4GiB" or "0". Units are powers of 1024. Throws `UsageError`.
uint64_t parse_size(std::string_view text);

/// "812 B", "1.5 GiB".
std::string format_size(uint64_t bytes);

/// For a budget that is too small: advice if it seems to have been given without its unit, else "".
std::string note_on_missing_unit(uint64_t bytes);

}  // namespace windrow
