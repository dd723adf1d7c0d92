#include "windrow/storage/output/pair_table.h"

namespace windrow {

PairTable::PairTable(Workspace& workspace, const Store& store, TableFormat format,
                     std::vector<TableColumn> columns, std::optional<uint64_t> top,
                     OutputFile& output)
    : workspace_(workspace),
      store_(store),
      format_(format),
      columns_(std::move(columns)),
      top_(top),
      output_(output) {}

void PairTable::start(uint64_t rows) {
  workspace_.progress->begin("writing", 0, Progress::Unit::kEdges);
  table_.emplace(workspace_, store_, format_, columns_, output_, top_.value_or(rows))
      .write_header(std::min(rows, top_.value_or(rows)));
  if (!top_) return;
  rows_.emplace(workspace_);
  order_.emplace(workspace_,
                 workspace_.memory.grant({Priority::kMajor, 2 * rows * kSortBytes<KeyValue>}));
}

void PairTable::add(const PairRow& row) {
  if (!top_) return print(row);
  // A tie goes to the earlier row.
  constexpr uint64_t kLargestHeap = 1 << 13;
  if (*top_ > 0 && *top_ <= kLargestHeap) {
    if (best_.size() == *top_ && row.common <= best_.top()) return;
    if (best_.size() == *top_) best_.pop();
    best_.push(row.common);
  }
  order_->push({rows_->size() + held_.size(), ~row.common});
  held_.push_back(row);
  if (held_.size() == kBlockSize) flush_held();
}

void PairTable::flush_held() {
  rows_->append(held_);
  held_.clear();
}

void PairTable::print(const PairRow& row) { table_->add(row.cells().data()); }

void PairTable::finish() {
  if (top_) {
    flush_held();
    order_->drain([&](std::span<const KeyValue> batch) {
      for (const KeyValue& entry : batch.first(std::min<uint64_t>(batch.size(), *top_))) {
        PairRow row{};
        rows_->read(entry.value, {&row, 1});
        print(row);
        --*top_;
      }
    });
  }
  table_->finish();
}

}  // namespace windrow
