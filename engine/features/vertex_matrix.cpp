#include "windrow/engine/features/vertex_matrix.h"

#include "windrow/engine/distributed/collectives.h"

namespace windrow {
namespace {

/// Calls `visit(place among the members, vertices)` for each run of consecutive vertices.
template <class Visit>
void for_each_run(const IdWindow& window, const Visit& visit) {
  const auto members = window.members;
  for (size_t first = 0, end = 1; first < members.size(); first = end++) {
    while (end < members.size() && members[end].vertex == members[end - 1].vertex + 1) ++end;
    visit(first, Interval{members[first].vertex, members[end - 1].vertex + 1});
  }
}

}  // namespace

VertexMatrix::VertexMatrix(Engine& engine, RowShape shape, size_t panel_columns)
    : shape_(shape),
      rows_(engine.placement().owned_count()),
      panel_columns_(panel_columns > 0 ? panel_columns : std::max<size_t>(shape.columns, 1)),
      ownership_(engine.placement().ownership()) {
  if (fits(engine, shape)) {
    memory_ = engine.memory().allocate<std::byte>(rows_ * shape.bytes());
  } else {
    file_ = std::make_unique<Spill<std::byte>>(engine.workspace());
    engine.reader().log().paged = true;
  }
}

VertexMatrix::VertexMatrix(RowShape shape, std::byte* rows, const VertexArray<Vertex>& id_indexes,
                           const Ownership* ownership)
    : shape_(shape),
      rows_(id_indexes.size()),
      panel_columns_(shape.columns),
      given_{rows, shape.bytes(), 0, id_indexes.data()},
      ownership_(ownership) {}

bool VertexMatrix::fits(Engine& engine, RowShape shape) {
  return engine.memory().fits({}, 3 * shape.bytes() * engine.placement().owned_count());
}

RowShape VertexMatrix::shape_of(size_t panel) const {
  return {std::min(panel_columns_, shape_.columns - panel * panel_columns_), shape_.value_size};
}

RowView VertexMatrix::view(size_t panel) const {
  if (given_.places != nullptr)
    return {given_.data + lead_of(panel), given_.stride, 0, given_.places};
  return {memory_.data() + offset_of(panel, 0), shape_of(panel).bytes()};
}

RowView VertexMatrix::load_kept(size_t panel, Interval rows, std::byte* buffer) const {
  if (!file_) return view(panel);
  const size_t size = shape_of(panel).bytes();
  file_->read(offset_of(panel, rows.begin), {buffer, rows.size() * size});
  return {buffer, size, rows.begin};
}

void VertexMatrix::save_kept(size_t panel, Interval rows, const std::byte* from) {
  const size_t size = shape_of(panel).bytes();
  if (file_) return file_->write(offset_of(panel, rows.begin), {from, rows.size() * size});
  const RowView into = view(panel);
  for (Vertex i = 0; i < rows.size(); ++i)
    std::memcpy(into.row(rows.begin + i), from + i * size, size);
}

RowView VertexMatrix::load(size_t panel, Interval vertices, std::byte* buffer) const {
  const Interval rows = kept(vertices);
  const RowView packed = load_kept(panel, rows, buffer);
  if (ownership_ == nullptr) return packed;
  // From the end, as both may be in the buffer.
  const RowView spread{buffer, shape_of(panel).bytes(), vertices.begin};
  for (Vertex vertex = vertices.end, row = rows.end; row > rows.begin;) {
    if (ownership_->owns(--vertex))
      std::memmove(spread.row(vertex), packed.row(--row), spread.stride);
  }
  return spread;
}

void VertexMatrix::save(size_t panel, Interval vertices, const std::byte* rows) {
  if (ownership_ == nullptr) return save_kept(panel, vertices, rows);
  const size_t size = shape_of(panel).bytes();
  Packer packed;
  Interval pending{kept(vertices).begin, kept(vertices).begin};
  for (Vertex vertex = vertices.begin; vertex < vertices.end; ++vertex, rows += size) {
    if (ownership_->owns(vertex)) {
      packed.put_bytes({rows, size});
      ++pending.end;
    }
    if (packed.blob.size() < Cluster::kMessageSize && vertex + 1 < vertices.end) continue;
    save_kept(panel, pending, packed.blob.data());
    packed.blob.clear();
    pending.begin = pending.end;
  }
}

void VertexMatrix::expect(size_t panel, Interval vertices) const {
  const Interval rows = kept(vertices);
  if (file_)
    file_->advise(offset_of(panel, rows.begin), rows.size() * shape_of(panel).bytes(),
                  File::Advice::kPrefetch);
}

const std::byte* VertexMatrix::read(const IdWindow& window, std::byte* staging,
                                    std::byte* spare) const {
  if (given_.places != nullptr) return given_.data + window.id_indexes.begin * given_.stride;
  for (size_t panel = 0; panel < panels(); ++panel) {
    const size_t size = shape_of(panel).bytes();
    std::byte* out = spare + lead_of(panel);
    for_each_run(window, [&](size_t first, Interval run) {
      const RowView rows = load_kept(panel, run, staging);
      for (const auto [vertex, row] : window.members.subspan(first, run.size()))
        std::memcpy(out + row * shape_.bytes(), rows.row(vertex), size);
    });
  }
  return spare;
}

void VertexMatrix::write(const IdWindow& window, const std::byte* rows, std::byte* staging) {
  for (size_t panel = 0; panel < panels(); ++panel) {
    const size_t size = shape_of(panel).bytes();
    const std::byte* from = rows + lead_of(panel);
    for_each_run(window, [&](size_t first, Interval run) {
      const RowView into = file_ ? RowView{staging, size, run.begin} : view(panel);
      for (const auto [vertex, row] : window.members.subspan(first, run.size()))
        std::memcpy(into.row(vertex), from + row * shape_.bytes(), size);
      if (file_) save_kept(panel, run, staging);
    });
  }
}

}  // namespace windrow
