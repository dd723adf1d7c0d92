// What the readers of feature tables share.
#pragma once

#include <functional>
#include <vector>

#include "windrow/storage/arrow/plugin.h"
#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/store/id_lookup.h"
#include "windrow/storage/vertex_subset.h"

namespace windrow {

/// The column of ids, and the others that hold features.
struct FeatureColumns {
  /// `names` may all be empty, for a table without a header.
  explicit FeatureColumns(const std::vector<std::string>& names, bool has_header);

  size_t key = 0;
  std::vector<size_t> values;
};

/// Puts the rows of a table into their places in a `.npy` file.
class FeatureRows {
 public:
  FeatureRows(Workspace& workspace, const Store& ids, std::string name, File& npy);

  [[nodiscard]] bool has_vertex(std::string_view id) {
    return finder_.id_index_of_cell(id).has_value();
  }
  /// Call it once, before any row.
  void begin(size_t columns);
  /// Some of a row's columns, from `first` on. `place` names the row in a message.
  void add(std::string_view id, size_t first, std::span<const float> values,
           const std::function<std::string()>& place);
  /// Throws `InputError` if a vertex has had no row.
  void finish();

 private:
  void flush();

  Workspace& workspace_;
  const Store& ids_;
  std::string name_;
  File& npy_;
  VertexSubset seen_;
  IdIndexFinder finder_;
  uint64_t header_size_ = 0;
  uint64_t columns_ = 0;
  uint64_t strangers_ = 0;
  std::string first_stranger_;
  std::vector<float> held_;  // Values that follow each other in the file...
  uint64_t held_from_ = 0;   // ...from this one on.
};

void read_text_features(InputStream& input, FeatureRows& rows);
void read_columnar_features(Workspace& workspace, ColumnarFormat format, const std::string& path,
                            FeatureRows& rows);

}  // namespace windrow
