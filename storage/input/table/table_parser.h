#pragma once

#include "windrow/base/memory.h"
#include "windrow/storage/input/records/record_sink.h"
#include "windrow/storage/input/table/table_layout.h"
#include "windrow/storage/spelling.h"

namespace windrow {

/// Rows of text, and what was parsed from them. Lines count from 0 at the start of the text.
struct TableChunk {
  /// Memory for each byte of text, of which an id takes at least two.
  static constexpr uint64_t kExpansion = 2 + 4 + 2 + 2 + 2;

  TableChunk(MemoryBudget& memory, size_t capacity);

  /// Parses the first `size` bytes of `text`, which end with a line end. Stops at a bad line
  /// unless `skip_bad_lines`.
  void parse(const TableLayout& layout, bool skip_bad_lines);

  Buffer<char> text;  ///< The rows, then room for the fields whose escapes are undone.
  size_t size = 0;
  Buffer<Id> ids;
  Buffer<double> weights;
  Buffer<uint64_t> types;
  Buffer<uint32_t> record_lines;

  struct BadLine {
    uint64_t line;
    Fault fault;
  };
  /// An id that is no whole number.
  struct Word {
    size_t record;
    std::string_view text;
  };
  /// What a row may mean, other than what it is read as.
  enum Doubt { kMissingId, kRoundedId, kSwallowedRows, kDoubts };
  struct Parsed {
    RecordBatch batch;
    size_t records = 0;
    uint64_t lines = 0;
    uint64_t bad_count = 0;
    std::vector<BadLine> bad_lines;
    std::optional<Word> first_word;
    std::optional<BadLine> first_escape;  ///< Its cause is the note.
    bool lacks_apostrophe = false;        ///< Some id does, in a table that was taken to have them.
    std::array<std::optional<BadLine>, kDoubts> doubts;  ///< The first of each kind.
  } parsed;
};

}  // namespace windrow
