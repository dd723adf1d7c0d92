#include "windrow/storage/input/formats/labelled_graph.h"

#include <fmt/core.h>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"

namespace windrow {
namespace {

/// The place of a label is its offset, followed by this many bits for its size.
constexpr unsigned kLabelSizeBits = 16;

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
  new_vertices_.push_back(
      {(labels_.size() + new_labels_.size()) << kLabelSizeBits | label.size(), number});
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
  if (sorted_.size() * sizeof(KeyValue) + labels_.size() < reading_.memory / 2) {
    loaded_vertices_ = Buffer<KeyValue>(reading_.workspace.memory, sorted_.size());
    loaded_labels_ = Buffer<char>(reading_.workspace.memory, labels_.size());
    sorted_.read(0, loaded_vertices_.span());
    labels_.read(0, loaded_labels_.span());
  }
  return true;
}

KeyValue LabelledGraph::vertex_at(uint64_t position) const {
  if (loaded_vertices_.size() > 0) return loaded_vertices_[position];
  KeyValue vertex{};
  sorted_.read(position, {&vertex, 1});
  return vertex;
}

std::string LabelledGraph::label_at(uint64_t place) const {
  const uint64_t offset = place >> kLabelSizeBits;
  const size_t size = place - (offset << kLabelSizeBits);
  if (loaded_labels_.size() > 0) return {&loaded_labels_[offset], size};
  std::string label(size, '\0');
  labels_.read(offset, label);
  return label;
}

std::string LabelledGraph::label_of(Id number) const {
  // Numbers mostly count from 0 or 1, so the search starts there.
  uint64_t begin = 0;
  uint64_t end = sorted_.size();
  for (uint64_t guess = std::min(number, end - 1), steps = 0; begin < end; ++steps) {
    const KeyValue vertex = vertex_at(guess);
    if (vertex.key == number) return label_at(vertex.value);
    vertex.key < number ? begin = guess + 1 : end = guess;
    guess = steps == 0 && end == guess ? end - 1 : begin + (end - begin) / 2;
  }
  input_.refuse(fmt::format(
      "an edge has the end {}, and no vertex has that number; add the vertex, or pass {}",
      static_cast<int64_t>(number), option("ids", "integer")));
}

void LabelledGraph::finish(bool all_directed, uint64_t declared) {
  flush();
  const bool by_label = sort_vertices(declared);
  if (!by_label) reading_.sink.declare_vertices(1, declared);
  for_each_record(listed_, [&](const KeyValue& vertex) {
    graph_.add_vertex(by_label ? label_at(vertex.value) : id_text(vertex.key, IdType::kSigned));
  });
  const auto name_of = [&](Id number) {
    return by_label ? label_of(number) : id_text(number, IdType::kSigned);
  };
  for_each_record(edges_, [&](const Edge& edge) {
    check_interrupt();
    graph_.set_weight(edge.has_weight != 0 ? std::optional(edge.weight) : std::nullopt);
    graph_.add_edge(name_of(edge.source), name_of(edge.target), all_directed || edge.directed != 0);
  });
}

}  // namespace windrow
