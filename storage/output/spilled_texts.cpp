#include "windrow/storage/output/spilled_texts.h"

#include <algorithm>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

size_t stream_size(uint64_t memory, size_t streams) {
  return std::clamp<uint64_t>(memory / streams, 1, 256 * kKiB);
}

}  // namespace

SpilledTexts::SpilledTexts(Workspace& workspace, const Store& store)
    : SpilledTexts(workspace, store,
                   workspace.memory.plan({{Priority::kMain}, {Priority::kMajor}})) {}

SpilledTexts::SpilledTexts(Workspace& workspace, const Store& store, std::array<uint64_t, 2> memory)
    : texts_(workspace, store, memory[0]),
      starts_(texts_.window_starts()),
      questions_(workspace, starts_.size(), stream_size(memory[1] / 4, starts_.size())),
      answers_(workspace, starts_.size(), stream_size(memory[1] / 4 * 3, starts_.size())) {}

size_t SpilledTexts::window_of(Id id_index) const {
  return static_cast<size_t>(std::ranges::upper_bound(starts_, id_index) - starts_.begin()) - 1;
}

void SpilledTexts::ask(Id id_index) {
  questions_.write(window_of(id_index), bytes_of(static_cast<Vertex>(id_index)));
}

void SpilledTexts::answer_all() {
  for (size_t window = 0; window < starts_.size(); ++window) {
    texts_.clear_cache();
    for (uint64_t left = questions_.rewind(window) / sizeof(Vertex); left > 0; --left) {
      check_interrupt();
      const std::string_view text = texts_.text_of(questions_.read_value<Vertex>(window));
      answers_.write(window, bytes_of(static_cast<uint16_t>(text.size())));
      answers_.write(window, std::as_bytes(std::span(text)));
    }
    questions_.discard(window);
    answers_.rewind(window);
  }
}

std::string_view SpilledTexts::next(Id id_index) {
  const size_t window = window_of(id_index);
  text_.resize(answers_.read_value<uint16_t>(window));
  answers_.read(window, std::as_writable_bytes(std::span(text_)));
  return text_;
}

}  // namespace windrow
