#include "windrow/storage/input/records/two_sides.h"

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

[[noreturn]] void refuse_sideless() {
  throw InputError(
      "the input lists vertices without their sides; name them left:ID and right:ID, or leave "
      "out " +
      switch_on("bipartite"));
}

}  // namespace

void TwoSides::add_edges(const RecordBatch& batch) {
  BatchBuilder edges(sink_);
  edges.turn_to_text();
  std::array<std::string, 2> ends;
  for (size_t edge = 0; edge < batch.ids.size() / 2; ++edge) {
    for (size_t side = 0; side < 2; ++side) {
      const Id id = batch.ids[2 * edge + side];
      ends[side] = TwoSides::kPrefixes[side];
      if (batch.id_type != IdType::kText) {
        ends[side] += id_text(id, batch.id_type);
      } else if (const auto number = ids_ == IdReading::kText || batch.keeps_text
                                         ? std::nullopt
                                         : whole_number(batch.text_at(id))) {
        ends[side] += id_text(number->bits, number->negative ? IdType::kSigned : IdType::kUnsigned);
      } else if (const auto fault = text_id_fault(ends[side] += batch.text_at(id))) {
        throw InputError(fault->message());
      }
    }
    edges.add_written({ends[0], ends[1]},
                      batch.weights.empty() ? std::nullopt : std::optional(batch.weights[edge]),
                      batch.types.empty() ? "" : batch.text_at(batch.types[edge]));
  }
  edges.flush();
}

void TwoSides::add_vertices(const RecordBatch& batch) {
  for (const Id id : batch.ids) {
    if (batch.id_type != IdType::kText || !(batch.text_at(id).starts_with(TwoSides::kPrefixes[0]) ||
                                            batch.text_at(id).starts_with(TwoSides::kPrefixes[1])))
      refuse_sideless();
  }
  sink_.add_vertices(batch);
}

void TwoSides::declare_vertices(Id /*first*/, uint64_t count) {
  if (count > 0) refuse_sideless();
}

}  // namespace windrow
