#include "windrow/storage/input/bytes/deflate_piece.h"

#include <algorithm>
#include <numeric>

namespace windrow {
namespace {

/// The first three bits of a block that is not the last.
constexpr uint64_t kStoredBlock = 0;
constexpr uint64_t kCodedBlock = 4;

constexpr unsigned kLongestCode = 15;
constexpr unsigned kEndOfBlock = 256;
constexpr unsigned kMostLiteralCodes = 286;
constexpr unsigned kMostDistanceCodes = 30;
constexpr unsigned kLongestMatch = 258;

constexpr uint64_t low_bits(uint64_t bits, unsigned count) {
  return bits & ((uint64_t{1} << count) - 1);
}

/// A place in deflate's input.
struct DeflateBits {
  /// Whether so many more bits can be peeked at.
  [[nodiscard]] bool has(uint64_t count) const { return (at + count) / 8 + 8 <= input.size(); }
  /// The next 57 bits or more.
  [[nodiscard]] uint64_t peek() const { return load<uint64_t>(&input[at / 8]) >> at % 8; }
  unsigned take(unsigned count) {
    const uint64_t value = low_bits(peek(), count);
    at += count;
    return static_cast<unsigned>(value);
  }

  Bytes input;
  uint64_t at;
};

/// A symbol of a Huffman code, with what it stands for: `base` plus a number of `extra` bits.
struct CodeWord {
  uint16_t base = 0;
  uint8_t extra = 0;
  uint8_t length = 0;
};

constexpr CodeWord plain_word(unsigned symbol) { return {static_cast<uint16_t>(symbol)}; }

/// A match has `kEndOfBlock` added to its length.
constexpr CodeWord literal_word(unsigned symbol) {
  if (symbol <= kEndOfBlock) return plain_word(symbol);
  const unsigned rank = symbol - kEndOfBlock - 1;
  if (symbol + 1 == kMostLiteralCodes) return plain_word(kEndOfBlock + kLongestMatch);
  if (rank < 8) return plain_word(kEndOfBlock + 3 + rank);
  const unsigned extra = rank / 4 - 1;
  return {static_cast<uint16_t>(kEndOfBlock + 3 + ((4 + rank % 4) << extra)),
          static_cast<uint8_t>(extra)};
}

constexpr CodeWord distance_word(unsigned symbol) {
  if (symbol < 4) return plain_word(symbol + 1);
  const unsigned extra = symbol / 2 - 1;
  return {static_cast<uint16_t>(1 + ((2 + symbol % 2) << extra)), static_cast<uint8_t>(extra)};
}

/// A canonical Huffman code. Words of up to `kTableBits` are found in one step.
template <unsigned kTableBits>
class HuffmanCode {
 public:
  /// False unless the lengths make a complete code.
  bool build(std::span<const uint8_t> lengths, CodeWord (*word_of)(unsigned)) {
    counts_.fill(0);
    for (const uint8_t length : lengths) ++counts_[length];
    std::array<unsigned, kLongestCode + 2> places{};
    unsigned used = 0;
    for (unsigned length = 1; length <= kLongestCode; ++length) {
      places[length + 1] = places[length] + counts_[length];
      used = 2 * used + counts_[length];
    }
    if (used != 1U << kLongestCode) return false;
    for (unsigned symbol = 0; symbol < lengths.size(); ++symbol) {
      if (lengths[symbol] == 0) continue;
      CodeWord& word = words_[places[lengths[symbol]]++] = word_of(symbol);
      word.length = lengths[symbol];
    }
    for (unsigned bits = 0; bits < table_.size(); ++bits) table_[bits] = search(bits, kTableBits);
    return true;
  }

  /// The word that `bits` start with.
  [[nodiscard]] CodeWord find(uint64_t bits) const {
    const CodeWord word = table_[low_bits(bits, kTableBits)];
    return word.length > 0 ? word : search(bits, kLongestCode);
  }

 private:
  /// No length if the word is longer than `longest`.
  [[nodiscard]] CodeWord search(uint64_t bits, unsigned longest) const {
    unsigned shorter = 0;
    unsigned rank = 0;  // Among the words of this length.
    for (unsigned length = 1; length <= longest; ++length, bits >>= 1) {
      rank = 2 * rank + static_cast<unsigned>(bits & 1);
      if (rank < counts_[length]) return words_[shorter + rank];
      rank -= counts_[length];
      shorter += counts_[length];
    }
    return {};
  }

