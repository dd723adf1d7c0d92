#include "windrow/engine/live/live_graph.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/spelling.h"
#include "windrow/storage/store/adjacency_stream.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/text_ids.h"

namespace windrow {

LiveGraph::LiveGraph(PagePool& pool, const Manifest& kind, bool weights, size_t columns,
                     Observer& observer)
    : names(pool, kind.id_type),
      facts(pool),
      edges(pool),
      pool_(pool),
      kind_(kind),
      weighted_(kind.weighted && weights),
      repeats_(repeats_named(kind.repeats)),
      columns_(columns),
      observer_(observer),
      features_(pool, columns * sizeof(float)),
      doomed_(pool) {}

void LiveGraph::load_vertices(Workspace& workspace, const Store& store, const NpyMatrix& features) {
  ColumnReader<uint64_t> ids(workspace, store, StoreFile::kIds);
  ColumnReader<uint64_t> vertices(workspace, store, StoreFile::kVertices);
  std::optional<TextIds> texts;
  if (kind_.id_type == IdType::kText) texts.emplace(workspace, store, 0);
  const size_t widest = columns_ * sizeof(double);
  const auto step = static_cast<Vertex>(divide_up(256 * kKiB, widest));
  const Buffer<std::byte> raw(workspace.memory, step * widest + 2 * kSectorSize);
  const Buffer<std::byte> spare(workspace.memory, step * widest);
  numbered_ = static_cast<Vertex>(store.manifest().vertices);
  for (Interval id_indexes; id_indexes.end < numbered_;) {
    check_interrupt();
    id_indexes = {id_indexes.end, id_indexes.end + std::min(step, numbered_ - id_indexes.end)};
    features.load(id_indexes, raw.data());
    const std::byte* row = features.unpack(id_indexes, raw.data(), sizeof(float), spare.data());
    for (Vertex i = 0; i < id_indexes.size(); ++i, row += features_.row_size()) {
      const Id id = ids.next();
      const auto vertex = static_cast<Vertex>(vertices.next());
      names.add(texts ? VertexName{0, texts->text_of(id)} : VertexName{id}, vertex);
      facts.at(vertex).exists = true;
      std::copy_n(row, features_.row_size(), features_.write(vertex));
    }
  }
}

void LiveGraph::load(Workspace& workspace, const Store& store, const NpyMatrix& features) {
  workspace.progress->begin("loading", store.manifest().arcs(), Progress::Unit::kEdges);
  load_vertices(workspace, store, features);
  for (AdjacencyStream rows(workspace, store, store.manifest().edge_columns()); rows.next();) {
    for (size_t i = 0; i < rows.edges().size; ++i)
      change_arc({rows.edges().sources[i],
                  Event::Kind::kAddEdge,
                  {rows.edges().targets[i], 1, rows.values().weight(i), rows.values().type(i)},
                  {}});
    workspace.progress->advance(rows.edges().size);
  }
  edges.end_loading(numbered_);
}

void LiveGraph::persist_vertex(Archive& archive, Vertex vertex) {
  VertexName name = archive.restoring() ? VertexName() : names.name_of(vertex);
  std::string text(name.text);
  if (kind_.id_type == IdType::kText) {
    auto size = static_cast<uint16_t>(text.size());
    windrow::persist(archive, size);
    text.resize(size);
    archive.transfer(std::as_writable_bytes(std::span(text)));
  } else {
    windrow::persist(archive, name.id);
  }
  const Facts known = facts.get(vertex);
  std::array<uint8_t, 2> marks{known.exists, known.master};
  double label = known.labeled ? known.label : NAN;
  windrow::persist(archive, marks);
  windrow::persist(archive, label);
  if (!archive.restoring())
    return archive.transfer({const_cast<std::byte*>(features_.read(vertex)), features_.row_size()});
  archive.transfer({features_.write(vertex), features_.row_size()});
  archive.expect(marks[1] <= kStreamParts && !names.find({name.id, text}));
  names.add({name.id, text}, vertex);
  facts.at(vertex) = {label, !std::isnan(label), marks[0] != 0, marks[1]};
}

void LiveGraph::persist_edges(Archive& archive, Vertex vertex) {
  constexpr size_t kEdgeBytes = offsetof(LiveEdge, part) + 1;
  const auto transfer = [&](LiveEdge edge) {
    archive.transfer(std::as_writable_bytes(std::span(&edge, 1)).first(kEdgeBytes));
    return edge;
  };
  uint32_t size = edges.out.size_of(vertex);
  windrow::persist(archive, size);
  if (!archive.restoring()) return edges.out.for_each(vertex, transfer);
  for (; size > 0; --size) {
    LiveEdge edge = transfer({});
    archive.expect(edge.neighbor < numbered_ && edge.count > 0 && edge.part <= kStreamParts &&
                   edge.type < std::max<size_t>(kind_.edge_types.size(), 1));
    observer_.edge_changes(vertex, {.neighbor = edge.neighbor, .type = edge.type}, edge);
    edges.put(vertex, edge);
  }
}

void LiveGraph::persist(Archive& archive) {
  catch_up();
  windrow::persist(archive, numbered_);
  for (const auto step : {&LiveGraph::persist_vertex, &LiveGraph::persist_edges}) {
    for (Vertex vertex = 0; vertex < numbered_; ++vertex) {
      check_interrupt();
      (this->*step)(archive, vertex);
    }
  }
  edges.end_loading(numbered_);
}

void LiveGraph::set_features(Vertex vertex, std::span<const float> values) {
  auto* row = features_.write<float>(vertex);
  std::fill(std::ranges::copy(values, row).out, row + columns_, 0);
  observer_.vertex_changed(vertex);
}

Vertex LiveGraph::add_vertex(const VertexName& name) {
  const std::optional<Vertex> known = names.find(name);
  const Vertex vertex = known ? *known : numbered_++;
  if (!known) names.add(name, vertex);
  if (!facts.get(vertex).exists) {
    facts.at(vertex).exists = true;
    set_features(vertex, {});
  }
  return vertex;
}

void LiveGraph::delete_vertex(Vertex vertex) {
  for (const bool outgoing : {true, false}) {
    doomed_.clear();
    (outgoing ? edges.out : edges.in).for_each(vertex, [&](const LiveEdge& edge) {
      doomed_.push(edge);
    });
    for (uint64_t i = 0; i < doomed_.size(); ++i) {
      const LiveEdge edge = doomed_[i];
      change_arc({outgoing ? vertex : edge.neighbor,
                  Event::Kind::kDeleteEdge,
                  {.neighbor = outgoing ? edge.neighbor : vertex, .type = edge.type},
                  {}});
    }
  }
  facts.at(vertex).exists = facts.at(vertex).labeled = false;
  observer_.vertex_changed(vertex);
}

bool LiveGraph::work_out(Arc& arc) {
  LiveEdge& after = arc.after;
  const LiveEdge& before = arc.before = edges.out.find(arc.source, after.neighbor, after.type);
  after.part = before.part;
  after.count = arc.kind == Event::Kind::kDeleteEdge ? 0 : 1;
  if (!weighted_ || after.count == 0) after.weight = after.count;
  const bool repeats = before.count > 0 && arc.kind == Event::Kind::kAddEdge;
  if (repeats && repeats_ == Repeats::kKeep) {
    if (before.count == UINT32_MAX)
      throw BudgetError("an edge is there 4,294,967,295 times, which is the limit; sum repeats");
    after.count += before.count;
    if (arc.source != after.neighbor) after.weight += before.weight;
  } else if (repeats && weighted_) {
    after.weight = merged_weight(repeats_, before.weight, after.weight);
  }
  return before.count != after.count || before.weight != after.weight;
}

void LiveGraph::change_arc(Arc arc) {
  if (!work_out(arc)) return;
  observer_.edge_changes(arc.source, arc.before, arc.after);
  edges.put(arc.source, arc.after);
}

void LiveGraph::check(const Event& event) const {
  using enum Event::Kind;
  if (event.features && !event.features->empty() && event.features->size() != columns_)
    throw Fault{fmt::format("expected {}, found {}", counted(columns_, "feature", "features"),
                            event.features->size())};
  if (event.kind != kDeleteVertex && event.kind != kDeleteEdge &&
      numbered_ + 2 * waiting_.size() > kMostVertices - 2)
    throw Fault{"the graph has as many vertices as it can hold", "split it"};
}

void LiveGraph::apply(const Event& event) {
  if (event.is_edge()) return hold(event);
  if (event.kind == Event::Kind::kDeleteVertex) {
    catch_up();
    if (const auto vertex = names.find(event.ends[0])) delete_vertex(*vertex);
    return;
  }
  const Vertex vertex = add_vertex(event.ends[0]);
  if (event.features) set_features(vertex, *event.features);
  if (event.label)
    facts.at(vertex) = {*event.label, !std::isnan(*event.label), true, facts.get(vertex).master};
}

}  // namespace windrow
