#pragma once

#include <optional>
#include <string>

#include "windrow/base/bytes.h"

namespace windrow {

enum class Codec { kGzip, kZstd, kBzip2, kXz };

/// By the extension of a file's name.
std::optional<Codec> codec_named_by(std::string_view name);

/// `name` in lower case, without its folders and without the extension of a codec.
std::string content_name(std::string_view name);

/// One whole member of a compressed file, which may have any number of them in a row.
std::string compressed_member(Codec codec, std::string_view content);

/// What that takes beside its argument and its result.
uint64_t compression_memory(Codec codec);

}  // namespace windrow
