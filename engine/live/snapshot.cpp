#include "windrow/engine/live/snapshot.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/sharder/text/dictionary.h"
#include "windrow/storage/sort/sorted_runs.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

template <class Visit>
void for_each_existing(LiveGraph& graph, const Visit& visit) {
  for (Vertex vertex = 0; vertex < graph.numbered(); ++vertex) {
    check_interrupt();
    if (graph.facts.get(vertex).exists) visit(vertex);
  }
}

/// Gathers a live graph's vertices or edges into the batches that the sharder takes.
class NamedRecords {
 public:
  NamedRecords(LiveNames names, std::function<void(const RecordBatch&)> take)
      : names_(std::move(names)), take_(std::move(take)) {}

  void add_vertex(Vertex vertex) {
    add_id(vertex);
    if (is_full()) flush();
  }

  void add_edge(Vertex source, const LiveEdge& edge) {
    add_id(source);
    add_id(edge.neighbor);
    if (names_.weighted)
      weights_.push_back(source == edge.neighbor ? edge.weight : edge.weight / edge.count);
    if (!names_.kind.edge_types.empty())
      types_.push_back(add_text(names_.kind.edge_types[edge.type]));
    if (is_full()) flush();
  }

  void flush() {
    if (!ids_.empty())
      take_({.ids = ids_,
             .weights = weights_,
             .types = types_,
             .id_type = names_.kind.id_type,
             .text = text_.data()});
    ids_.clear();
    weights_.clear();
    types_.clear();
    text_.clear();
  }

 private:
  [[nodiscard]] bool is_full() const {
    return ids_.size() >= 2 * kBlockSize || text_.size() > 64 * kKiB;
  }
  uint64_t add_text(std::string_view text) {
    text_ += text;
    return RecordBatch::reference(text_.size() - text.size(), text.size());
  }
  void add_id(Vertex vertex) {
    const VertexName name = names_.name_of(vertex);
    ids_.push_back(names_.kind.id_type == IdType::kText ? add_text(name.text) : name.id);
  }

  LiveNames names_;
  std::function<void(const RecordBatch&)> take_;
  std::vector<Id> ids_;
  std::vector<double> weights_;
  std::vector<uint64_t> types_;
  std::string text_;
};

/// For each existing vertex, a number that ascends as its text does.
void order_texts(Workspace& workspace, LiveGraph& graph, Spill<Id>& id_indexes) {
  Dictionary dictionary(workspace, workspace.memory.grant({Priority::kMain}));
  std::vector<Id> tickets;
  NamedRecords records(names_of(graph), [&](const RecordBatch& batch) {
    tickets.resize(batch.ids.size());
    dictionary.issue(batch, tickets);
    id_indexes.append(tickets);
  });
  for_each_existing(graph, [&](Vertex vertex) { records.add_vertex(vertex); });
  records.flush();
  ScratchStoreBuilder texts(workspace);
  dictionary.resolve(texts, false);
  tickets.resize(kBlockSize);
  id_indexes.read_pieces(0, id_indexes.size(), tickets,
                         [&](uint64_t position, std::span<Id> piece) {
                           dictionary.redeem(piece);
                           id_indexes.write(position, piece);
                         });
}

}  // namespace

LiveNames names_of(LiveGraph& graph) {
  return {graph.kind(), graph.weighted(),
          [&graph](Vertex vertex) { return graph.names.name_of(vertex); }};
}

