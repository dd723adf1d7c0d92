#pragma once

#include <memory>
#include <optional>

#include "windrow/base/bytes.h"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace windrow {

/// One zstd frame per call, with contexts that are made on first use and then reused.
/// Not thread-safe.
class ZstdCodec {
 public:
  /// Room that `compress` needs for `size` bytes.
  static size_t compressed_bound(size_t size);

  /// Returns the bytes used in `out`.
  size_t compress(Bytes in, MutableBytes out);

  /// Returns the bytes used in `out`, or nothing if `in` is no frame or its content does not fit.
  std::optional<size_t> decompress(Bytes in, MutableBytes out);

 private:
  struct Free {
    void operator()(ZSTD_CCtx_s* context) const;
    void operator()(ZSTD_DCtx_s* context) const;
  };
  std::unique_ptr<ZSTD_CCtx_s, Free> compressor_;
  std::unique_ptr<ZSTD_DCtx_s, Free> decompressor_;
};

}  // namespace windrow
