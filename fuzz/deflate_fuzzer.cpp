// The decoder for the middle of a gzip file. What it decodes must be what zlib makes of those
// blocks.
#include <zlib.h>

#include <algorithm>
#include <vector>

#include "require.h"
#include "windrow/storage/input/bytes/deflate_piece.h"

namespace windrow {
namespace {

void compare_with_zlib(std::vector<uint8_t> input) {
  const uint64_t limit = 8 * input.size();
  input.resize(input.size() + 1024);  // The decoder keeps away from the end.
  std::vector<uint16_t> room(3 * DeflatePiece::kReach);
  DeflatePiece piece(room);
  piece.search_and_decode(std::as_bytes(std::span(input)), 0, limit);
  if (piece.end() == piece.begin()) return;
  DeflatePiece::History history;
  for (size_t i = 0; i < history.size(); ++i) history[i] = static_cast<uint8_t>(i % 251);

  z_stream stream{};
  require(inflateInit2(&stream, -MAX_WBITS) == Z_OK);
  inflateSetDictionary(&stream, history.data(), DeflatePiece::kReach);
  const auto skipped = static_cast<int>(piece.begin() % 8);
  inflatePrime(&stream, 8 - skipped, input[piece.begin() / 8] >> skipped);
  std::vector<std::byte> expected(room.size());
  stream.next_in = &input[piece.begin() / 8 + 1];
  stream.avail_in = static_cast<uInt>(divide_up(piece.end(), 8) - piece.begin() / 8 - 1);
  stream.next_out = reinterpret_cast<Bytef*>(expected.data());
  stream.avail_out = static_cast<uInt>(expected.size());
  require(inflate(&stream, Z_NO_FLUSH) == Z_OK);
  expected.resize(stream.total_out);
  inflateEnd(&stream);

  piece.follow(history);
  require(std::ranges::equal(piece.resolve(), expected));
}

}  // namespace
}  // namespace windrow

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  windrow::compare_with_zlib({data, data + size});
  return 0;
}
