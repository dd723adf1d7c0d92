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

void Dictionary::issue(const RecordBatch& batch, std::span<Id> tickets) {
  std::array<std::string_view, TextTable::kGroup> texts;
  std::array<std::array<char, kLongestId>, TextTable::kGroup> digits;
  for (size_t done = 0; done < tickets.size();) {
    const size_t count = std::min(texts.size(), tickets.size() - done);
    for (size_t i = 0; i < count; ++i) {
      const Id id = batch.ids[done + i];
      texts[i] =
          batch.id_type == IdType::kText
              ? batch.text_at(id)
              : std::string_view(digits[i].data(), write_id(digits[i].data(), id, batch.id_type));
    }
    const size_t issued = table_->number({texts.data(), count}, starts_.back(), &tickets[done]);
    if (issued < count) spill_table();
    done += issued;
  }
}

void Dictionary::spill_table() {
  const uint64_t first = starts_.back();
  starts_.push_back(first + table_->size());
  table_->drain([&](std::string_view text, uint32_t number) {
    runs_.push(text, first + number);
    if (!all_whole_) return;
    const auto value = whole_number(text);
    any_negative_ = any_negative_ || (value && value->negative);
    any_unsigned_ = any_unsigned_ || (value && value->needs_unsigned());
    all_whole_ = value && !(any_negative_ && any_unsigned_);
  });
  runs_.end_run();
}

void Dictionary::resolve(StoreBuilder& builder, bool numbers_allowed) {
  spill_table();
  table_.reset();
  workspace_.progress->begin("sorting ids", starts_.back(), Progress::Unit::kVertices);
  const bool as_numbers = numbers_allowed && all_whole_;
  builder.manifest.id_type = !as_numbers     ? IdType::kText
                             : any_unsigned_ ? IdType::kUnsigned
                                             : IdType::kSigned;
  std::optional<TextIdWriter> texts;
  if (!as_numbers) texts.emplace(builder);

  Sorter<KeyValue> by_ticket(
      workspace_,
      workspace_.memory.grant({Priority::kMain, 2 * starts_.back() * kSortBytes<KeyValue>}));
  runs_.merge(
      workspace_.memory.grant({Priority::kMain}), [&](std::string_view text, uint64_t ticket) {
        by_ticket.push(
            {texts ? texts->id_index_of_next(text) : whole_number(text).value_or(Integer{}).bits,
             ticket});
      });
  if (texts) texts->finish();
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
  std::vector<Id> buffer(8 * kBlockSize);
  ids_.read_pieces(0, ids_.size(), buffer, [&](uint64_t, std::span<Id> piece) { visit(piece); });
}

}  // namespace windrow
