#include "windrow/engine/live/snapshot.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/output/npy.h"
#include "windrow/storage/sharder/sharder.h"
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
  NamedRecords(LiveGraph& graph, std::function<void(const RecordBatch&)> take)
      : graph_(graph), take_(std::move(take)) {}

  void add_vertex(Vertex vertex) {
    add_id(vertex);
    if (is_full()) flush();
  }

  void add_edge(Vertex source, const LiveEdge& edge) {
    add_id(source);
    add_id(edge.neighbor);
    if (graph_.weighted())
      weights_.push_back(source == edge.neighbor ? edge.weight : edge.weight / edge.count);
    if (!graph_.kind().edge_types.empty())
      types_.push_back(add_text(graph_.kind().edge_types[edge.type]));
    if (is_full()) flush();
  }

  void flush() {
    if (!ids_.empty())
      take_({.ids = ids_,
             .weights = weights_,
             .types = types_,
             .id_type = graph_.kind().id_type,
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
    const VertexName name = graph_.names.name_of(vertex);
    ids_.push_back(graph_.kind().id_type == IdType::kText ? add_text(name.text) : name.id);
  }

  LiveGraph& graph_;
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
  NamedRecords records(graph, [&](const RecordBatch& batch) {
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

void shard_live_graph(Workspace& workspace, LiveGraph& graph, const std::string& path) {
  const Manifest& kind = graph.kind();
  ShardOptions options;
  options.undirected = !kind.directed;
  options.repeats = repeats_named(kind.repeats);
  if (options.repeats == Repeats::kSum && !graph.weighted()) options.repeats = Repeats::kLast;
  options.reading.weighted = graph.weighted();
  options.reading.ids = kind.id_type == IdType::kText ? IdReading::kText : IdReading::kAuto;
  options.replace = true;
  options.source = [&](RecordSink& sink) {
    NamedRecords vertices(graph, [&](const RecordBatch& batch) { sink.add_vertices(batch); });
    NamedRecords edges(graph, [&](const RecordBatch& batch) {
      sink.preview_edges(batch);
      sink.add_edges(batch);
    });
    for_each_existing(graph, [&](Vertex source) {
      vertices.add_vertex(source);
      graph.edges.out.for_each(source, [&](const LiveEdge& edge) {
        for (uint32_t copy = 0; copy < edge.count && (kind.directed || source <= edge.neighbor);
             ++copy)
          edges.add_edge(source, edge);
      });
    });
    vertices.flush();
    edges.flush();
  };
  shard(workspace, options, path);
}

}  // namespace

VerticesById::VerticesById(Workspace& workspace, LiveGraph& graph) : vertices_(workspace) {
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

void write_snapshot(Workspace& workspace, LiveGraph& graph, const std::string& folder) {
  workspace.files->make_folder(folder);
  shard_live_graph(workspace, graph, folder + "/graph");
  const VerticesById vertices(workspace, graph);
  OutputFile feature_file(workspace, folder + "/features.npy");
  OutputFile label_file(workspace, folder + "/labels.npy");
  NpyWriter features(feature_file, "'<f4'",
                     fmt::format("({}, {})", vertices.size(), graph.columns()));
  NpyWriter labels(label_file, "'<f8'", fmt::format("({},)", vertices.size()));
  vertices.for_each([&](Vertex vertex) {
    const LiveGraph::Facts facts = graph.facts.get(vertex);
    features.write(std::as_bytes(graph.features_of(vertex)));
    labels.write(bytes_of(facts.labeled ? facts.label : double{NAN}));
  });
  features.flush();
  labels.flush();
  feature_file.commit();
  label_file.commit();
}

}  // namespace windrow
