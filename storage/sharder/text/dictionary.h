#pragma once

#include <map>
#include <optional>
#include <shared_mutex>

#include "windrow/storage/input/records/record_sink.h"
#include "windrow/storage/sharder/text/text_runs.h"
#include "windrow/storage/sharder/text/text_table.h"
#include "windrow/storage/store/store_builder.h"

namespace windrow {

/// What some ids are, beside small whole numbers.
struct IdKinds {
  bool text = false;
  bool negative = false;
  bool huge = false;  ///< 2^63 or more.
};

/// Turns any number of text ids into integers, in bounded memory. While the input is read, each
/// text gets a ticket from a hash table. A table that fills is spilled as a sorted run, and the
/// next one hands out new tickets, also for texts that had one. Merging the runs gives each ticket
/// its id.
class Dictionary {
 public:
  Dictionary(Workspace& workspace, uint64_t memory);

  /// Does the work of `issue` ahead of it, if the table has room. Batches may come here on several
  /// threads at once, in any order, while `issue` runs too.
  void preview(const RecordBatch& batch);

  /// The tickets of the ids in `batch`. An integer stands for its decimal text.
  void issue(const RecordBatch& batch, std::span<Id> tickets);

  /// Of the texts so far.
  IdKinds kinds();

  /// Ends the issuing, and sets the id type of `builder`. If `numbers_allowed` and all texts are
  /// whole numbers, such as `12.0`, the ids are those. Else they are id indexes, and the texts go
  /// to `builder`.
  void resolve(StoreBuilder& builder, bool numbers_allowed);

  /// Replaces tickets by ids. They must come in the order in which they were issued, unless it
  /// `redeems_in_any_order`, and then on any threads.
  void redeem(std::span<Id> tickets);
  [[nodiscard]] bool redeems_in_any_order() const { return ids_.size() == 0; }

  /// Passes on each id at least once, perhaps on several threads.
  void for_each_id(const std::function<void(std::span<const Id>)>& visit);

 private:
  struct Preview {
    size_t table;
    std::vector<uint32_t> numbers;
  };

  /// Numbers the ids of `batch` from `first` on, until the table is full or is no longer the one
  /// with the number `table`. Returns where it stopped.
  size_t number(const RecordBatch& batch, size_t first, std::span<uint32_t> numbers, size_t table);
  void merge_runs(const std::function<Id(std::string_view)>& id_of_next);
  void check_for_numbers();
  void spill_table();

  Workspace& workspace_;
  std::shared_mutex changing_;  // The table's size, or the table.
  std::optional<TextTable> table_;
  std::mutex previewing_;
  std::map<const Id*, Preview> previews_;
  TextRuns runs_;
  std::vector<uint64_t> starts_{0};  // The first ticket of each table, and the end of the last.
  bool all_whole_ = true;
  bool any_negative_ = false;
  bool any_unsigned_ = false;
  Spill<Id> ids_;  // By ticket.
  Buffer<Id> loaded_;
  size_t next_table_ = 0;
};

}  // namespace windrow
