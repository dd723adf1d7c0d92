#pragma once

#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/input/records/record_sink.h"

namespace windrow {

/// Keeps sources and targets apart: it passes each edge on with the text ids `left:SOURCE` and
/// `right:TARGET`. A lone vertex must have such a name already.
class TwoSides final : public RecordSink {
 public:
  static constexpr std::array<std::string_view, 2> kPrefixes{"left:", "right:"};

  TwoSides(RecordSink& sink, IdReading ids) : sink_(sink), ids_(ids) {}

  void add_edges(const RecordBatch& batch) override;
  void add_vertices(const RecordBatch& batch) override;
  void declare_vertices(Id first, uint64_t count) override;

 private:
  RecordSink& sink_;
  IdReading ids_;
};

}  // namespace windrow
