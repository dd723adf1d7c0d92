#pragma once

#include "windrow/storage/input/formats/format.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/sort/records.h"

namespace windrow {

/// Where a label lies among all labels.
struct LabelPlace {
  uint64_t offset : 48;
  uint64_t size : 16;
};

/// Finds the labels of vertex numbers, within `reading.memory`. It holds a window of the vertices
/// at a time, so if there are several, all questions come first and wait on disk.
class LabelTable {
 public:
  /// The keys of `vertices` are their numbers, ascending, and the values are their `LabelPlace`s.
  LabelTable(Reading& reading, const InputStream& input, const Spill<KeyValue>& vertices,
             const Spill<char>& labels);

  [[nodiscard]] bool needs_questions() const { return windows_.size() > 1; }
  void ask(Id number) { questions_->write(window_of(number), bytes_of(number)); }
  void answer_all();

  /// The numbers must come as they were asked. Throws `InputError` if no vertex has it.
  std::string next(Id number);

 private:
  struct Window {
    Id first_number = 0;
    uint64_t position = 0;
    uint64_t vertices = 0;
    uint64_t text_size = 0;
  };

  [[nodiscard]] size_t window_of(Id number) const;
  void load(const Window& window);
  [[nodiscard]] std::string_view loaded_label(Id number) const;

  Reading& reading_;
  const InputStream& input_;
  const Spill<KeyValue>& vertices_;
  const Spill<char>& labels_;
  std::vector<Window> windows_;
  Buffer<KeyValue> loaded_;
  Buffer<char> text_;
  std::optional<SpillStreams> questions_;
  std::optional<SpillStreams> answers_;
};

}  // namespace windrow
