#pragma once

#include <array>
#include <functional>

#include "windrow/storage/input/records/record_sink.h"

namespace windrow {

/// Lets several processes, the *readers*, divide the same files among them.
///
/// Every reader opens every file, so all take it the same way. Where a format can be cut, a reader
/// parses only a *range* of it. Else all parse everything, and each keeps every so many records.
/// Either way the input is a series of *turns*, each of which falls to one reader.
class InputShare final : public RecordSink {
 public:
  using Figures = std::array<uint64_t, 2>;
  /// A collective of the readers: returns what each has given.
  using Gather = std::function<std::vector<Figures>(Figures)>;

  struct Turn {
    uint64_t number;
    uint64_t edges;
  };
  struct Range {
    uint64_t begin = 0;
    uint64_t end = 0;
  };
  /// The range of `units` that falls to one of several readers.
  static Range share_of(uint64_t units, size_t reader, size_t readers);

  InputShare(size_t own, size_t all, Gather between)
      : reader(own), readers(all), gather(std::move(between)), loads_(all) {}

  const size_t reader;
  const size_t readers;
  const Gather gather;
  /// Whether there are enough files to give each reader some whole ones.
  bool deals_whole_files = false;
  /// Whether all have the same list of vertices too. If not, each takes all of its own.
  bool divides_vertex_file = false;
  /// This reader's turns, in order.
  std::vector<Turn> turns;
  /// Bad lines that this reader alone has seen.
  uint64_t skipped_in_ranges = 0;

  /// Where this reader's records go.
  void pass_to(RecordSink& sink) { sink_ = &sink; }

  // After one of these, all records are this reader's until `end_range`.

  /// Gives each reader some of a file's `units`, and returns this reader's.
  Range begin_range(uint64_t units);
  /// Gives a whole file to the reader with the least work so far. Returns whether that is this one.
  bool begin_whole_file();
  void end_range(uint64_t skipped_lines);
  /// The size of the file that is about to be read.
  void expect_file(uint64_t bytes) { file_bytes_ = bytes; }

  void preview_edges(const RecordBatch& batch) override;
  void add_edges(const RecordBatch& batch) override;
  void add_vertices(const RecordBatch& batch) override;
  void declare_vertices(Id first, uint64_t count) override;

 private:
  void begin_turn(uint64_t number);

  RecordSink* sink_ = nullptr;
  std::vector<uint64_t> loads_;  // In bytes of whole files.
  uint64_t file_bytes_ = 0;
  bool in_range_ = false;
  uint64_t next_turn_ = 0;
  uint64_t left_in_turn_ = 0;  // Records, outside a range.
  uint64_t vertices_ = 0;
};

}  // namespace windrow
