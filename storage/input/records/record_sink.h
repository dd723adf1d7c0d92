#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "windrow/storage/graph.h"

namespace windrow {

/// Bad lines past this many are skipped without a note of their own.
inline constexpr size_t kBadLinesShown = 10;

/// Consecutive records of an input: edges, or vertices.
struct RecordBatch {
  /// For edges: source, target, source, target... Text ids are references into `text`.
  std::span<const Id> ids;
  // These have an element for each record, or none.
  std::span<const double> weights = {};
  std::span<const uint64_t> types = {};  ///< References into `text`.
  std::span<const uint32_t> lines = {};  ///< Counted from `first_line`; only beside text ids.

  IdType id_type = IdType::kSigned;
  const char* text = nullptr;
  std::string_view file = {};
  uint64_t first_line = 0;
  bool keeps_text = false;  ///< The input's ids have the type of text, even if all are digits.

  static uint64_t reference(size_t offset, size_t size) { return offset << 32 | size; }
  [[nodiscard]] std::string_view text_at(uint64_t reference) const {
    return {text + (reference >> 32), static_cast<uint32_t>(reference)};
  }
};

/// Takes what a reader finds, in the order of the input and from one thread at a time.
class RecordSink {
 public:
  RecordSink() = default;
  RecordSink(const RecordSink&) = delete;
  RecordSink& operator=(const RecordSink&) = delete;
  virtual ~RecordSink() = default;

  /// Sees each batch of edges before `add_edges` does, in any order, from several threads at once.
  virtual void preview_edges(const RecordBatch& /*batch*/) {}
  virtual void add_edges(const RecordBatch& batch) = 0;

  /// Vertices that exist even without an edge.
  virtual void add_vertices(const RecordBatch& /*batch*/) {}
  virtual void declare_vertices(Id /*first*/, uint64_t /*count*/) {}
};

/// Gathers records that come one at a time into batches. Call `flush` after the last.
class BatchBuilder {
 public:
  enum class Kind { kEdges, kVertices };
  explicit BatchBuilder(RecordSink& sink, Kind kind = Kind::kEdges,
                        IdType integers = IdType::kSigned)
      : sink_(sink), kind_(kind), id_type_(integers) {}

  void add_edge(Id source, Id target, std::optional<double> weight = {}) {
    ids_.push_back(source);
    ids_.push_back(target);
    end_record(weight);
  }

  /// Adds a record of ids as they are written, which stay integers while all are plain ones. All
  /// records have a type, or none.
  void add_written(std::initializer_list<std::string_view> ids, std::optional<double> weight = {},
                   std::string_view type = {});
  /// From here on, written ids are text.
  void turn_to_text();

  void flush();

 private:
  void end_record(std::optional<double> weight, std::string_view type = {});

  RecordSink& sink_;
  Kind kind_;
  IdType id_type_;
  size_t records_ = 0;
  std::vector<Id> ids_;
  std::vector<double> weights_;
  std::vector<uint64_t> types_;
  std::string text_;
};

}  // namespace windrow
