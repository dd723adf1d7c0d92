#pragma once

#include <array>
#include <string>
#include <vector>

#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

/// Looks up any number of text ids in any order, and reads each block of the texts only once. All
/// questions come first. They wait on disk, by the window of texts that will answer them.
class SpilledTexts {
 public:
  SpilledTexts(Workspace& workspace, const Store& store);

  void ask(Id id_index);

  /// Ends the asking.
  void answer_all();

  /// The id indexes must come as they were asked. Valid until the next call.
  std::string_view next(Id id_index);

 private:
  SpilledTexts(Workspace& workspace, const Store& store, std::array<uint64_t, 2> memory);
  [[nodiscard]] size_t window_of(Id id_index) const;

  TextIds texts_;
  std::vector<Id> starts_;
  SpillStreams questions_;
  SpillStreams answers_;
  std::string text_;
};

}  // namespace windrow
