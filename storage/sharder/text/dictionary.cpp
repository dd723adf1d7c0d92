#include "windrow/storage/sharder/text/dictionary.h"

#include <algorithm>
#include <array>

#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/spelling.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

Dictionary::Dictionary(Workspace& workspace, uint64_t memory)
    : workspace_(workspace),
      table_(std::in_place, workspace.memory, memory),
      runs_(workspace),
      ids_(workspace) {}

size_t Dictionary::number(const RecordBatch& batch, size_t first, std::span<uint32_t> numbers,
                          size_t table) {
  std::array<std::string_view, TextTable::kGroup> texts;
  std::array<std::array<char, kLongestId>, TextTable::kGroup> digits;
  std::shared_lock numbering(changing_);
  while (first < numbers.size() && table == starts_.size()) {
    const size_t count = std::min(texts.size(), numbers.size() - first);
    for (size_t i = 0; i < count; ++i) {
      const Id id = batch.ids[first + i];
      texts[i] =
          batch.id_type == IdType::kText
              ? batch.text_at(id)
              : std::string_view(digits[i].data(), write_id(digits[i].data(), id, batch.id_type));
    }
    const size_t done = table_->number({texts.data(), count}, &numbers[first]);
    first += done;
    if (done == count) continue;
    numbering.unlock();
    if (const std::lock_guard lock(changing_); !table_->make_room(texts[done])) break;
    numbering.lock();
  }
  return first;
}

void Dictionary::preview(const RecordBatch& batch) {
  Preview seen{0, std::vector<uint32_t>(batch.ids.size())};
  {
    const std::shared_lock lock(changing_);
    seen.table = starts_.size();
  }
  seen.numbers.resize(number(batch, 0, seen.numbers, seen.table));
  const std::lock_guard lock(previewing_);
  previews_[batch.ids.data()] = std::move(seen);
}

void Dictionary::issue(const RecordBatch& batch, std::span<Id> tickets) {
  std::vector<uint32_t> numbers;
  if (const std::lock_guard lock(previewing_); auto seen = previews_.extract(batch.ids.data())) {
    if (seen.mapped().table == starts_.size()) numbers = std::move(seen.mapped().numbers);
  }
  size_t numbered = numbers.size();
  numbers.resize(tickets.size());
  for (size_t done = 0;; spill_table()) {
    numbered = number(batch, numbered, numbers, starts_.size());
    for (const uint64_t base = starts_.back(); done < numbered; ++done)
      tickets[done] = base + numbers[done];
    if (done == tickets.size()) return;
  }
}

void Dictionary::check_for_numbers() {
  all_whole_ = all_whole_ && table_->all_of([&](std::string_view text) {
    const auto value = whole_number(text);
    any_negative_ = any_negative_ || (value && value->negative);
    any_unsigned_ = any_unsigned_ || (value && value->needs_unsigned());
    return value && !(any_negative_ && any_unsigned_);
  });
}

IdKinds Dictionary::kinds() {
  check_for_numbers();
  return {!all_whole_, any_negative_, any_unsigned_};
}

void Dictionary::spill_table() {
  const std::lock_guard lock(changing_);
  check_for_numbers();
  const uint64_t first = starts_.back();
  starts_.push_back(first + table_->size());
  table_->drain(workspace_.threads,
                [&](std::string_view text, uint32_t number) { runs_.push(text, first + number); });
  runs_.end_run();
}

void Dictionary::resolve(StoreBuilder& builder, bool numbers_allowed) {
  workspace_.progress->begin("sorting ids", starts_.back() + table_->size(),
                             Progress::Unit::kVertices);
  const bool in_memory = starts_.size() == 1 && Buffer<Id>::cost(table_->size()) <=
                                                    workspace_.memory.grant({Priority::kMain});
  in_memory ? check_for_numbers() : spill_table();
  const bool as_numbers = numbers_allowed && all_whole_;
  builder.manifest.id_type = !as_numbers     ? IdType::kText
                             : any_unsigned_ ? IdType::kUnsigned
                                             : IdType::kSigned;
  std::optional<TextIdWriter> texts;
  if (!as_numbers) texts.emplace(builder, workspace_.threads);
  const auto id_of_next = [&](std::string_view text) {
    return texts ? texts->id_index_of_next(text) : whole_number(text).value_or(Integer{}).bits;
  };
  if (in_memory) {
    starts_.push_back(table_->size());
    loaded_ = Buffer<Id>(workspace_.memory, table_->size());
    next_table_ = 1;
    table_->drain(workspace_.threads, [&](std::string_view text, uint32_t number) {
      loaded_[number] = id_of_next(text);
    });
  }
  table_.reset();
  if (!in_memory) merge_runs(id_of_next);
  if (texts) texts->finish();
}

void Dictionary::merge_runs(const std::function<Id(std::string_view)>& id_of_next) {
  Sorter<KeyValue> by_ticket(
      workspace_,
      workspace_.memory.grant({Priority::kMain, 2 * starts_.back() * kSortBytes<KeyValue>}));
  runs_.merge(workspace_.memory.grant({Priority::kMain}),
              [&](std::string_view text, uint64_t ticket) {
                by_ticket.push({id_of_next(text), ticket});
              });
  std::vector<Id> ids;
  by_ticket.drain([&](std::span<const KeyValue> batch) {
    ids.clear();
    for (const KeyValue& entry : batch) ids.push_back(entry.value);
    ids_.append(ids);
    workspace_.progress->advance(ids.size());
  });
}

void Dictionary::redeem(std::span<Id> tickets) {
  constexpr size_t kAheadTickets = 32;
  uint64_t first = starts_[next_table_] - loaded_.size();
  for (size_t i = 0; i < tickets.size(); ++i) {
    while (tickets[i] >= starts_[next_table_]) {
      first = starts_[next_table_++];
      loaded_ = {};
      loaded_ = Buffer<Id>(workspace_.memory, starts_[next_table_] - first);
      ids_.read(first, loaded_.span());
    }
    if (i + kAheadTickets < tickets.size())
      prefetch(loaded_.data(), tickets[i + kAheadTickets] - first);
    tickets[i] = loaded_[tickets[i] - first];
  }
}

void Dictionary::for_each_id(const std::function<void(std::span<const Id>)>& visit) {
  if (redeems_in_any_order()) {
    return parallel_ranges(workspace_.threads, loaded_.size(), 8 * kBlockSize,
                           [&](size_t, uint64_t begin, uint64_t end) {
                             visit(loaded_.span().subspan(begin, end - begin));
                           });
  }
  std::vector<Id> buffer(8 * kBlockSize);
  ids_.read_pieces(0, ids_.size(), buffer, [&](uint64_t, std::span<Id> piece) { visit(piece); });
}

}  // namespace windrow
