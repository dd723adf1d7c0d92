#include "windrow/storage/sharder/text/text_runs.h"

#include <algorithm>

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// A record is the value, the text's size, and the text.
constexpr size_t kTextRecordHead = sizeof(uint64_t) + sizeof(uint16_t);

}  // namespace

class TextRuns::Cursor {
 public:
  Cursor(const Spill<char>& file, Run run, std::span<char> window)
      : file_(&file), unread_(run), window_(window), held_(window.data(), 0) {}

  /// Moves to the next record; false at the end.
  bool advance() {
    if (held_.size() < kTextRecordHead || held_.size() < kTextRecordHead + next_size()) refill();
    if (held_.empty()) return false;
    value = load<uint64_t>(held_.data());
    text = held_.substr(kTextRecordHead, next_size());
    held_.remove_prefix(kTextRecordHead + text.size());
    return true;
  }

  std::string_view text;
  uint64_t value = 0;

 private:
  [[nodiscard]] size_t next_size() const { return load<uint16_t>(held_.data() + sizeof(uint64_t)); }

  void refill() {
    std::memmove(window_.data(), held_.data(), held_.size());
    const size_t more =
        std::min<uint64_t>(window_.size() - held_.size(), unread_.end - unread_.begin);
    file_->read(unread_.begin, window_.subspan(held_.size(), more));
    unread_.begin += more;
    held_ = {window_.data(), held_.size() + more};
  }

  const Spill<char>* file_;
  Run unread_;
  std::span<char> window_;
  std::string_view held_;
};

TextRuns::TextRuns(Workspace& workspace)
    : workspace_(workspace), file_(std::make_unique<Spill<char>>(workspace)) {}

void TextRuns::push(std::string_view text, uint64_t value) {
  std::array<char, kTextRecordHead> head;
  store(head.data(), value);
  store(&head[sizeof(value)], static_cast<uint16_t>(text.size()));
  unwritten_.append(head.data(), head.size()).append(text);
  longest_ = std::max(longest_, text.size());
  if (unwritten_.size() < 96 * kKiB) return;
  file_->append(unwritten_);
  unwritten_.clear();
}

void TextRuns::end_run() {
  file_->append(unwritten_);
  unwritten_.clear();
  runs_.push_back({runs_.empty() ? 0 : runs_.back().end, file_->size()});
}

void TextRuns::merge_group(const Spill<char>& file, std::span<const Run> runs, uint64_t memory,
                           const std::function<void(std::string_view, uint64_t)>& visit) const {
  if (runs.empty()) return;
  const size_t window =
      std::max(std::min(memory / runs.size(), 1 * kMiB), kTextRecordHead + longest_);
  const Buffer<char> windows(workspace_.memory, window * runs.size());
  std::vector<Cursor> cursors;
  cursors.reserve(runs.size());
  std::vector<Cursor*> heap;
  for (const Run& run : runs) {
    cursors.emplace_back(file, run, windows.span().subspan(cursors.size() * window, window));
    if (cursors.back().advance()) heap.push_back(&cursors.back());
  }
  const auto later = [](const Cursor* a, const Cursor* b) { return a->text > b->text; };
  std::make_heap(heap.begin(), heap.end(), later);
  while (!heap.empty()) {
    std::pop_heap(heap.begin(), heap.end(), later);
    visit(heap.back()->text, heap.back()->value);
    if (heap.back()->advance()) {
      std::push_heap(heap.begin(), heap.end(), later);
    } else {
      heap.pop_back();
    }
  }
}

void TextRuns::merge(uint64_t memory,
                     const std::function<void(std::string_view, uint64_t)>& visit) {
  const size_t fan_in = std::max<uint64_t>(memory / (20 * kKiB), 2);
  while (runs_.size() > fan_in) {
    const auto file = std::exchange(file_, std::make_unique<Spill<char>>(workspace_));
    const std::vector<Run> runs = std::exchange(runs_, {});
    for (size_t first = 0; first < runs.size(); first += fan_in) {
      merge_group(*file, std::span(runs).subspan(first, std::min(fan_in, runs.size() - first)),
                  memory, [&](std::string_view text, uint64_t value) { push(text, value); });
      end_run();
    }
  }
  merge_group(*file_, runs_, memory, visit);
  file_.reset();
}

}  // namespace windrow
