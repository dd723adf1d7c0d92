#include "windrow/storage/output/columnar_writer.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/packed_rows.h"

namespace windrow {
namespace {

constexpr size_t kBatchSize = 512 * kKiB;
/// A growing column is copied, and a text gains an offset that is wider than its length.
constexpr uint64_t kBatchCopies = 4;
constexpr uint64_t kRowGroupSize = 64 * kMiB;
/// What the library keeps of each column of each row group, until it writes the footer.
constexpr uint64_t kFooterEntry = 2 * kKiB;

/// A column of a batch in the scratch file: its values, offsets and bits, one after another.
struct SpilledColumn {
  uint64_t position;
  std::array<uint64_t, 3> sizes;
  uint64_t rows;
  uint64_t nulls;
};

template <class Range>
std::span<char> bytes_of(Range& range) {
  return {reinterpret_cast<char*>(std::data(range)), std::size(range) * sizeof(*std::data(range))};
}

}  // namespace

ColumnarWriter::ColumnarWriter(ColumnarFormat format, std::vector<ArrowField> fields,
                               OutputFile& output)
    : workspace_(output.workspace()),
      for_batch_(workspace_.memory, kBatchCopies * kBatchSize + fields.size() * kFooterEntry),
      arrow_(workspace_, output.path(), UINT64_MAX, 1),
      batch_(std::move(fields)) {
  const auto destination = [&output](Bytes bytes) { output.write(bytes); };
  if (format == ColumnarFormat::kParquet) {
    parquet_file_ = arrow_->create_parquet(schema_of(batch_.fields()), destination);
  } else {
    arrow_file_ = arrow_->create_arrow(schema_of(batch_.fields()), destination);
  }
}

void ColumnarWriter::write(std::string_view rows) {
  // A piece grows until it has a whole row.
  for (size_t piece = kBatchSize / 8; !rows.empty();) {
    std::string_view rest = rows.substr(0, piece);
    unpack_rows(rest, batch_);
    const auto taken = static_cast<size_t>(rest.data() - rows.data());
    piece = taken > 0 ? kBatchSize / 8 : 2 * piece;
    rows.remove_prefix(taken);
    if ((batch_bytes_ += taken) >= kBatchSize) end_batch();
  }
}

void ColumnarWriter::end_batch() {
  if (std::exchange(batch_bytes_, 0) == 0) return;
  if (arrow_file_) return arrow_file_->write(batch_.take());
  spill_batch();
  if (group_->size() >= kRowGroupSize) write_row_group();
}

void ColumnarWriter::spill_batch() {
  if (!group_) group_.emplace(workspace_);
  std::vector<SpilledColumn> directory;
  for (ArrowTableBuilder::Column& held : batch_.columns()) {
    ArrowTableBuilder::Column column = std::exchange(held, {});
    directory.push_back({group_->append(column.values),
                         {column.values.size(), column.offsets.size(), column.valid.size()},
                         column.size,
                         column.nulls});
    group_->append(bytes_of(column.offsets));
    group_->append(bytes_of(column.valid));
  }
  directories_.push_back(group_->append(bytes_of(directory)));
}

void ColumnarWriter::write_row_group() {
  for_footer_.emplace_back(workspace_.memory, kFooterEntry * batch_.fields().size());
  parquet_file_->start_row_group();
  for (size_t i = 0; i < batch_.fields().size(); ++i) {
    check_interrupt();
    parquet_file_->start_column();
    for (const uint64_t directory : directories_) {
      std::array<SpilledColumn, 1> entry{};
      group_->read(directory + i * sizeof(entry), bytes_of(entry));
      auto [position, sizes, rows, nulls] = entry[0];
      ArrowTableBuilder alone({batch_.fields()[i]});
      auto& column =
          alone.columns()[0] = {std::string(sizes[0], '\0'), std::vector<int64_t>(sizes[1]),
                                std::vector<uint8_t>(sizes[2]), rows, nulls};
      for (const auto part :
           {bytes_of(column.values), bytes_of(column.offsets), bytes_of(column.valid)})
        group_->read(std::exchange(position, position + part.size()), part);
      parquet_file_->write(alone.take());
    }
  }
  directories_.clear();
  group_.reset();
}

void ColumnarWriter::finish() {
  end_batch();
  if (group_) write_row_group();
  (arrow_file_ ? *arrow_file_ : *parquet_file_).finish();
}

}  // namespace windrow
