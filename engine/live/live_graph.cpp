#include "windrow/engine/live/live_graph.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/spelling.h"
#include "windrow/storage/store/adjacency_stream.h"
#include "windrow/storage/store/column.h"
#include "windrow/storage/store/id_rows.h"

namespace windrow {
namespace {

LiveEdge transfer_edge(Archive& archive, LiveEdge edge) {
  constexpr size_t kEdgeBytes = offsetof(LiveEdge, part) + 1;
  archive.transfer(std::as_writable_bytes(std::span(&edge, 1)).first(kEdgeBytes));
  return edge;
}

}  // namespace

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

void LiveGraph::load_names(Workspace& workspace, const Store& store) {
  numbered_ = static_cast<Vertex>(store.manifest().vertices);
  for (IdRowReader rows(workspace, store, true); rows.next();) {
    check_interrupt();
    const IdRow row = rows.row();
    names.add({row.id, row.text}, row.vertex);
    facts.at(row.vertex).exists = true;
  }
}

void LiveGraph::load_features(Workspace& workspace, const Store& store, const NpyMatrix& features) {
  ColumnReader<uint64_t> vertices(workspace, store, StoreFile::kVertices);
  const size_t widest = columns_ * sizeof(double);
  const auto step = static_cast<Vertex>(divide_up(256 * kKiB, widest));
  const Buffer<std::byte> raw(workspace.memory, step * widest + 2 * kSectorSize);
  const Buffer<std::byte> spare(workspace.memory, step * widest);
  for (Interval id_indexes; id_indexes.end < numbered_;) {
    check_interrupt();
    id_indexes = {id_indexes.end, id_indexes.end + std::min(step, numbered_ - id_indexes.end)};
    features.load(id_indexes, raw.data());
    const std::byte* row = features.unpack(id_indexes, raw.data(), sizeof(float), spare.data());
    for (Vertex i = 0; i < id_indexes.size(); ++i, row += features_.row_size())
      keep_features(static_cast<Vertex>(vertices.next()),
                    {reinterpret_cast<const float*>(row), columns_});
  }
}

// The features come last, when the edges have shown which holder suits a vertex.
void LiveGraph::load(Workspace& workspace, const Store& store, const NpyMatrix& features) {
  workspace.progress->begin("loading", store.manifest().arcs(), Progress::Unit::kEdges);
  load_names(workspace, store);
  Arc last{kNoVertex, Event::Kind::kAddEdge, {}, {}};
  for (AdjacencyStream rows(workspace, store, store.manifest().edge_columns()); rows.next();) {
    for (size_t i = 0; i < rows.edges().size; ++i) {
      const LiveEdge edge{rows.edges().targets[i], 1, rows.values().weight(i),
                          rows.values().type(i)};
      // The repeats of an edge follow each other.
      const bool repeats = last.source == rows.edges().sources[i] &&
                           last.after.neighbor == edge.neighbor && last.after.type == edge.type;
      last = {rows.edges().sources[i], Event::Kind::kAddEdge, edge,
              repeats ? last.after : LiveEdge{.neighbor = edge.neighbor, .type = edge.type}};
      if (work_out(last)) put_arc(last);
    }
    workspace.progress->advance(rows.edges().size);
  }
  if (holders_ == nullptr) edges.end_loading(numbered_);
  load_features(workspace, store, features);
}

void LiveGraph::for_each_edge(Vertex vertex, bool outgoing, const EdgeVisitor& visit) {
  holders_ != nullptr ? holders_->for_each_edge(vertex, outgoing, visit)
                      : (outgoing ? edges.out : edges.in).for_each(vertex, visit);
}

void LiveGraph::for_each_list(const ListStart& start, const EdgeVisitor& visit) {
  if (holders_ != nullptr) return holders_->for_each_list(start, visit);
  for (Vertex source = 0; source < numbered_; ++source) {
    check_interrupt();
    start(source, edges.out.size_of(source));
    edges.out.for_each(source, visit);
  }
}

void LiveGraph::for_each_features(
    const std::function<void(const std::function<void(Vertex)>&)>& list,
    const std::function<void(Vertex, std::span<const float>)>& visit) {
  if (holders_ == nullptr) return list([&](Vertex vertex) { visit(vertex, features_of(vertex)); });
  const size_t most = divide_up(256 * kKiB, features_.row_size());
  std::vector<Vertex> batch;
  std::vector<float> rows(most * columns_);
  const auto fetch = [&] {
    holders_->read_features(batch, rows);
    for (size_t i = 0; i < batch.size(); ++i)
      visit(batch[i], std::span(rows).subspan(i * columns_, columns_));
    batch.clear();
  };
  list([&](Vertex vertex) {
    batch.push_back(vertex);
    if (batch.size() == most) fetch();
  });
  fetch();
}

void LiveGraph::persist_vertex(Archive& archive, Vertex vertex, std::span<float> features) {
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
  archive.transfer(std::as_writable_bytes(features));
  if (!archive.restoring()) return;
  archive.expect(marks[1] <= kStreamParts && !names.find({name.id, text}));
  names.add({name.id, text}, vertex);
  facts.at(vertex) = {label, !std::isnan(label), marks[0] != 0, marks[1]};
  keep_features(vertex, features);
}

void LiveGraph::save(Archive& archive) {
  std::vector<float> copy;
  for_each_features(
      [this](const auto& take) {
        for (Vertex vertex = 0; vertex < numbered_; ++vertex) take(vertex);
      },
      [&](Vertex vertex, std::span<const float> features) {
        check_interrupt();
        copy.assign(features.begin(), features.end());
        persist_vertex(archive, vertex, copy);
      });
  for_each_list([&](Vertex, uint32_t size) { windrow::persist(archive, size); },
                [&](const LiveEdge& edge) { transfer_edge(archive, edge); });
}

void LiveGraph::restore(Archive& archive) {
  std::vector<float> features(columns_);
  for (Vertex vertex = 0; vertex < numbered_; ++vertex) {
    check_interrupt();
    persist_vertex(archive, vertex, features);
  }
  for (Vertex source = 0; source < numbered_; ++source) {
    check_interrupt();
    uint32_t size = 0;
    for (windrow::persist(archive, size); size > 0; --size) {
      const LiveEdge edge = transfer_edge(archive, {});
      archive.expect(edge.neighbor < numbered_ && edge.count > 0 && edge.part <= kStreamParts &&
                     edge.type < std::max<size_t>(kind_.edge_types.size(), 1));
      Arc arc{source, Event::Kind::kAddEdge, edge, {.neighbor = edge.neighbor, .type = edge.type}};
      put_arc(arc);
    }
  }
  if (holders_ == nullptr) edges.end_loading(numbered_);
}

void LiveGraph::persist(Archive& archive) {
  catch_up();
  windrow::persist(archive, numbered_);
  archive.restoring() ? restore(archive) : save(archive);
}

void LiveGraph::keep_features(Vertex vertex, std::span<const float> values) {
  if (holders_ != nullptr) return holders_->set_features(vertex, values);
  auto* row = features_.write<float>(vertex);
  std::fill(std::ranges::copy(values, row).out, row + columns_, 0);
}

void LiveGraph::set_features(Vertex vertex, std::span<const float> values) {
  keep_features(vertex, values);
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
    for_each_edge(vertex, outgoing, [&](const LiveEdge& edge) { doomed_.push(edge); });
    for (uint64_t i = 0; i < doomed_.size(); ++i) {
      const LiveEdge edge = doomed_[i];
      change_arc({outgoing ? vertex : edge.neighbor,
                  Event::Kind::kDeleteEdge,
                  {.neighbor = outgoing ? edge.neighbor : vertex, .type = edge.type},
                  {}});
    }
    change_held_arcs();
  }
  facts.at(vertex).exists = facts.at(vertex).labeled = false;
  observer_.vertex_changed(vertex);
}

bool LiveGraph::work_out(Arc& arc) const {
  LiveEdge& after = arc.after;
  const LiveEdge& before = arc.before;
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

void LiveGraph::put_arc(Arc& arc) {
  observer_.edge_changes(arc.source, arc.before, arc.after);
  if (holders_ == nullptr) {
    edges.put(arc.source, arc.after);
  } else if (arc.source == arc.after.neighbor) {
    edges.out.put(arc.source, arc.after);
  }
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
