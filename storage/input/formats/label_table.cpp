#include "windrow/storage/input/formats/label_table.h"

#include <fmt/format.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"

namespace windrow {

LabelTable::LabelTable(Reading& reading, const InputStream& input, const Spill<KeyValue>& vertices,
                       const Spill<char>& labels)
    : reading_(reading), input_(input), vertices_(vertices), labels_(labels), windows_(1) {
  uint64_t position = 0;
  for (SpillReader<KeyValue> next(vertices); next.peek() != nullptr; next.pop(), ++position) {
    if (windows_.back().vertices * sizeof(KeyValue) + windows_.back().text_size >
        reading.memory / 2)
      windows_.push_back({next.peek()->key, position});
    ++windows_.back().vertices;
    windows_.back().text_size += std::bit_cast<LabelPlace>(next.peek()->value).size;
  }
  if (!needs_questions()) {
    load(windows_[0]);
    return;
  }
  const size_t buffer = std::clamp<uint64_t>(reading.memory / 6 / windows_.size(), 1, 256 * kKiB);
  questions_.emplace(reading.workspace, windows_.size(), buffer);
  answers_.emplace(reading.workspace, windows_.size(), buffer);
}

size_t LabelTable::window_of(Id number) const {
  return static_cast<size_t>(std::ranges::upper_bound(windows_, number, {}, &Window::first_number) -
                             windows_.begin()) -
         1;
}

void LabelTable::load(const Window& window) {
  loaded_ = {};
  text_ = {};
  loaded_ = Buffer<KeyValue>(reading_.workspace.memory, window.vertices);
  text_ = Buffer<char>(reading_.workspace.memory, window.text_size);
  vertices_.read(window.position, loaded_.span());
  // Labels mostly lie in the order of their numbers, and each such run takes one read.
  uint64_t from = 0;
  uint64_t run_begin = 0;
  uint64_t end = 0;
  const auto read_run = [&] {
    labels_.read(from, text_.span().subspan(run_begin, end - run_begin));
  };
  for (KeyValue& vertex : loaded_) {
    auto place = std::bit_cast<LabelPlace>(vertex.value);
    if (place.offset != from + end - run_begin) {
      read_run();
      from = place.offset;
      run_begin = end;
    }
    place.offset = std::exchange(end, end + place.size);
    vertex.value = std::bit_cast<uint64_t>(place);
  }
  read_run();
}

std::string_view LabelTable::loaded_label(Id number) const {
  // Numbers mostly have no gaps.
  const uint64_t guess = number - loaded_[0].key;
  const KeyValue* vertex = guess < loaded_.size() && loaded_[guess].key == number
                               ? &loaded_[guess]
                               : std::ranges::lower_bound(loaded_, number, {}, &KeyValue::key);
  if (vertex == loaded_.end() || vertex->key != number)
    input_.refuse(fmt::format(
        "an edge has the end {}, and no vertex has that number; add the vertex, or pass {}",
        static_cast<int64_t>(number), option("ids", "integer")));
  const auto place = std::bit_cast<LabelPlace>(vertex->value);
  return {&text_[place.offset], place.size};
}

void LabelTable::answer_all() {
  for (size_t window = 0; window < windows_.size(); ++window) {
    load(windows_[window]);
    for (uint64_t left = questions_->rewind(window) / sizeof(Id); left > 0; --left) {
      check_interrupt();
      const std::string_view label = loaded_label(questions_->read_value<Id>(window));
      answers_->write(window, bytes_of(static_cast<uint16_t>(label.size())));
      answers_->write(window, std::as_bytes(std::span(label)));
    }
    questions_->discard(window);
    answers_->rewind(window);
  }
}

std::string LabelTable::next(Id number) {
  if (!needs_questions()) return std::string(loaded_label(number));
  const size_t window = window_of(number);
  std::string label(answers_->read_value<uint16_t>(window), '\0');
  answers_->read(window, std::as_writable_bytes(std::span(label)));
  return label;
}

}  // namespace windrow
