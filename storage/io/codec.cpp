#include "windrow/storage/io/codec.h"

#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <array>
#include <memory>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

// The levels are quick ones that need little memory. Each function returns the size, or 0.

size_t compress_gzip(std::string_view in, std::string& out) {
  constexpr int kLevel = 3;
  constexpr int kWithGzipHeader = 16;
  z_stream stream{};
  if (deflateInit2(&stream, kLevel, Z_DEFLATED, MAX_WBITS + kWithGzipHeader, 8,
                   Z_DEFAULT_STRATEGY) != Z_OK)
    return 0;
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(in.data()));
  stream.avail_in = static_cast<uInt>(in.size());
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = static_cast<uInt>(out.size());
  const size_t size = deflate(&stream, Z_FINISH) == Z_STREAM_END ? stream.total_out : 0;
  deflateEnd(&stream);
  return size;
}

size_t compress_zstd(std::string_view in, std::string& out) {
  const std::unique_ptr<ZSTD_CCtx, size_t (*)(ZSTD_CCtx*)> context(ZSTD_createCCtx(),
                                                                   ZSTD_freeCCtx);
  if (!context) return 0;
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  const size_t size = ZSTD_compress2(context.get(), out.data(), out.size(), in.data(), in.size());
  return ZSTD_isError(size) != 0 ? 0 : size;
}

size_t compress_bzip2(std::string_view in, std::string& out) {
  constexpr int kLevel = 3;
  auto size = static_cast<unsigned>(out.size());
  char none = 0;  // The library takes no null pointer.
  const int status =
      BZ2_bzBuffToBuffCompress(out.data(), &size, in.empty() ? &none : const_cast<char*>(in.data()),
                               static_cast<unsigned>(in.size()), kLevel, 0, 0);
  return status == BZ_OK ? size : 0;
}

size_t compress_xz(std::string_view in, std::string& out) {
  size_t size = 0;
  const lzma_ret status = lzma_easy_buffer_encode(
      0, LZMA_CHECK_CRC64, nullptr, reinterpret_cast<const uint8_t*>(in.data()), in.size(),
      reinterpret_cast<uint8_t*>(out.data()), &size, out.size());
  return status == LZMA_OK ? size : 0;
}

struct CodecFacts {
  std::string_view extension;
  size_t (*compress)(std::string_view, std::string&);
  uint64_t memory;
};

constexpr std::array kCodecs{
    CodecFacts{".gz", compress_gzip, 384 * kKiB}, CodecFacts{".zst", compress_zstd, 2 * kMiB},
    CodecFacts{".bz2", compress_bzip2, 3 * kMiB}, CodecFacts{".xz", compress_xz, 3 * kMiB}};

}  // namespace

std::optional<Codec> codec_named_by(std::string_view name) {
  const std::string lower = lower_case(name);
  for (size_t codec = 0; codec < kCodecs.size(); ++codec) {
    if (lower.ends_with(kCodecs[codec].extension)) return static_cast<Codec>(codec);
  }
  return std::nullopt;
}

std::string content_name(std::string_view name) {
  name.remove_prefix(name.rfind('/') + 1);
  return lower_case(codec_named_by(name) ? name.substr(0, name.rfind('.')) : name);
}

std::string compressed_member(Codec codec, std::string_view content) {
  // No codec adds more than a percent and a small header.
  std::string member(content.size() + content.size() / 64 + kKiB, '\0');
  member.resize(kCodecs[static_cast<size_t>(codec)].compress(content, member));
  if (member.empty()) throw std::bad_alloc();
  return member;
}

uint64_t compression_memory(Codec codec) { return kCodecs[static_cast<size_t>(codec)].memory; }

}  // namespace windrow
