#include "windrow/engine/matrix/vertex_matrix.h"

namespace windrow {
namespace {

/// Calls `visit(place among the members, vertices)` for each run of consecutive vertices.
template <class Visit>
void for_each_run(const RankWindow& window, const Visit& visit) {
  const auto members = window.members;
  for (size_t first = 0, end = 1; first < members.size(); first = end++) {
    while (end < members.size() && members[end].vertex == members[end - 1].vertex + 1) ++end;
    visit(first, Interval{members[first].vertex, members[end - 1].vertex + 1});
  }
}

}  // namespace

VertexMatrix::VertexMatrix(Engine& engine, RowShape shape, size_t panel_columns)
    : shape_(shape),
      rows_(engine.vertex_count()),
      panel_columns_(panel_columns > 0 ? panel_columns : std::max<size_t>(shape.columns, 1)) {
  if (fits(engine, shape)) {
    memory_ = engine.allocate<std::byte>(rows_ * shape.bytes());
  } else {
    file_ = std::make_unique<Spill<std::byte>>(engine.workspace());
    engine.log().paged = true;
  }
}

VertexMatrix::VertexMatrix(RowShape shape, std::byte* rows, const VertexArray<Vertex>& ranks)
    : shape_(shape),
      rows_(ranks.size()),
      panel_columns_(shape.columns),
      given_{rows, shape.bytes(), 0, ranks.data()} {}

bool VertexMatrix::fits(Engine& engine, RowShape shape) { return engine.fits(3 * shape.bytes()); }

RowShape VertexMatrix::shape_of(size_t panel) const {
  return {std::min(panel_columns_, shape_.columns - panel * panel_columns_), shape_.value_size};
}

RowView VertexMatrix::view(size_t panel) const {
  if (given_.places != nullptr)
    return {given_.data + lead_of(panel), given_.stride, 0, given_.places};
  return {memory_.data() + offset_of(panel, 0), shape_of(panel).bytes()};
}

RowView VertexMatrix::load(size_t panel, Interval vertices, std::byte* buffer) const {
  if (in_memory()) return view(panel);
  const size_t size = shape_of(panel).bytes();
  file_->read(offset_of(panel, vertices.begin), {buffer, vertices.size() * size});
  return {buffer, size, vertices.begin};
}

void VertexMatrix::save(size_t panel, Interval vertices, const std::byte* rows) {
  const size_t size = shape_of(panel).bytes();
  if (file_) return file_->write(offset_of(panel, vertices.begin), {rows, vertices.size() * size});
  const RowView into = view(panel);
  for (Vertex i = 0; i < vertices.size(); ++i)
    std::memcpy(into.row(vertices.begin + i), rows + i * size, size);
}

void VertexMatrix::expect(size_t panel, Interval vertices) const {
  if (file_) {
    file_->advise(offset_of(panel, vertices.begin), vertices.size() * shape_of(panel).bytes(),
                  File::Advice::kPrefetch);
  }
}

const std::byte* VertexMatrix::read(const RankWindow& window, std::byte* staging,
                                    std::byte* spare) const {
  if (given_.places != nullptr) return given_.data + window.ranks.begin * given_.stride;
  for (size_t panel = 0; panel < panels(); ++panel) {
    const size_t size = shape_of(panel).bytes();
    std::byte* out = spare + lead_of(panel);
    for_each_run(window, [&](size_t first, Interval run) {
      const RowView rows = load(panel, run, staging);
      for (const auto [vertex, row] : window.members.subspan(first, run.size()))
        std::memcpy(out + row * shape_.bytes(), rows.row(vertex), size);
    });
  }
  return spare;
}

void VertexMatrix::write(const RankWindow& window, const std::byte* rows, std::byte* staging) {
  for (size_t panel = 0; panel < panels(); ++panel) {
    const size_t size = shape_of(panel).bytes();
    const std::byte* from = rows + lead_of(panel);
    for_each_run(window, [&](size_t first, Interval run) {
      const RowView into = file_ ? RowView{staging, size, run.begin} : view(panel);
      for (const auto [vertex, row] : window.members.subspan(first, run.size()))
        std::memcpy(into.row(vertex), from + row * shape_.bytes(), size);
      if (file_) save(panel, run, staging);
    });
  }
}

}  // namespace windrow
