#define ZLIB_CONST
#include "windrow/storage/input/bytes/decompression.h"

#include <bzlib.h>
#include <fmt/core.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

class Decompressor : public ByteSource {
 public:
  explicit Decompressor(std::unique_ptr<InputStream> input) : input_(std::move(input)) {}

  size_t read(MutableBytes into) final {
    MutableBytes room = into;
    while (!room.empty()) {
      check_interrupt();
      const std::string_view held = input_->held().empty() ? input_->peek() : input_->held();
      if (!inside_member_) {
        if (held.empty()) break;
        // Members may be padded with zeros.
        input_->skip(std::min(held.find_first_not_of('\0'), held.size()));
        if (input_->held().size() < held.size()) continue;
        start_member();
      }
      Bytes in = std::as_bytes(std::span(held));
      const size_t before = room.size();
      inside_member_ = step(in, room);
      input_->skip(held.size() - in.size());
      if (held.empty() && inside_member_ && room.size() == before) {
        input_->refuse(
            "the compressed data ends too early; the file is truncated, so copy or download it "
            "again");
      }
    }
    return into.size() - room.size();
  }

 protected:
  virtual void start_member() = 0;
  /// Moves data from the front of `in` to the front of `out`, and shortens both. Returns whether
  /// the member goes on.
  virtual bool step(Bytes& in, MutableBytes& out) = 0;

  /// `step` for the libraries that share zlib's interface. Returns the status of `call`.
  template <class Stream, class Call>
  static auto advance(Stream& stream, Bytes& in, MutableBytes& out, const Call& call) {
    stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<std::byte*>(in.data()));
    stream.avail_in = static_cast<decltype(stream.avail_in)>(in.size());
    stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
    stream.avail_out = static_cast<decltype(stream.avail_out)>(out.size());
    const auto status = call();
    in = in.last(stream.avail_in);
    out = out.last(stream.avail_out);
    return status;
  }

  [[noreturn]] void refuse_damage(const char* cause) const {
    input_->refuse(
        fmt::format("the compressed data is damaged ({}); copy or download the file again", cause));
  }

  [[noreturn]] void refuse_window(const char* command) const {
    throw BudgetError(
        fmt::format("{}: its compression window does not fit the memory budget; raise {}, or pipe "
                    "it through `{}` and read -",
                    input_->name(), option("memory"), command));
  }

 private:
  std::unique_ptr<InputStream> input_;
  bool inside_member_ = false;
};

class Gzip final : public Decompressor {
 public:
  explicit Gzip(std::unique_ptr<InputStream> input) : Decompressor(std::move(input)) {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
  }
  ~Gzip() override { inflateEnd(&stream_); }

 private:
  void start_member() override { inflateReset(&stream_); }

  bool step(Bytes& in, MutableBytes& out) override {
    const int status = advance(stream_, in, out, [&] { return inflate(&stream_, Z_NO_FLUSH); });
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      refuse_damage(stream_.msg != nullptr ? stream_.msg : zError(status));
    return status != Z_STREAM_END;
  }

  z_stream stream_{};
};

class Bzip2 final : public Decompressor {
 public:
  using Decompressor::Decompressor;
  ~Bzip2() override { BZ2_bzDecompressEnd(&stream_); }

 private:
  void start_member() override {
    BZ2_bzDecompressEnd(&stream_);
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }

  bool step(Bytes& in, MutableBytes& out) override {
    const int status = advance(stream_, in, out, [&] { return BZ2_bzDecompress(&stream_); });
    if (status != BZ_OK && status != BZ_STREAM_END) refuse_damage("bzip2 data error");
    return status != BZ_STREAM_END;
  }

  bz_stream stream_{};
};

class Xz final : public Decompressor {
 public:
  Xz(std::unique_ptr<InputStream> input, uint64_t memory)
      : Decompressor(std::move(input)), memory_(memory) {}
  ~Xz() override { lzma_end(&stream_); }

 private:
  void start_member() override {
    if (lzma_stream_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }

  bool step(Bytes& in, MutableBytes& out) override {
    const lzma_ret status =
        advance(stream_, in, out, [&] { return lzma_code(&stream_, LZMA_RUN); });
    // A window is resident only as far as it has been filled, so small files fit whatever it is.
    if (status == LZMA_MEM_ERROR || std::min(lzma_memusage(&stream_), stream_.total_out) > memory_)
      refuse_window("xz -dc");
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR)
      refuse_damage("xz data error");
    return status != LZMA_STREAM_END;
  }

  uint64_t memory_;
  lzma_stream stream_{};
};

class Zstd final : public Decompressor {
 public:
  Zstd(std::unique_ptr<InputStream> input, uint64_t memory) : Decompressor(std::move(input)) {
    if (context_ == nullptr) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(context_, ZSTD_d_windowLogMax,
                           std::min(static_cast<int>(std::bit_width(memory)) - 1, 31));
  }
  ~Zstd() override { ZSTD_freeDCtx(context_); }

 private:
  void start_member() override {}

  bool step(Bytes& in, MutableBytes& out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const size_t status = ZSTD_decompressStream(context_, &to, &from);
    if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
      refuse_window("zstd -dc --long=31");
    if (ZSTD_isError(status) != 0) refuse_damage(ZSTD_getErrorName(status));
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
    return status != 0;
  }

  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

}  // namespace

std::unique_ptr<InputStream> decompressed(MemoryBudget& memory, std::unique_ptr<InputStream> input,
                                          uint64_t codec_memory) {
  codec_memory = std::max(codec_memory, 9 * kMiB);  // What the default levels of all four need.
  const std::string_view start = input->peek();
  const std::string name = input->name();
  const size_t window = input->window();
  const bool skippable_frame = start.size() >= 8 && load<uint32_t>(start.data()) >> 4 == 0x184d2a5;
  std::unique_ptr<ByteSource> codec;
  if (start.starts_with("\x1f\x8b")) {
    codec = std::make_unique<Gzip>(std::move(input));
  } else if (start.starts_with("\x28\xb5\x2f\xfd") || skippable_frame) {
    codec = std::make_unique<Zstd>(std::move(input), codec_memory);
  } else if (start.starts_with("\xfd\x37zXZ")) {
    codec = std::make_unique<Xz>(std::move(input), codec_memory);
  } else if (start.starts_with("BZh") && start.size() > 4 &&
             (start.substr(4).starts_with("1AY&SY") || start[4] == '\x17')) {
    codec = std::make_unique<Bzip2>(std::move(input));
  } else {
    return input;
  }
  return std::make_unique<InputStream>(memory, name, window, std::move(codec));
}

bool has_codec_extension(std::string_view name) {
  const std::string lower = lower_case(name);
  return lower.ends_with(".gz") || lower.ends_with(".zst") || lower.ends_with(".bz2") ||
         lower.ends_with(".xz");
}

std::string content_name(std::string_view name) {
  name.remove_prefix(name.rfind('/') + 1);
  return lower_case(has_codec_extension(name) ? name.substr(0, name.rfind('.')) : name);
}

}  // namespace windrow