  std::array<unsigned, kLongestCode + 1> counts_;
  std::array<CodeWord, kMostLiteralCodes> words_;
  std::array<CodeWord, 1U << kTableBits> table_;
};

/// Decodes single blocks, and moves `bits` and `out` past them.
class DeflateBlocks {
 public:
  enum class Result { kDone, kNoRoom, kUnreadable };

  Result decode(DeflateBits& bits, uint16_t*& out, const uint16_t* end) {
    if (!bits.has(kLongestHeader)) return Result::kUnreadable;
    const unsigned kind = bits.take(3);
    if (kind == kStoredBlock) return copy_stored(bits, out, end);
    return kind == kCodedBlock && read_codes(bits) ? expand(bits, out, end) : Result::kUnreadable;
  }

  /// A quick test, which most positions fail.
  static bool may_start(DeflateBits bits) {
    const uint64_t head = bits.peek();
    if (low_bits(head, 3) != kCodedBlock || low_bits(head >> 3, 5) >= 30 ||
        low_bits(head >> 8, 5) >= kMostDistanceCodes)
      return false;
    bits.at += 17;
    uint64_t lengths = low_bits(bits.peek(), 3 * (static_cast<unsigned>(head >> 13 & 15) + 4));
    unsigned used = 0;
    for (; lengths != 0; lengths >>= 3) used += 128U >> (lengths & 7) & 127;
    return used == 128;
  }

  /// In bits.
  static constexpr uint64_t kLongestHeader = 4096;

 private:
  static Result copy_stored(DeflateBits& bits, uint16_t*& out, const uint16_t* end) {
    bits.at = round_up(bits.at, 8);
    const size_t size = bits.take(16);
    if (size + bits.take(16) != UINT16_MAX || !bits.has(8 * size)) return Result::kUnreadable;
    if (size > static_cast<size_t>(end - out)) return Result::kNoRoom;
    for (const std::byte byte : bits.input.subspan(bits.at / 8, size))
      *out++ = static_cast<uint16_t>(byte);
    bits.at += 8 * size;
    return Result::kDone;
  }

  bool read_codes(DeflateBits& bits) {
    const unsigned literals = bits.take(5) + kEndOfBlock + 1;
    const unsigned distances = bits.take(5) + 1;
    if (literals > kMostLiteralCodes || distances > kMostDistanceCodes) return false;
    constexpr std::array<uint8_t, 19> kOrder{16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                             11, 4,  12, 3, 13, 2, 14, 1, 15};
    std::array<uint8_t, kOrder.size()> first_lengths{};
    for (const uint8_t symbol : std::span(kOrder).first(bits.take(4) + 4))
      first_lengths[symbol] = static_cast<uint8_t>(bits.take(3));
    if (!lengths_.build(first_lengths, plain_word)) return false;

    std::array<uint8_t, kMostLiteralCodes + kMostDistanceCodes> lengths{};
    for (unsigned size = 0; size < literals + distances;) {
      const CodeWord word = lengths_.find(bits.peek());
      bits.at += word.length;
      if (word.base <= kLongestCode) {
        lengths[size++] = static_cast<uint8_t>(word.base);
        continue;
      }
      const bool repeats = word.base == kLongestCode + 1;  // Else it is a run of zeros.
      const unsigned run = repeats                         ? 3 + bits.take(2)
                           : word.base == kLongestCode + 2 ? 3 + bits.take(3)
                                                           : 11 + bits.take(7);
      if (size + run > literals + distances || (repeats && size == 0)) return false;
      std::fill_n(&lengths[size], run, repeats ? lengths[size - 1] : 0);
      size += run;
    }
    return lengths[kEndOfBlock] > 0 &&
           literals_.build(std::span(lengths).first(literals), literal_word) &&
           distances_.build(std::span(lengths).subspan(literals, distances), distance_word);
  }

