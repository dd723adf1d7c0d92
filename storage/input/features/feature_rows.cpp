#include "windrow/storage/input/features/feature_rows.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/arrays/npy_matrix.h"
#include "windrow/storage/output/npy.h"

namespace windrow {

FeatureColumns::FeatureColumns(const std::vector<std::string>& names, bool has_header) {
  const auto position_among = [&](std::initializer_list<std::string_view> wanted) {
    const auto found = std::ranges::find_if(names, [&](const std::string& name) {
      return std::ranges::count(wanted, lower_case(name)) > 0;
    });
    return static_cast<size_t>(found - names.begin());
  };
  // pandas writes its index under one of these names.
  const size_t index =
      has_header ? position_among({"", "unnamed: 0", "__index_level_0__"}) : names.size();
  key = position_among({"vertex", "id", "node", "vertex_id", "node_id"});
  if (key == names.size()) key = index < names.size() ? index : 0;
  for (size_t column = 0; column < names.size(); ++column) {
    if (column != key && column != index) values.push_back(column);
  }
}

FeatureRows::FeatureRows(Workspace& workspace, const Store& ids, std::string name, File& npy)
    : workspace_(workspace),
      ids_(ids),
      name_(std::move(name)),
      npy_(npy),
      seen_(workspace.memory, ids.manifest().vertices),
      finder_(workspace, ids) {}

void FeatureRows::begin(size_t columns) {
  if (columns == 0 || columns > NpyMatrix::kMostColumns) {
    throw InputError(fmt::format("{}: it has {} beside the ids; features need 1 to {}", name_,
                                 counted(columns, "column", "columns"),
                                 with_commas(NpyMatrix::kMostColumns)));
  }
  const std::string header =
      npy_header("'<f4'", fmt::format("({}, {})", ids_.manifest().vertices, columns));
  npy_.write(0, std::as_bytes(std::span(header)));
  header_size_ = header.size();
  columns_ = columns;
}

void FeatureRows::add(std::string_view id, size_t first, std::span<const float> values,
                      const std::function<std::string()>& place) {
  const std::optional<Vertex> row = finder_.id_index_of_cell(id);
  if (!row) {
    if (first == 0 && strangers_++ == 0) first_stranger_ = excerpt(id);
    return;
  }
  if (first == 0 && seen_.contains(*row))
    throw InputError(place() + ": this is a second row for " + excerpt(id) +
                     "; keep one, and give any header the name id for the column of ids");
  seen_.add(*row);
  const uint64_t position = *row * columns_ + first;
  if (position != held_from_ + held_.size() || held_.size() >= 64 * kKiB) {
    flush();
    held_from_ = position;
  }
  held_.insert(held_.end(), values.begin(), values.end());
}

void FeatureRows::flush() {
  check_interrupt();
  npy_.write(header_size_ + held_from_ * sizeof(float), std::as_bytes(std::span(held_)));
  workspace_.bytes_written += held_.size() * sizeof(float);
  held_.clear();
}

void FeatureRows::finish() {
  if (columns_ == 0) throw InputError(name_ + ": it has no rows; pass a row for each vertex");
  flush();
  const uint64_t missing = ids_.manifest().vertices - seen_.count();
  const std::string strangers = fmt::format("{} that the graph does not have, such as {}",
                                            counted(strangers_, "id", "ids"), first_stranger_);
  if (missing == 0 && strangers_ > 0) workspace_.progress->note(name_ + ": ignored " + strangers);
  if (missing == 0) return;
  Vertex first = 0;
  while (seen_.contains(first)) ++first;
  throw InputError(fmt::format(
      "{}: it has no row for {}, such as {}{}; give each vertex a row, with its id in the first "
      "column or in one named id",
      name_, counted(missing, "vertex", "vertices"), excerpt(id_at(workspace_, ids_, first)),
      strangers_ > 0 ? ", and it has " + strangers : ""));
}

}  // namespace windrow
