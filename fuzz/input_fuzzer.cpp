// The readers of input files. WINDROW_FUZZ_FORMAT names the format, as `--format` does; with
// `auto`, detection, decompression and transcoding are fuzzed too. An input's last byte chooses the
// options.
#include <algorithm>
#include <cstdlib>

#include "memory_file.h"
#include "require.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/edge_reader.h"
#include "windrow/storage/spelling.h"

namespace windrow {
namespace {

/// Checks what the sharder relies on.
class CheckingSink final : public RecordSink {
 public:
  void add_edges(const RecordBatch& batch) override { check(batch, 2); }
  void add_vertices(const RecordBatch& batch) override { check(batch, 1); }
  void declare_vertices(Id /*first*/, uint64_t count) override { require(count <= kMostVertices); }

 private:
  static void check(const RecordBatch& batch, size_t width) {
    const size_t records = batch.ids.size() / width;
    require(batch.ids.size() % width == 0);
    require(batch.weights.empty() || batch.weights.size() == records);
    require(batch.types.empty() || batch.types.size() == records);
    for (const uint64_t type : batch.types) require(!text_id_fault(batch.text_at(type)));
    if (batch.id_type != IdType::kText) return;
    for (const Id id : batch.ids) require(!text_id_fault(batch.text_at(id)));
  }
};

InputFormat fuzzed_format() {
  const char* name = std::getenv("WINDROW_FUZZ_FORMAT");
  const std::string names = std::string("|") + kFormatNames + "|";
  const size_t at = names.find(std::string("|") + (name != nullptr ? name : "auto") + "|");
  require(at != std::string::npos);
  return static_cast<InputFormat>(std::count(names.data(), names.data() + at, '|'));
}

void read_input(std::span<const uint8_t> bytes, uint8_t choices) {
  const std::string path = memory_file(bytes);

  ReadOptions options{.format = fuzzed_format(),
                      .weighted = (choices & 1) != 0,
                      .skip_bad_lines = (choices & 4) != 0};
  if ((choices & 16) != 0) options.type_column = "2";
  if ((choices & 32) != 0) options.columns = {"3", "1"};
  if ((choices & 64) != 0) options.ids = IdReading::kInteger;
  // So little memory that chunks and windows are one page, and short inputs cross their ends.
  constexpr uint64_t kMemory = 64 * kKiB;
  Workspace workspace(1 * kMiB, 1);
  CheckingSink sink;
  try {
    if ((choices & 128) != 0) {
      read_table(workspace, kMemory, path, 1, options, sink);
    } else {
      read_edges(workspace, kMemory, {path}, options, sink);
    }
  } catch (const InputError&) {
    return;
  } catch (const UsageError&) {
    return;  // The options do not suit what the file turns out to be.
  } catch (const BudgetError&) {
    return;
  }
}

}  // namespace
}  // namespace windrow

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size > 0) windrow::read_input({data, size - 1}, data[size - 1]);
  return 0;
}
