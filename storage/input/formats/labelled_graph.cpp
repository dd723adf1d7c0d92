#include "windrow/storage/input/formats/labelled_graph.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/input/formats/label_table.h"

namespace windrow {
namespace {

template <class Record, class Visit>
void for_each_record(const Spill<Record>& spill, const Visit& visit) {
  for (SpillReader<Record> reader(spill); const Record* record = reader.peek(); reader.pop())
    visit(*record);
}

template <class Record, class Visit>
void for_each_sorted(Reading& reading, const Spill<Record>& spill, const Visit& visit) {
  Sorter<Record> sorter(reading.workspace,
                        std::min(reading.memory / 2, spill.size() * kSortBytes<Record>));
  for_each_record(spill, [&](const Record& record) { sorter.push(record); });
  sorter.drain(visit);
}

}  // namespace

LabelledGraph::LabelledGraph(Reading& reading, InputStream& input, NamedGraph& graph)
    : reading_(reading),
      input_(input),
      graph_(graph),
      listed_(reading.workspace),
      hashes_(reading.workspace),
      labels_(reading.workspace),
      edges_(reading.workspace),
      sorted_(reading.workspace) {
  if (!reading.options.type_column.empty())
    input.refuse("this format has no edge types; leave out " + option("type-column"));
}

void LabelledGraph::add_vertex(Id number, std::string_view label) {
  if (reading_.options.ids == IdReading::kInteger) label = {};
  if (const auto fault = label.empty() ? std::nullopt : text_id_fault(label)) throw Fault(*fault);
  unlabelled_ += label.empty() ? 1 : 0;
  const LabelPlace place{labels_.size() + new_labels_.size(), label.size()};
  new_vertices_.push_back({std::bit_cast<uint64_t>(place), number});
  new_hashes_.push_back(std::hash<std::string_view>()(label));
  new_labels_ += label;
  if (new_vertices_.size() == kBlockSize || new_labels_.size() > 64 * kKiB) flush();
}

void LabelledGraph::add_edge(Id source, Id target, bool directed) {
  const auto weight = graph_.take_weight();
  new_edges_.push_back({source, target, weight.value_or(1), weight ? 1U : 0U, directed ? 1U : 0U});
  if (new_edges_.size() == kBlockSize) flush();
}

void LabelledGraph::flush() {
  const auto empty_into = [](auto& spill, auto& records) {
    if (!records.empty()) spill.append(records);
    records.clear();
  };
  empty_into(listed_, new_vertices_);
  empty_into(hashes_, new_hashes_);
  empty_into(labels_, new_labels_);
  empty_into(edges_, new_edges_);
}

bool LabelledGraph::sort_vertices(uint64_t declared) {
  if (unlabelled_ == listed_.size()) return false;
  bool distinct = unlabelled_ == 0 && listed_.size() >= declared;
  std::optional<uint64_t> last;
  for_each_sorted(reading_, hashes_, [&](std::span<const uint64_t> hashes) {
    for (const uint64_t hash : hashes) distinct = std::exchange(last, hash) != hash && distinct;
  });
  if (!distinct) {
    reading_.note("some labels are missing or equal, so the vertices keep their numbers");
    return false;
  }
  last.reset();
  for_each_sorted(reading_, listed_, [&](std::span<const KeyValue> vertices) {
    for (const KeyValue& vertex : vertices) {
      if (std::exchange(last, vertex.key) == vertex.key)
        input_.refuse(fmt::format("two vertices have the number {}; give each its own",
                                  static_cast<int64_t>(vertex.key)));
    }
    sorted_.append(vertices);
  });
  return true;
}

void LabelledGraph::finish(bool all_directed, uint64_t declared) {
  flush();
  const bool by_label = sort_vertices(declared);
  if (!by_label) reading_.sink.declare_vertices(1, declared);
  std::optional<LabelTable> table;
  if (by_label) table.emplace(reading_, input_, sorted_, labels_);
  if (table && table->needs_questions()) {
    for_each_record(listed_, [&](const KeyValue& vertex) { table->ask(vertex.key); });
    for_each_record(edges_, [&](const Edge& edge) {
      table->ask(edge.source);
      table->ask(edge.target);
    });
    table->answer_all();
  }
  const auto name_of = [&](Id number) {
    return table ? table->next(number) : id_text(number, IdType::kSigned);
  };
  for_each_record(listed_, [&](const KeyValue& vertex) { graph_.add_vertex(name_of(vertex.key)); });
  for_each_record(edges_, [&](const Edge& edge) {
    check_interrupt();
    graph_.set_weight(edge.has_weight != 0 ? std::optional(edge.weight) : std::nullopt);
    const std::string source = name_of(edge.source);
    graph_.add_edge(source, name_of(edge.target), all_directed || edge.directed != 0);
  });
}

}  // namespace windrow
