#pragma once

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/table/table_parser.h"

namespace windrow {

/// Reads tables in chunks that are parsed in parallel.
class TableReader {
 public:
  /// Takes at most about `memory` bytes.
  TableReader(Workspace& workspace, uint64_t memory);

  /// The longest row, and the window that inputs need.
  [[nodiscard]] size_t chunk_size() const { return chunk_size_; }

  /// Passes the rest of `input` to `sink`, and returns the number of rows, good or bad. The first
  /// bad line throws `InputError`, unless `skip_bad_lines`.
  uint64_t read(InputStream& input, const TableLayout& layout, bool skip_bad_lines,
                RecordSink& sink);

  /// Of all tables so far.
  [[nodiscard]] uint64_t skipped_lines() const { return skipped_; }

 private:
  void report(const InputStream& input, const TableLayout& layout, const TableChunk::Parsed& parsed,
              bool skip_bad_lines);

  Workspace& workspace_;
  size_t chunk_size_;
  std::vector<TableChunk> chunks_;
  Buffer<char> carry_;
  uint64_t records_ = 0;
  uint64_t skipped_ = 0;
  bool met_word_ = false;
  bool noted_escape_ = false;
  // Of the table that is being read.
  std::string first_escape_;  // Its place and note.
  bool lacks_apostrophe_ = false;
  std::array<bool, TableChunk::kDoubts> warned_{};
};

}  // namespace windrow
