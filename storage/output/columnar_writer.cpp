#include "windrow/storage/output/columnar_writer.h"

#include "windrow/base/sizes.h"
#include "windrow/storage/output/packed_rows.h"

namespace windrow {
namespace {

/// Rows are unpacked in pieces of this size, or more for a longer row.
constexpr size_t kPiece = 128 * kKiB;
/// A growing column is copied, and a text gains an offset that is wider than its length.
constexpr uint64_t kGroupCopies = 3;
/// What the library keeps of each column of each row group, until it writes the footer.
constexpr uint64_t kFooterEntry = 2 * kKiB;

}  // namespace

ColumnarWriter::ColumnarWriter(ColumnarFormat format, std::vector<ArrowField> fields,
                               OutputFile& output)
    : memory_(output.workspace().memory),
      group_size_(memory_.grant({Priority::kMajor, 64 * kMiB, 1 * kMiB}) / kGroupCopies),
      for_group_(memory_, kGroupCopies * group_size_),
      arrow_(output.workspace(), output.path(), UINT64_MAX, 1),
      group_(std::move(fields)),
      file_(arrow_->create(format, schema_of(group_.fields()),
                           [&output](Bytes bytes) { output.write(bytes); })) {}

void ColumnarWriter::write(std::string_view rows) {
  for (size_t size = kPiece; !rows.empty();) {
    std::string_view rest = rows.substr(0, size);
    unpack_rows(rest, group_);
    const auto taken = static_cast<size_t>(rest.data() - rows.data());
    size = taken > 0 ? kPiece : 2 * size;
    rows.remove_prefix(taken);
    if ((grouped_ += taken) + kPiece > group_size_) write_group();
  }
}

void ColumnarWriter::write_group() {
  if (std::exchange(grouped_, 0) == 0) return;
  footer_size_ += kFooterEntry * group_.fields().size();
  while (for_footer_.size() * kPiece < footer_size_) for_footer_.emplace_back(memory_, kPiece);
  file_->write(group_.take());
}

void ColumnarWriter::finish() {
  write_group();
  file_->finish();
}

}  // namespace windrow