  Result expand(DeflateBits& place, uint16_t*& next, const uint16_t* end) const {
    constexpr size_t kStride = 16;
    DeflateBits bits = place;
    for (uint16_t* out = next; bits.has(0);) {
      if (static_cast<size_t>(end - out) < kLongestMatch + kStride) return Result::kNoRoom;
      uint64_t window = bits.peek();  // A whole match takes at most 48 bits.
      const auto value_of = [&](CodeWord word) {
        const uint64_t value = word.base + low_bits(window >> word.length, word.extra);
        window >>= word.length + word.extra;
        bits.at += word.length + word.extra;
        return value;
      };
      const size_t value = value_of(literals_.find(window));
      if (value < kEndOfBlock) {
        *out++ = static_cast<uint16_t>(value);
        continue;
      }
      if (value == kEndOfBlock) {
        place = bits;
        next = out;
        return Result::kDone;
      }
      const size_t length = value - kEndOfBlock;
      const size_t distance = value_of(distances_.find(window));
      const uint16_t* const from = out - distance;
      if (distance >= length && length <= kStride) {
        store(out, load<std::array<uint16_t, kStride>>(from));
      } else if (distance >= kStride) {
        for (size_t i = 0; i < length; i += kStride)
          std::memcpy(out + i, from + i, kStride * sizeof(uint16_t));
      } else {
        for (size_t i = 0; i < length; ++i) out[i] = from[i];
      }
      out += length;
    }
    return Result::kUnreadable;
  }

  HuffmanCode<7> lengths_;
  HuffmanCode<10> literals_;
  HuffmanCode<8> distances_;
};

}  // namespace

DeflatePiece::DeflatePiece(std::span<uint16_t> room) : room_(room) {
  std::iota(room.data(), room.data() + kReach, uint16_t{kByteValues});
}

void DeflatePiece::decode(Bytes input, uint64_t begin, uint64_t limit) {
  uint16_t* const first = room_.data() + kReach;
  begin_ = end_ = begin;
  size_ = 0;
  is_full_ = false;
  DeflateBlocks blocks;
  DeflateBits bits{input, begin};
  for (uint16_t* out = first; end_ < limit;) {
    const auto result = blocks.decode(bits, out, room_.data() + room_.size());
    is_full_ = result == DeflateBlocks::Result::kNoRoom;
    if (result != DeflateBlocks::Result::kDone || !bits.has(0)) return;
    if (low_bits(bits.peek(), 3) != kCodedBlock) continue;
    end_ = bits.at;
    size_ = static_cast<size_t>(out - first);
  }
}

void DeflatePiece::search_and_decode(Bytes input, uint64_t from, uint64_t limit) {
  begin_ = end_ = from;
  is_full_ = false;
  // Data that is made to look like many blocks must not cost more than a few true ones.
  constexpr int kMostAttempts = 1024;
  int attempts = 0;
  for (DeflateBits bits{input, from}; bits.at < limit && bits.has(DeflateBlocks::kLongestHeader);
       ++bits.at) {
    if (!DeflateBlocks::may_start(bits)) continue;
    decode(input, bits.at, limit);
    if (end_ > begin_ || is_full_ || ++attempts == kMostAttempts) return;
  }
}

void DeflatePiece::follow(History& history) {
  std::iota(meanings_.begin(), meanings_.begin() + kByteValues, uint8_t{0});
  std::ranges::copy(history, meanings_.begin() + kByteValues);
  for (size_t i = 0; i < kReach; ++i) history[i] = meanings_[room_[size_ + i]];
}

Bytes DeflatePiece::resolve() {
  // The text overwrites the values that it comes from.
  auto* const text = reinterpret_cast<uint8_t*>(room_.data() + kReach);
  const uint8_t* const meanings = meanings_.data();
  const size_t size = size_;
  constexpr size_t kGroup = 8;
  size_t first = 0;
  for (; first + kGroup <= size; first += kGroup) {
    const auto values = load<std::array<uint16_t, kGroup>>(text + first * sizeof(uint16_t));
    uint64_t group = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < kGroup; ++i) group |= uint64_t{meanings[values[i]]} << 8 * i;
    store(text + first, group);
  }
  for (; first < size; ++first) text[first] = meanings[room_[kReach + first]];
  return std::as_bytes(std::span(text, size_));
}

}  // namespace windrow
