// WebGraph's bit stream. An input's last byte chooses its properties.
#include <fmt/core.h>

#include "require.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/formats/properties.h"

namespace windrow {
namespace {

class BoundedSink final : public RecordSink {
 public:
  static constexpr uint64_t kVertices = 500;

  void add_edges(const RecordBatch& batch) override {
    for (const Id id : batch.ids) require(id < kVertices);
  }
};

void read_bit_stream(const std::string& bytes, uint8_t choices) {
  Workspace workspace(4 * kMiB, 1);
  InputStream described(
      workspace.memory, "properties", kPageSize,
      text_source(fmt::format(
          "graphclass=x.BVGraph\nnodes={}\narcs=9999\nwindowsize={}\nminintervallength={}\nzetak={}"
          "\n"
          "compressionflags={}\n",
          BoundedSink::kVertices, choices & 3, choices >> 2 & 3, 1 + (choices >> 4 & 7),
          choices >= 128 ? "OUTDEGREES_DELTA | REFERENCES_GAMMA | RESIDUALS_UNARY" : "")));
  InputStream input(workspace.memory, "graph", kPageSize, text_source(bytes));
  TableReader tables(workspace, 0);
  BoundedSink sink;
  Reading reading{workspace, tables, {}, sink};
  try {
    read_webgraph(reading, input, Properties(described));
  } catch (const InputError&) {
    return;
  }
}

}  // namespace
}  // namespace windrow

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size > 0) windrow::read_bit_stream({data, data + size - 1}, data[size - 1]);
  return 0;
}
