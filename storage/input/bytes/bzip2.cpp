// bzip2. Its blocks are independent, and each starts with a mark of 48 bits at any bit position. A
// block that is cut out there and wrapped as a file of its own can be decoded on any thread.
#include <bzlib.h>

#include <algorithm>
#include <bitset>
#include <optional>
#include <vector>

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/bytes/decompressor.h"

namespace windrow {
namespace {

constexpr unsigned kMarkBits = 48;
constexpr unsigned kCrcBits = 32;
constexpr uint64_t kBlockMark = 0x314159265359;
constexpr uint64_t kEndMark = 0x177245385090;

/// Up to 56 bits from position `at`, with zeros after the end.
uint64_t bits_at(std::string_view bytes, uint64_t at, unsigned count) {
  uint64_t word = 0;
  bytes.copy(reinterpret_cast<char*>(&word), sizeof(word), at / 8);
  return __builtin_bswap64(word) << at % 8 >> (64 - count);
}

/// The position of the first mark at or after `from`.
std::optional<uint64_t> find_mark(std::string_view bytes, uint64_t from) {
  // The two bytes after the one in which a mark starts.
  static const auto kTelltales = [] {
    std::bitset<1 << 16> pairs;
    for (unsigned shift = 0; shift < 8; ++shift) {
      for (const uint64_t mark : {kBlockMark, kEndMark})
        pairs.set(__builtin_bswap16(static_cast<uint16_t>(mark >> (kMarkBits - 24 + shift))));
    }
    return pairs;
  }();
  for (uint64_t byte = from / 8; byte + kMarkBits / 8 < bytes.size(); ++byte) {
    if (!kTelltales[load<uint16_t>(&bytes[byte + 1])]) continue;
    for (uint64_t at = std::max(8 * byte, from); at < 8 * byte + 8; ++at) {
      const uint64_t bits = bits_at(bytes, at, kMarkBits);
      if (bits == kBlockMark || bits == kEndMark) return at;
    }
  }
  return std::nullopt;
}

/// Decodes one block.
class Bzip2Block {
 public:
  /// The library's tables, the wrapped block, its place in the input, and the first of its text.
  static constexpr uint64_t kCost = 7 * kMiB;

  Bzip2Block() = default;
  Bzip2Block(const Bzip2Block&) = delete;
  Bzip2Block& operator=(const Bzip2Block&) = delete;
  ~Bzip2Block() { BZ2_bzDecompressEnd(&stream_); }

  /// Starts on the block between these bit positions. False if it is not a sound one.
  bool open(std::string_view bytes, uint64_t begin, uint64_t end) {
    wrap(bytes, begin, end);
    BZ2_bzDecompressEnd(&stream_);
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
    stream_.next_in = wrapped_.data();
    stream_.avail_in = static_cast<unsigned>(wrapped_.size());
    return decode_more();
  }

  /// Replaces `text`. A block of long runs has more text than comes at once.
  bool decode_more() {
    if (!room_) room_ = std::make_unique_for_overwrite<Room>();
    stream_.next_out = room_->data();
    stream_.avail_out = sizeof(Room);
    const int status = BZ2_bzDecompress(&stream_);
    text = {room_->data(), stream_.next_out};
    has_more = status == BZ_OK && stream_.avail_out == 0;
    return has_more || status == BZ_STREAM_END;
  }

  std::string_view text;
  bool has_more = false;

 private:
  using Room = std::array<char, kMiB>;

  void wrap(std::string_view bytes, uint64_t begin, uint64_t end) {
    wrapped_ = "BZh9";
    uint64_t pending = 0;
    unsigned pending_bits = 0;
    const auto append = [&](uint64_t bits, unsigned count) {
      pending = pending << count | bits;
      for (pending_bits += count; pending_bits >= 8; pending_bits -= 8)
        wrapped_.push_back(static_cast<char>(pending >> (pending_bits - 8)));
    };
    for (uint64_t at = begin; at < end; at += kMarkBits) {
      const auto count = static_cast<unsigned>(std::min<uint64_t>(kMarkBits, end - at));
      append(bits_at(bytes, at, count), count);
    }
    append(kEndMark, kMarkBits);
    append(bits_at(bytes, begin + kMarkBits, kCrcBits), kCrcBits);
    append(0, 7);
  }

  bz_stream stream_{};
  std::string wrapped_;
  std::unique_ptr<Room> room_;
};

class Bzip2 final : public ByteSource {
 public:
  Bzip2(std::unique_ptr<InputStream> input, const CodecMeans& means)
      : input_(std::move(input)),
        blocks_(std::clamp<uint64_t>(means.memory / Bzip2Block::kCost, 1, means.threads)) {}

  size_t read(MutableBytes into) override {
    size_t size = 0;
    while (size < into.size() && (next_ < ready_ || decode_batch())) {
      check_interrupt();
      Bzip2Block& block = blocks_[next_];
      const size_t part = block.text.copy(reinterpret_cast<char*>(&into[size]), into.size() - size);
      block.text.remove_prefix(part);
      size += part;
      if (!block.text.empty()) continue;
      if (!block.has_more) {
        ++next_;
      } else if (!block.decode_more()) {
        refuse_damage();
      }
    }
    return size;
  }

