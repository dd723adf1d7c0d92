#include "windrow/storage/input/bytes/decompression.h"

#include <fmt/core.h>
#include <lzma.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

[[noreturn]] void refuse_window(const InputStream& input, const char* command) {
  throw BudgetError(
      fmt::format("{}: its compression window does not fit the memory budget; raise {}, or pipe "
                  "it through `{}` and read -",
                  input.name(), option("memory"), command));
}

class Xz final : public Decompressor {
 public:
  Xz(std::unique_ptr<InputStream> input, const CodecMeans& means)
      : Decompressor(std::move(input)), memory_(means.memory), threads_(means.threads) {}
  ~Xz() override { lzma_end(&stream_); }

 private:
  void start_member() override {
#if LZMA_VERSION_MAJOR * 100 + LZMA_VERSION_MINOR >= 504
    // Threads help with a file of several blocks, such as `xz --threads` writes.
    lzma_mt options{};
    options.threads = static_cast<uint32_t>(threads_);
    options.memlimit_threading = memory_;
    options.memlimit_stop = UINT64_MAX;
    if (threads_ > 1 && lzma_stream_decoder_mt(&stream_, &options) == LZMA_OK) return;
#endif
    if (lzma_stream_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }

  bool step(MutableBytes& out) override {
    // Without more input, the threads are waited for.
    const lzma_action action = input().ends_here() ? LZMA_FINISH : LZMA_RUN;
    const auto [status, used] = advance(stream_, out, [&] { return lzma_code(&stream_, action); });
    input().skip(used);
    // A window is resident only as far as it has been filled, so small files fit whatever it is.
    if (status == LZMA_MEM_ERROR || std::min(lzma_memusage(&stream_), stream_.total_out) > memory_)
      refuse_window(input(), "xz -dc");
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR)
      refuse_damaged(input(), "xz data error");
    return status != LZMA_STREAM_END;
  }

  uint64_t memory_;
  size_t threads_;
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

  bool step(MutableBytes& out) override {
    ZSTD_inBuffer from{input().held().data(), input().held().size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const size_t status = ZSTD_decompressStream(context_, &to, &from);
    if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
      refuse_window(input(), "zstd -dc --long=31");
    if (ZSTD_isError(status) != 0) refuse_damaged(input(), ZSTD_getErrorName(status));
    input().skip(from.pos);
    out = out.subspan(to.pos);
    return status != 0;
  }

  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

}  // namespace

std::unique_ptr<InputStream> decompressed(std::unique_ptr<InputStream> input,
                                          const CodecMeans& means) {
  CodecMeans windowed = means;
  windowed.memory = std::max(means.memory, 9 * kMiB);  // What the default level of xz needs.
  const std::string_view start = input->peek();
  const std::string name = input->name();
  const size_t window = input->window();
  const bool skippable_frame = start.size() >= 8 && load<uint32_t>(start.data()) >> 4 == 0x184d2a5;
  std::unique_ptr<ByteSource> codec;
  if (start.starts_with("\x1f\x8b")) {
    codec = gzip_source(std::move(input), means);
  } else if (start.starts_with("\x28\xb5\x2f\xfd") || skippable_frame) {
    codec = std::make_unique<Zstd>(std::move(input), windowed.memory);
  } else if (start.starts_with("\xfd\x37zXZ")) {
    codec = std::make_unique<Xz>(std::move(input), windowed);
  } else if (start.starts_with("BZh") && start.size() > 4 &&
             (start.substr(4).starts_with("1AY&SY") || start[4] == '\x17')) {
    codec = bzip2_source(std::move(input), means);
  } else {
    return input;
  }
  return std::make_unique<InputStream>(means.budget, name, window, std::move(codec));
}

}  // namespace windrow
