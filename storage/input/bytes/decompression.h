#pragma once

#include "windrow/storage/input/bytes/decompressor.h"

namespace windrow {

/// The content of `input` if its first bytes say gzip, zstd, bzip2 or xz, in one member or several;
/// else `input` itself. Reading throws `InputError` for data that is damaged or cut short.
std::unique_ptr<InputStream> decompressed(std::unique_ptr<InputStream> input,
                                          const CodecMeans& means);

/// `name` in lower case, without its folders and without the extension of a codec.
std::string content_name(std::string_view name);
bool has_codec_extension(std::string_view name);

}  // namespace windrow
