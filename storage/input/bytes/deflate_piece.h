#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "windrow/base/bytes.h"

namespace windrow {

/// Some blocks from the middle of a deflate stream (RFC 1951), decoded without the text before
/// them. That lets several threads work on one stream, which zlib cannot do. The method is that of
/// pugz (Kerbiriou and Chikhi, 2019): a byte that is copied from the unknown text is kept as its
/// position there, and filled in later.
///
/// A piece starts and ends before a block that has its own Huffman codes and is not the last. It
/// stops at whatever it cannot decode, and reports no error.
class DeflatePiece {
 public:
  /// A block can copy from so many bytes before it.
  static constexpr size_t kReach = 32768;
  using History = std::array<uint8_t, kReach>;

  /// `room` has a place for each byte of the piece, and `kReach` more.
  explicit DeflatePiece(std::span<uint16_t> room);

  // Positions are in bits from the start of `input`.

  /// Decodes from the block at `begin`, up to the first possible end at or after `limit`.
  void decode(Bytes input, uint64_t begin, uint64_t limit);
  /// The same from the first position at or after `from` that looks like the start of a block.
  void search_and_decode(Bytes input, uint64_t from, uint64_t limit);

  /// Equal if nothing was decoded.
  [[nodiscard]] uint64_t begin() const { return begin_; }
  [[nodiscard]] uint64_t end() const { return end_; }
  /// Whether it stopped for want of room.
  [[nodiscard]] bool is_full() const { return is_full_; }

  /// Takes the text before the piece, and replaces it by the text before the next piece.
  void follow(History& history);
  /// The piece's text. Call this once, after `follow`.
  Bytes resolve();

 private:
  static constexpr size_t kByteValues = 256;

  std::span<uint16_t> room_;
  size_t size_ = 0;
  uint64_t begin_ = 0;
  uint64_t end_ = 0;
  bool is_full_ = false;
  std::array<uint8_t, kByteValues + kReach> meanings_{};  // Of the values in `room_`.
};

}  // namespace windrow
