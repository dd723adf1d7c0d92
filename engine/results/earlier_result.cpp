#include "windrow/engine/results/earlier_result.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/queries/sources.h"
#include "windrow/storage/input/edge_reader.h"
#include "windrow/storage/store/changes.h"
#include "windrow/storage/store/id_lookup.h"

namespace windrow {
namespace {

class EarlierRows final : public RecordSink {
 public:
  explicit EarlierRows(Engine& engine)
      : result(std::make_unique<EarlierResult>(engine)),
        finder_(engine.workspace(), engine.reader().store()) {}

  void add_edges(const RecordBatch& batch) override { add(batch, 2); }
  void add_vertices(const RecordBatch& batch) override { add(batch, 1); }

  std::unique_ptr<EarlierResult> result;
  uint64_t known = 0;
  uint64_t unknown = 0;

 private:
  std::optional<Vertex> id_index_of(const RecordBatch& batch, size_t place, Vertex guess) {
    const Id id = batch.ids[place];
    return batch.id_type == IdType::kText ? finder_.id_index_of_cell(batch.text_at(id))
                                          : finder_.id_index_of(id, guess);
  }

  void add(const RecordBatch& batch, size_t width) {
    entries_.clear();
    for (size_t row = 0; row * width < batch.ids.size(); ++row) {
      // Rows ascend, and most vertices are in one component.
      const auto id_index = id_index_of(batch, row * width, last_[0] + 1);
      const auto label = width == 2 ? id_index_of(batch, row * width + 1, last_[1]) : id_index;
      ++(id_index && label ? known : unknown);
      if (!id_index || !label) continue;
      last_ = {*id_index, *label};
      entries_.push_back(
          {width == 2 ? *label : std::bit_cast<uint64_t>(batch.weights[row]), *id_index});
    }
    result->add(entries_, width == 2);
  }

  IdIndexFinder finder_;
  std::array<Vertex, 2> last_{};
  std::vector<KeyValue> entries_;
};

void require_result_table(Engine& engine, const std::string& path) {
  require_one_machine(engine, option("from"));
  if (path.ends_with(".npy"))
    throw UsageError(
        path + " does not say which vertices its rows were; start from a .tsv or .csv result");
}

std::unique_ptr<EarlierResult> read_earlier(Engine& engine, const std::string& path,
                                            const std::string& column, bool labels) {
  require_result_table(engine, path);
  engine.memory().require("reading an earlier result", {sizeof(Vertex) + sizeof(Id)});
  EarlierRows rows(engine);
  Workspace& workspace = engine.workspace();
  workspace.progress->begin("reading the earlier result", 0, Progress::Unit::kBytes);
  const bool texts = engine.graph().id_type == IdType::kText;
  const ReadOptions reading{.weighted = !labels,
                            .ids = texts ? IdReading::kText : IdReading::kAuto,
                            .columns = {"vertex", column},
                            .header = true,
                            .comments = "",
                            .names_text_ids = texts};
  try {
    read_table(workspace, workspace.memory.grant({Priority::kMain}), path, labels ? 2 : 1, reading,
               rows);
  } catch (const InputError& error) {
    // The reader's remedies are options for edge lists.
    const std::string message = error.what();
    throw InputError(message.substr(0, message.rfind("; ")) + "; " + option("from") +
                     " takes a result of this program, as it was written");
  }
  if (rows.known == 0 && rows.unknown > 0)
    workspace.progress->note(path + " has none of this graph's vertices");
  rows.result->finish();
  return labels && rows.unknown > 0 ? nullptr : std::move(rows.result);
}

}  // namespace

EarlierResult::EarlierResult(Engine& engine)
    : vertices_(load_vertices(engine)), entries_(engine.workspace()) {}

void EarlierResult::add(std::span<KeyValue> entries, bool labels) {
  for (KeyValue& entry : entries)
    entry = {labels ? vertices_[entry.value] : entry.value, vertices_[entry.key]};
  entries_.append(entries);
}

std::unique_ptr<EarlierResult> read_earlier_numbers(Engine& engine, const std::string& path,
                                                    const std::string& column) {
  return read_earlier(engine, path, column, false);
}

std::unique_ptr<EarlierResult> read_earlier_labels(Engine& engine, const std::string& path,
                                                   const std::string& column) {
  return read_earlier(engine, path, column, true);
}

std::unique_ptr<EarlierResult> earlier_from_arrays(Engine& engine,
                                                   std::span<const int64_t> id_indexes,
                                                   std::span<const uint64_t> cells, bool labels) {
  auto earlier = std::make_unique<EarlierResult>(engine);
  std::vector<KeyValue> entries;
  for (size_t i = 0, size = std::min(id_indexes.size(), cells.size()); i < size; ++i) {
    entries.push_back({labels ? checked_id_index(engine, static_cast<int64_t>(cells[i])) : cells[i],
                       checked_id_index(engine, id_indexes[i])});
    if (entries.size() < kBlockSize && i + 1 < size) continue;
    earlier->add(entries, labels);
    entries.clear();
  }
  earlier->finish();
  return earlier;
}

std::string origin_of_result(Engine& engine, const std::string& path) {
  require_result_table(engine, path);
  engine.workspace().files->open(path);  // A wrong path is an error, and no reason to start afresh.
  return engine.workspace().files->note_of(path);
}

bool has_only_grown(const Engine& engine, const std::string& origin) {
  const Manifest& graph = engine.graph();
  return origin == fingerprint(graph) ||
         (graph.pending && std::ranges::count(graph.pending->ancestors, origin) > 0);
}

void for_each_pending_edge(Engine& engine, const std::function<void(Vertex, Vertex)>& visit) {
  if (!engine.graph().pending) return;
  const ChangeList list(engine.workspace(), engine.reader().store(), StoreFile::kListChanges);
  for (ChangeCursor changes(engine.workspace(), list); const Change* change = changes.peek();
       changes.pop()) {
    check_interrupt();
    if (!change->is_edge()) continue;
    if (std::max(+change->source, +change->target) >= engine.vertex_count()) list.throw_mismatch();
    visit(change->source, change->target);
  }
}

}  // namespace windrow
