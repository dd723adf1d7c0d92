#include "windrow/storage/input/input_stream.h"

#include <fmt/core.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "windrow/base/error.h"
#include "windrow/storage/io/spill.h"

namespace windrow {

class InputStream::Decompressor {
 public:
  explicit Decompressor(std::string name) : name_(std::move(name)) {}
  Decompressor(const Decompressor&) = delete;
  Decompressor& operator=(const Decompressor&) = delete;
  virtual ~Decompressor() = default;

  /// Moves data from the front of `in` to the front of `out`, and shortens both.
  virtual void step(Bytes& in, MutableBytes& out) = 0;

  /// Throws if the input may not end here.
  void expect_end() const {
    if (!inside_member_) return;
    throw InputError(name_ + ": the compressed data ends too early; the file is truncated, so " +
                     "copy or download it again");
  }

 protected:
  [[noreturn]] void throw_damaged(const char* cause) const {
    throw InputError(fmt::format(
        "{}: the compressed data is damaged ({}); copy or download the file again", name_, cause));
  }

  std::string name_;
  bool inside_member_ = false;
};

namespace {

using namespace std::string_view_literals;

class Gzip final : public InputStream::Decompressor {
 public:
  explicit Gzip(std::string name) : Decompressor(std::move(name)) {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
  }
  ~Gzip() override { inflateEnd(&stream_); }

  void step(Bytes& in, MutableBytes& out) override {
    if (!inside_member_) {
      // Tape-era tools pad the last member with zeros.
      while (!in.empty() && in.front() == std::byte{0}) in = in.subspan(1);
      if (in.empty()) return;
      inflateReset(&stream_);
    }
    stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
    stream_.avail_in = static_cast<uInt>(in.size());
    stream_.next_out = reinterpret_cast<Bytef*>(out.data());
    stream_.avail_out = static_cast<uInt>(out.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) {
      throw_damaged(stream_.msg != nullptr ? stream_.msg : zError(status));
    }
    inside_member_ = status != Z_STREAM_END;
    in = in.last(stream_.avail_in);
    out = out.last(stream_.avail_out);
  }

 private:
  z_stream stream_{};
};

class Zstd final : public InputStream::Decompressor {
 public:
  Zstd(std::string name, uint64_t window_memory) : Decompressor(std::move(name)) {
    if (context_ == nullptr) throw std::bad_alloc();
    const int window_log = std::clamp(static_cast<int>(std::bit_width(window_memory)) - 1, 23, 31);
    ZSTD_DCtx_setParameter(context_, ZSTD_d_windowLogMax, window_log);
  }
  ~Zstd() override { ZSTD_freeDCtx(context_); }

  void step(Bytes& in, MutableBytes& out) override {
    if (in.empty() && !inside_member_) return;
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const size_t status = ZSTD_decompressStream(context_, &to, &from);
    if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge) {
      throw BudgetError(name_ + ": its zstd window does not fit the memory budget; raise " +
                        "--memory, or pipe it through `zstd -dc --long=31` and read -");
    }
    if (ZSTD_isError(status) != 0) throw_damaged(ZSTD_getErrorName(status));
    inside_member_ = status != 0;
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
  }

 private:
  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

struct OtherArchive {
  std::string_view magic;
  const char* command;
};
constexpr std::array kOtherArchives{
    OtherArchive{"BZh"sv, "bzip2 -dc"}, OtherArchive{"\xfd\x37zXZ"sv, "xz -dc"},
    OtherArchive{"PK\3\4"sv, "unzip -p"}, OtherArchive{"\4\"M\x18"sv, "lz4 -dc"}};

}  // namespace

InputStream::InputStream(Workspace& workspace, const std::string& path, uint64_t window_memory,
                         bool may_be_compressed)
    : workspace_(workspace),
      file_(workspace.files->open(path)),
      buffer_(workspace.memory, stream_buffer_size<std::byte>(workspace.memory, 256)) {
  if (!may_be_compressed) return;
  unread_ = buffer_.first(read_file(buffer_.first(8)));
  const std::string_view start(reinterpret_cast<const char*>(unread_.data()), unread_.size());
  const bool skippable_frame = start.size() >= 4 && load<uint32_t>(start.data()) >> 4 == 0x184d2a5;
  if (start.starts_with("\x1f\x8b\x08")) {
    decompressor_ = std::make_unique<Gzip>(name());
  } else if (start.starts_with("\x28\xb5\x2f\xfd") || skippable_frame) {
    decompressor_ = std::make_unique<Zstd>(name(), window_memory);
  }
  for (const OtherArchive& archive : kOtherArchives) {
    if (start.starts_with(archive.magic)) {
      throw InputError(fmt::format(
          "{}: only gzip and zstd are decompressed; pipe the file through `{}` and read -", name(),
          archive.command));
    }
  }
}

InputStream::~InputStream() = default;

size_t InputStream::read_file(MutableBytes into) {
  if (file_ended_) return 0;
  const size_t size = file_->read_up_to(File::kNext, into);
  file_ended_ = size < into.size();
  workspace_.bytes_read += size;
  workspace_.progress->advance(size);
  return size;
}

size_t InputStream::read(MutableBytes into) {
  if (!decompressor_) {
    const size_t held = std::min(unread_.size(), into.size());
    std::copy_n(unread_.begin(), held, into.begin());
    unread_ = unread_.subspan(held);
    return held + read_file(into.subspan(held));
  }
  MutableBytes room = into;
  while (!room.empty()) {
    if (unread_.empty()) unread_ = buffer_.first(read_file(buffer_.span()));
    const bool starved = unread_.empty();
    const size_t before = room.size();
    decompressor_->step(unread_, room);
    if (starved && room.size() == before) {
      decompressor_->expect_end();
      break;
    }
  }
  return into.size() - room.size();
}

}  // namespace windrow
