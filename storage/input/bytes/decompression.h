#pragma once

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// The content of `input` if its first bytes say gzip, zstd, bzip2 or xz, in one member or several;
/// else `input` itself. Reading throws `InputError` for data that is damaged or cut short. The
/// codec may use `codec_memory` bytes outside the budget.
std::unique_ptr<InputStream> decompressed(MemoryBudget& memory, std::unique_ptr<InputStream> input,
                                          uint64_t codec_memory);

/// `name` in lower case, without its folders and without the extension of a codec.
std::string content_name(std::string_view name);
bool has_codec_extension(std::string_view name);

}  // namespace windrow