 private:
  struct Cursor {
    uint64_t at = 0;  // In bits of `bytes_`.
    bool inside_member = false;
    uint32_t crc = 0;  // Of the member's blocks so far.
  };
  enum class Found { kBlock, kEnd, kTruncation, kDamage };

  /// Reads on until `bytes_` reaches to this bit position, and returns whether it does.
  bool reach(uint64_t bit) {
    while (8 * bytes_.size() < bit && !input_->peek().empty()) {
      bytes_ += input_->held();
      input_->skip(input_->held().size());
    }
    return 8 * bytes_.size() >= bit;
  }

  void forget_before(Cursor& cursor) {
    bytes_.erase(0, cursor.at / 8);
    cursor.at %= 8;
  }

  /// Moves past the padding, headers and ends of members. With `is_first`, no earlier block of the
  /// batch needs the bytes that are passed.
  Found seek_block(Cursor& cursor, bool is_first) {
    constexpr uint64_t kLongestGap = 8 * kKiB;
    for (const uint64_t start = cursor.at;; check_interrupt()) {
      if (is_first && cursor.at > 8 * input_->window()) forget_before(cursor);
      if (!is_first && cursor.at > start + kLongestGap) return Found::kEnd;
      if (!cursor.inside_member) {
        if (!reach(cursor.at + 8)) return Found::kEnd;
        const bool is_padding = bytes_[cursor.at / 8] == 0;
        const bool is_whole = reach(cursor.at + 32);
        const std::string_view header = std::string_view(bytes_).substr(cursor.at / 8, 4);
        if (!is_padding && !std::string_view("BZh").starts_with(header.substr(0, 3)))
          return Found::kDamage;
        if (!is_padding && !is_whole) return Found::kTruncation;
        cursor = {cursor.at + (is_padding ? 8 : 32), !is_padding};
        continue;
      }
      if (!reach(cursor.at + kMarkBits + kCrcBits)) return Found::kTruncation;
      const uint64_t mark = bits_at(bytes_, cursor.at, kMarkBits);
      if (mark == kBlockMark) return Found::kBlock;
      if (mark != kEndMark || bits_at(bytes_, cursor.at + kMarkBits, kCrcBits) != cursor.crc)
        return Found::kDamage;
      cursor = {round_up(cursor.at + kMarkBits + kCrcBits, 8)};
    }
  }

  /// Moves from the start of a block to the first mark that is more than `least` bits further on.
  Found pass_block(Cursor& cursor, uint64_t least) {
    constexpr uint64_t kLongestBlock = 20'000'000;  // In bits: 900,000 of the longest code.
    for (uint64_t from = cursor.at + least + 1; from < cursor.at + kLongestBlock;) {
      if (const auto mark = find_mark(bytes_, from)) {
        const auto crc = static_cast<uint32_t>(bits_at(bytes_, cursor.at + kMarkBits, kCrcBits));
        cursor = {*mark, true, std::rotl(cursor.crc, 1) ^ crc};
        return Found::kBlock;
      }
      from = std::max(from, 8 * bytes_.size() - kMarkBits);
      if (!reach(8 * bytes_.size() + 8)) return Found::kTruncation;
    }
    return Found::kDamage;
  }

  /// False at the end.
  bool decode_batch() {
    // A block can hold a mark by chance. Its first part then fails, and is tried with the next.
    constexpr int kMostFalseMarks = 8;
    uint64_t failed_length = 0;
    for (int attempt = 0; attempt <= kMostFalseMarks; ++attempt) {
      std::vector<uint64_t> begins;
      std::vector<Cursor> ends;
      Found found = seek_block(cursor_, true);
      forget_before(cursor_);
      for (Cursor cursor = cursor_; found == Found::kBlock && ends.size() < blocks_.size();) {
        begins.push_back(cursor.at);
        found = pass_block(cursor, ends.empty() ? failed_length : 0);
        if (found != Found::kBlock) break;
        ends.push_back(cursor);
        found = seek_block(cursor, false);
      }
      if (ends.empty() && found == Found::kEnd) return false;
      if (ends.empty() && found == Found::kTruncation && attempt == 0) refuse_truncated(*input_);
      if (ends.empty()) break;

      std::vector<uint8_t> sound(ends.size());
      run_nested_workers(ends.size(), [&](size_t i) {
        sound[i] = blocks_[i].open(bytes_, begins[i], ends[i].at) ? 1 : 0;
      });
      next_ = 0;
      ready_ = std::ranges::find(sound, 0) - sound.begin();
      if (ready_ > 0) {
        cursor_ = ends[ready_ - 1];
        return true;
      }
      failed_length = ends[0].at - begins[0];
    }
    refuse_damage();
  }

  [[noreturn]] void refuse_damage() const { refuse_damaged(*input_, "bzip2 data error"); }

  std::unique_ptr<InputStream> input_;
  std::string bytes_;
  Cursor cursor_;  // After the blocks that are ready.
  std::vector<Bzip2Block> blocks_;
  size_t ready_ = 0;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> bzip2_source(std::unique_ptr<InputStream> input,
                                         const CodecMeans& means) {
  return std::make_unique<Bzip2>(std::move(input), means);
}

}  // namespace windrow
