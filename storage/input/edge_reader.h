#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "windrow/storage/graph.h"
#include "windrow/storage/input/text_parser.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// Binary files are pairs of little-endian unsigned integers, with nothing before or between them.
enum class InputFormat { kText, kBinary32, kBinary64 };

/// Consecutive records of an input.
struct RecordBatch {
  std::span<const Id> ids;          ///< For edges: source, target, source, target...
  std::span<const double> weights;  ///< One for each record, or none.
};

struct RecordSink {
  /// Sees each batch once, in any order, from several threads at once.
  std::function<void(const RecordBatch&)> observe;
  /// Optional. Sees each batch again, in the order of the input, one at a time.
  std::function<void(const RecordBatch&)> append = {};
};

/// Reads files of edges or vertices, parsing in parallel. Throws `InputError` for the first bad
/// line, with its file and number.
class EdgeReader {
 public:
  /// Plans for `memory` bytes: a third for buffers, the rest for a decompressor.
  EdgeReader(Workspace& workspace, uint64_t memory);

  void read_edges(const std::string& path, InputFormat format, bool weighted,
                  const RecordSink& sink);

  /// Reads a text file with ids in its first two columns.
  void read_pairs(const std::string& path, const RecordSink& sink) {
    read_text(path, {2, false}, sink);
  }

  /// Reads a text file with an id in its first column.
  void read_vertices(const std::string& path, const RecordSink& sink);

  /// Of all ids read so far.
  [[nodiscard]] IdType id_type() const {
    return unsigned_id_place_.empty() ? IdType::kSigned : IdType::kUnsigned;
  }

 private:
  struct Chunk {
    Buffer<char> text;
    Buffer<Id> ids;
    Buffer<double> weights;
    size_t size = 0;
    ParsedLines parsed;
    RecordBatch batch;
  };
  struct TextPosition;

  /// Returns the number of columns.
  size_t read_text(const std::string& path, LineShape shape, const RecordSink& sink);
  void check_lines(const ParsedLines& parsed, TextPosition& position);
  template <class Integer>
  void read_binary(const std::string& path, const RecordSink& sink);
  void check_id_type() const;

  Workspace& workspace_;
  uint64_t window_memory_;
  size_t chunk_size_;
  std::vector<Chunk> chunks_;
  std::string negative_id_place_;
  std::string unsigned_id_place_;
  bool noted_extra_columns_ = false;
};

}  // namespace windrow
