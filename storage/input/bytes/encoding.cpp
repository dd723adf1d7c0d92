#include "windrow/storage/input/bytes/encoding.h"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

using Converter = std::unique_ptr<void, int (*)(iconv_t)>;

Converter converter_from(const std::string& encoding) {
  iconv_t handle = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(handle) == -1) {
    throw UsageError(excerpt(encoding) +
                     " is no encoding that `iconv --list` names; try windows-1252");
  }
  return {handle, iconv_close};
}

class Transcoder final : public ByteSource {
 public:
  Transcoder(std::unique_ptr<InputStream> input, std::string encoding)
      : input_(std::move(input)),
        encoding_(std::move(encoding)),
        converter_(converter_from(encoding_)) {}

  size_t read(MutableBytes into) override {
    size_t size = 0;
    while (size < into.size() && (!ready_.empty() || convert())) {
      const size_t part = ready_.copy(reinterpret_cast<char*>(&into[size]), into.size() - size);
      ready_.remove_prefix(part);
      size += part;
    }
    return size;
  }

 private:
  /// False at the end.
  bool convert() {
    constexpr size_t kLongestCharacter = 8;
    const std::string_view held = input_->ahead(kLongestCharacter);
    char* in = const_cast<char*>(held.data());
    size_t in_left = held.size();
    char* out = converted_.data();
    size_t out_left = converted_.size();
    if (held.empty()) {
      // Some encodings hold a letter back, in case an accent follows.
      iconv(converter_.get(), nullptr, nullptr, &out, &out_left);
      ready_ = {converted_.data(), out};
      return !ready_.empty();
    }
    iconv(converter_.get(), &in, &in_left, &out, &out_left);
    if (in_left == held.size()) {
      input_->refuse_line(fmt::format(
          "the text is not valid {}; check that the file is whole, or name its encoding with {}",
          encoding_, option("encoding")));
    }
    input_->skip(held.size() - in_left);
    ready_ = {converted_.data(), out};
    input_->lines += static_cast<uint64_t>(std::count(ready_.begin(), ready_.end(), '\n'));
    return true;
  }

  std::unique_ptr<InputStream> input_;
  std::string encoding_;
  Converter converter_;
  std::array<char, 16384> converted_{};
  std::string_view ready_;
};

/// Whether `start` is mostly printable ASCII in 16-bit units whose low byte is at `low`, with a
/// line end. Binary pairs of small integers have a zero unit in every other place.
bool is_bare_utf16(std::string_view start, size_t low) {
  size_t ascii = 0;
  bool line_end = false;
  const size_t units = std::min<size_t>(start.size() / 2, 512);
  for (size_t i = 0; i < units; ++i) {
    const char c = start[2 * i + low];
    if (start[2 * i + 1 - low] != 0) continue;
    if (c >= 0 && c < ' ' && c != '\t' && !is_line_end(c)) return false;
    line_end = line_end || is_line_end(c);
    ++ascii;
  }
  return line_end && 2 * ascii > units;
}

/// Empty if `start` does not tell.
std::string wide_encoding(std::string_view start, bool may_guess) {
  using namespace std::string_view_literals;
  if (start.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (start.starts_with("\xff\xfe") || (may_guess && is_bare_utf16(start, 0))) return "UTF-16LE";
  if (start.starts_with("\xfe\xff") || (may_guess && is_bare_utf16(start, 1))) return "UTF-16BE";
  return "";
}

}  // namespace

std::unique_ptr<InputStream> as_utf8(MemoryBudget& memory, std::unique_ptr<InputStream> input,
                                     const std::string& encoding) {
  std::string from = wide_encoding(input->peek(), encoding.empty());
  if (from.empty() && !input->held().starts_with(kByteOrderMark)) from = encoding;
  if (!from.empty()) {
    const std::string name = input->name();
    const size_t window = input->window();
    input = std::make_unique<InputStream>(memory, name, window,
                                          std::make_unique<Transcoder>(std::move(input), from));
  }
  while (input->peek().starts_with(kByteOrderMark)) input->skip(kByteOrderMark.size());
  return input;
}

void check_encoding(const std::string& encoding) { converter_from(encoding); }

}  // namespace windrow
