#pragma once

#include "windrow/storage/input/bytes/decompressor.h"
#include "windrow/storage/io/codec.h"

namespace windrow {

/// The content of `input` if its first bytes say gzip, zstd, bzip2 or xz, in one member or several;
/// else `input` itself. Reading throws `InputError` for data that is damaged or cut short.
std::unique_ptr<InputStream> decompressed(std::unique_ptr<InputStream> input,
                                          const CodecMeans& means);

}  // namespace windrow
