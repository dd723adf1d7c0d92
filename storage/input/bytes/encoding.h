#pragma once

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// The text of `input` in UTF-8, without a byte-order mark. UTF-16 and UTF-32 are recognised; other
/// text is in `encoding`, a name that iconv knows, or is passed on as it is if that is empty.
std::unique_ptr<InputStream> as_utf8(MemoryBudget& memory, std::unique_ptr<InputStream> input,
                                     const std::string& encoding);

/// Throws `UsageError` if `as_utf8` would not know the name.
void check_encoding(const std::string& encoding);

inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

}  // namespace windrow
