#pragma once

#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "windrow/storage/io/spill.h"

namespace windrow {

/// The external merge of sorted runs of texts, each with a value. Not thread-safe.
class TextRuns {
 public:
  explicit TextRuns(Workspace& workspace);

  /// Within a run, texts come in ascending order of bytes.
  void push(std::string_view text, uint64_t value);
  void end_run();

  /// Passes on every text in order, equal ones too, with about `memory` bytes.
  void merge(uint64_t memory, const std::function<void(std::string_view, uint64_t)>& visit);

 private:
  struct Run {
    uint64_t begin;
    uint64_t end;
  };
  class Cursor;

  void merge_group(const Spill<char>& file, std::span<const Run> runs, uint64_t memory,
                   const std::function<void(std::string_view, uint64_t)>& visit) const;

  Workspace& workspace_;
  std::unique_ptr<Spill<char>> file_;
  std::string unwritten_;
  std::vector<Run> runs_;
  size_t longest_ = 0;
};

}  // namespace windrow
