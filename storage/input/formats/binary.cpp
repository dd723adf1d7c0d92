// Pairs of little-endian unsigned integers; with weights, each followed by a float of that width.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "windrow/base/option_names.h"
#include "windrow/storage/input/formats/header_lines.h"

namespace windrow {
namespace {

bool is_plain_text(std::string_view start) {
  start = start.substr(0, 4096);
  return start.find('\n') != std::string_view::npos &&
         std::all_of(start.begin(), start.end(),
                     [](char c) { return (c >= ' ' && c <= '~') || c == '\t' || is_line_end(c); });
}

template <class Unsigned, class Float>
void read_records(InputStream& input, bool weighted, RecordSink& sink) {
  const size_t size = (weighted ? 3 : 2) * sizeof(Unsigned);
  BatchBuilder edges(sink, BatchBuilder::Kind::kEdges, IdType::kUnsigned);
  uint64_t total = 0;
  for (std::string_view bytes = input.peek(); !bytes.empty(); bytes = input.peek()) {
    if (bytes.size() < size) {
      input.refuse(
          fmt::format("its {} bytes are not a whole number of {}-byte {}; check {} and {}, and "
                      "that the file is whole",
                      total + bytes.size(), size, weighted ? "triples" : "pairs", option("format"),
                      switch_on("weighted")));
    }
    bytes = bytes.substr(0, round_down(bytes.size(), size));
    for (const char* at = bytes.data(); at < bytes.data() + bytes.size(); at += size) {
      std::optional<double> weight;
      if (weighted) {
        const auto value = load<Float>(at + 2 * sizeof(Unsigned));
        if (std::fpclassify(value) == FP_SUBNORMAL) {
          input.refuse(
              fmt::format("the weight at byte {} looks like an integer, and must be a float; save "
                          "the triples as a .npy file",
                          total + static_cast<size_t>(at - bytes.data()) + 2 * sizeof(Unsigned)));
        }
        weight = value;
      }
      edges.add_edge(load<Unsigned>(at), load<Unsigned>(at + sizeof(Unsigned)), weight);
    }
    total += bytes.size();
    input.skip(bytes.size());
  }
  edges.flush();
}

}  // namespace

Understood read_binary(Reading& reading, InputStream& input, size_t width) {
  const std::string_view start = input.peek();
  if (is_plain_text(start) || start.starts_with("\x93NUMPY"))
    input.refuse(fmt::format("this is {}, not binary pairs; leave out {}",
                             is_plain_text(start) ? "text" : "a NumPy file", option("format")));
  const bool weighted = takes_weights(input, reading.options, reading.options.weighted);
  width == 4 ? read_records<uint32_t, float>(input, weighted, reading.sink)
             : read_records<uint64_t, double>(input, weighted, reading.sink);
  return {fmt::format("binary {} of {} bits", weighted ? "triples" : "pairs", 8 * width), false,
          weighted};
}

}  // namespace windrow
