// NumPy arrays of shape (2, E) or (E, 2), or with a third row or column of weights.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/arrays/npy_header.h"
#include "windrow/storage/input/formats/header_lines.h"
#include "windrow/storage/input/records/held_edges.h"

namespace windrow {
namespace {

/// The array's values in the order of the file.
class NpyValues {
 public:
  NpyValues(InputStream& input, const NpyHeader& header) : input_(input), header_(header) {}

  Id id() {
    const uint64_t bits = next();
    if (header_.kind != 'f') return bits;
    const double value = as_float(bits);
    // Past these, a float cannot tell neighbouring integers apart.
    if (!(std::abs(value) < (header_.width == 4 ? 0x1p24 : 0x1p53)) || value != std::trunc(value))
      input_.refuse(
          fmt::format("the id {} is not an exact whole number; save the ids as integers", value));
    return static_cast<Id>(static_cast<int64_t>(value));
  }

  double weight() {
    const uint64_t bits = next();
    if (header_.kind == 'f') return as_float(bits);
    return header_.kind == 'u' ? static_cast<double>(bits)
                               : static_cast<double>(static_cast<int64_t>(bits));
  }

 private:
  uint64_t next() {
    if (input_.ahead(header_.width).size() < header_.width)
      input_.refuse("the file is too short for its " + header_.description() +
                    "; it is truncated, so copy it again");
    const char* at = input_.held().data();
    input_.skip(header_.width);
    uint64_t bits = header_.width == 8   ? load<uint64_t>(at)
                    : header_.width == 4 ? load<uint32_t>(at)
                    : header_.width == 2 ? load<uint16_t>(at)
                                         : load<uint8_t>(at);
    const size_t spare = 64 - 8 * header_.width;
    if (header_.big_endian) bits = __builtin_bswap64(bits) >> spare;
    return header_.kind == 'i' ? static_cast<uint64_t>(static_cast<int64_t>(bits << spare) >> spare)
                               : bits;
  }

  [[nodiscard]] double as_float(uint64_t bits) const {
    return header_.width == 4 ? std::bit_cast<float>(static_cast<uint32_t>(bits))
                              : std::bit_cast<double>(bits);
  }

  InputStream& input_;
  const NpyHeader& header_;
};

/// Whether the second axis counts the edges, as in PyG's edge index.
bool has_edge_columns(const InputStream& input, const NpyHeader& header, bool weighted) {
  const auto& shape = header.shape;
  if (shape.size() == 2 && header.kind != 'V' && (header.kind != 'f' || header.width >= 4)) {
    for (const uint64_t fields : {weighted ? 3U : 2U, weighted ? 2U : 3U}) {
      if (shape[0] == fields || shape[1] == fields) return shape[0] == fields;
    }
  }
  input.refuse(
      "the array is " + header.description() +
      "; edges need integers of shape (2, E) or (E, 2), so save a matrix with scipy.io.mmwrite");
}

}  // namespace

Understood read_npy(Reading& reading, InputStream& input) {
  const NpyHeader header = parse_npy_header(input.name(), input.peek());
  input.skip(header.size);
  const bool in_columns = has_edge_columns(input, header, reading.options.weighted);
  const uint64_t count = header.shape[in_columns ? 1 : 0];
  const bool third = header.shape[in_columns ? 0 : 1] == 3;
  const bool weighted = takes_weights(input, reading.options, third && reading.options.weighted);
  if (third && !weighted)
    reading.note("the third value of each edge is ignored; pass " + switch_on("weighted") +
                 " if it is a weight");
  if (header.shape[0] == header.shape[1])
    reading.note("the array is square; each of its columns is taken for an edge");

  NpyValues values(input, header);
  BatchBuilder edges(reading.sink, BatchBuilder::Kind::kEdges,
                     header.kind == 'u' ? IdType::kUnsigned : IdType::kSigned);
  const auto finish_edge = [&](Id source, Id target) {
    const double weight = third ? values.weight() : 1;
    edges.add_edge(source, target, weighted ? std::optional(weight) : std::nullopt);
  };
  if (in_columns == header.fortran_order) {
    for (uint64_t i = 0; i < count; ++i) {
      const Id source = values.id();
      finish_edge(source, values.id());
    }
  } else {
    HeldEdges sources(reading.workspace);
    HeldEdges pairs(reading.workspace);
    for (uint64_t i = 0; i < count; ++i) sources.add({values.id(), 0, 0});
    sources.for_each([&](const HeldEdges::Edge& edge) {
      third ? pairs.add({edge.source, values.id(), 0}) : finish_edge(edge.source, values.id());
    });
    pairs.for_each([&](const HeldEdges::Edge& edge) { finish_edge(edge.source, edge.target); });
  }
  if (!input.peek().empty()) input.refuse("bytes follow the array; save one array in each file");
  edges.flush();
  return {"a NumPy array, " + header.description(), false, weighted};
}

}  // namespace windrow
