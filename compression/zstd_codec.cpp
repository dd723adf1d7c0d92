#include "windrow/compression/zstd_codec.h"

#include <zstd.h>

#include <new>
#include <string>

#include "windrow/base/error.h"

namespace windrow {

size_t ZstdCodec::compressed_bound(size_t size) { return ZSTD_compressBound(size); }

size_t ZstdCodec::compress(Bytes in, MutableBytes out) {
  // Gaps have few repeats to find: the gain is from entropy coding, which level 1 has already.
  constexpr int kLevel = 1;
  if (!compressor_) compressor_.reset(ZSTD_createCCtx());
  if (!compressor_) throw std::bad_alloc();
  const size_t size =
      ZSTD_compressCCtx(compressor_.get(), out.data(), out.size(), in.data(), in.size(), kLevel);
  if (ZSTD_isError(size) != 0) throw Error(std::string("zstd: ") + ZSTD_getErrorName(size));
  return size;
}

std::optional<size_t> ZstdCodec::decompress(Bytes in, MutableBytes out) {
  if (!decompressor_) decompressor_.reset(ZSTD_createDCtx());
  if (!decompressor_) throw std::bad_alloc();
  const size_t size =
      ZSTD_decompressDCtx(decompressor_.get(), out.data(), out.size(), in.data(), in.size());
  return ZSTD_isError(size) != 0 ? std::nullopt : std::optional(size);
}

void ZstdCodec::Free::operator()(ZSTD_CCtx_s* context) const { ZSTD_freeCCtx(context); }
void ZstdCodec::Free::operator()(ZSTD_DCtx_s* context) const { ZSTD_freeDCtx(context); }

}  // namespace windrow
