#include "windrow/storage/input/records/record_sink.h"

#include <algorithm>

#include "windrow/storage/spelling.h"

namespace windrow {

void BatchBuilder::add_written(std::initializer_list<std::string_view> ids,
                               std::optional<double> weight, std::string_view type) {
  const size_t before = ids_.size();
  if (id_type_ != IdType::kText) {
    for (const std::string_view id : ids) {
      const auto number = plain_integer(id);
      if (number && !number->needs_unsigned()) ids_.push_back(number->bits);
    }
    if (ids_.size() == before + ids.size()) return end_record(weight, type);
    ids_.resize(before);
    turn_to_text();
  }
  for (const std::string_view id : ids) {
    ids_.push_back(RecordBatch::reference(text_.size(), id.size()));
    text_ += id;
  }
  end_record(weight, type);
}

void BatchBuilder::turn_to_text() {
  flush();
  id_type_ = IdType::kText;
}

void BatchBuilder::end_record(std::optional<double> weight, std::string_view type) {
  if (!type.empty()) {
    types_.push_back(RecordBatch::reference(text_.size(), type.size()));
    text_ += type;
  }
  if (weight) {
    weights_.resize(records_, 1);
    weights_.push_back(*weight);
  }
  if (++records_ == 2 * kBlockSize || text_.size() > 4 * kLongestTextId) flush();
}

void BatchBuilder::flush() {
  if (records_ == 0) return;
  if (!weights_.empty()) weights_.resize(records_, 1);
  const RecordBatch batch{
      .ids = ids_, .weights = weights_, .types = types_, .id_type = id_type_, .text = text_.data()};
  if (kind_ == Kind::kEdges) {
    sink_.preview_edges(batch);
    sink_.add_edges(batch);
  } else {
    sink_.add_vertices(batch);
  }
  records_ = 0;
  ids_.clear();
  weights_.clear();
  types_.clear();
  text_.clear();
}

}  // namespace windrow
