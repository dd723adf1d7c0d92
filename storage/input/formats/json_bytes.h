#pragma once

#include <streambuf>

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// An input as the JSON library reads it. Python's NaN and Infinity, which are no JSON, come as the
/// strings "?" and "inf".
class JsonBytes final : public std::streambuf {
 public:
  explicit JsonBytes(InputStream& input) : input_(input) {}

  /// Takes what the parser has read off the input, and counts its lines.
  void catch_up();

  /// The parser holds all that it has read since its last value.
  void count_value() { pending_ = 0; }

  /// Returns whether anything follows.
  bool skip_space();

 private:
  int_type underflow() override;
  /// Rewrites those that start in the first `size` bytes, as strings of the same length.
  void quote_constants(std::span<char> text, size_t size);

  InputStream& input_;
  uint64_t pending_ = 0;
  bool quoted_ = false;
  bool escaped_ = false;
};

}  // namespace windrow