ShardOptions sharding_of_snapshot(const LiveNames& names, LiveGraph* graph,
                                  const std::function<void(const AddLiveEdge&)>& list_edges) {
  const Manifest& kind = names.kind;
  ShardOptions options;
  options.undirected = !kind.directed;
  options.repeats = repeats_named(kind.repeats);
  if (options.repeats == Repeats::kSum && !names.weighted) options.repeats = Repeats::kLast;
  options.reading.weighted = names.weighted;
  options.reading.ids = kind.id_type == IdType::kText ? IdReading::kText : IdReading::kAuto;
  options.replace = true;
  options.source = [names, graph, list_edges](RecordSink& sink) {
    NamedRecords edges(names, [&](const RecordBatch& batch) {
      sink.preview_edges(batch);
      sink.add_edges(batch);
    });
    list_edges([&](Vertex source, const LiveEdge& edge) {
      if (!names.kind.directed && source > edge.neighbor) return;
      for (uint32_t copy = 0; copy < edge.count; ++copy) edges.add_edge(source, edge);
    });
    edges.flush();
    if (graph == nullptr) return;
    NamedRecords vertices(names, [&](const RecordBatch& batch) { sink.add_vertices(batch); });
    for_each_existing(*graph, [&](Vertex vertex) { vertices.add_vertex(vertex); });
    vertices.flush();
  };
  return options;
}

VerticesById::VerticesById(Workspace& workspace, LiveGraph& graph)
    : graph_(graph), vertices_(workspace) {
  const IdType type = graph.kind().id_type;
  Spill<Id> id_indexes(workspace);
  if (type == IdType::kText) order_texts(workspace, graph, id_indexes);
  SpillReader<Id> next_id_index(id_indexes);
  Sorter<KeyValue> sorter(
      workspace,
      workspace.memory.grant({Priority::kMain, 2 * kSortBytes<KeyValue> * graph.numbered()}));
  for_each_existing(graph, [&](Vertex vertex) {
    if (type != IdType::kText)
      return sorter.push({vertex, id_order(graph.names.name_of(vertex).id, type)});
    sorter.push({vertex, *next_id_index.peek()});
    next_id_index.pop();
  });
  std::vector<Vertex> piece;
  sorter.drain([&](std::span<const KeyValue> batch) {
    piece.clear();
    for (const KeyValue& entry : batch) piece.push_back(static_cast<Vertex>(entry.value));
    vertices_.append(piece);
  });
}

void VerticesById::for_each(const std::function<void(Vertex)>& visit) const {
  for (SpillReader<Vertex> next(vertices_); next.peek() != nullptr; next.pop()) {
    check_interrupt();
    visit(*next.peek());
  }
}

void VerticesById::for_each_row(
    const std::function<void(double, std::span<const float>)>& visit) const {
  graph_.for_each_features(std::bind_front(&VerticesById::for_each, this),
                           [&](Vertex vertex, std::span<const float> features) {
                             const LiveGraph::Facts facts = graph_.facts.get(vertex);
                             visit(facts.labeled ? facts.label : NAN, features);
                           });
}

SnapshotRows::SnapshotRows(Workspace& workspace, const std::string& folder,
                           const std::string& suffix, uint64_t rows, size_t columns)
    : feature_file_(workspace, fmt::format("{}/features{}.npy", folder, suffix)),
      label_file_(workspace, fmt::format("{}/labels{}.npy", folder, suffix)),
      features_(feature_file_, "'<f4'", fmt::format("({}, {})", rows, columns)),
      labels_(label_file_, "'<f8'", fmt::format("({},)", rows)) {}

void SnapshotRows::add(double label, std::span<const float> features) {
  features_.write(std::as_bytes(features));
  labels_.write(bytes_of(label));
}

void SnapshotRows::commit() {
  features_.flush();
  labels_.flush();
  feature_file_.commit();
  label_file_.commit();
}

void write_snapshot(Workspace& workspace, LiveGraph& graph, const std::string& folder) {
  workspace.files->make_folder(folder);
  const auto list_edges = [&](const AddLiveEdge& add) {
    Vertex source = 0;
    graph.for_each_list([&](Vertex next, uint32_t) { source = next; },
                        [&](const LiveEdge& edge) { add(source, edge); });
  };
  shard(workspace, sharding_of_snapshot(names_of(graph), &graph, list_edges), folder + "/graph");
  const VerticesById vertices(workspace, graph);
  SnapshotRows rows(workspace, folder, "", vertices.size(), graph.columns());
  vertices.for_each_row(std::bind_front(&SnapshotRows::add, &rows));
  rows.commit();
}

}  // namespace windrow
