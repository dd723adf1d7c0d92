#include "windrow/storage/sharder/relabel.h"

#include <algorithm>

#include "windrow/base/sizes.h"
#include "windrow/storage/io/spill_streams.h"

namespace windrow {
namespace {

Id id_at(const VertexList& vertices, uint64_t position) {
  KeyValue entry{};
  vertices.read(position, {&entry, 1});
  return entry.key;
}

/// A non-empty stretch of the vertex list.
struct IdRange {
  IdRange(const VertexList& vertices, uint64_t first, uint64_t past_last)
      : begin(first),
        end(past_last),
        lowest(id_at(vertices, begin)),
        highest(id_at(vertices, end - 1)) {}

  [[nodiscard]] bool fits_dense(uint64_t memory) const {
    const uint64_t worth = 4 * (end - begin) * IdTable::kHashedCost;
    return highest - lowest < std::min(memory, worth) / IdTable::dense_cost(1);
  }
  [[nodiscard]] bool fits(uint64_t memory) const {
    return fits_dense(memory) || (end - begin) * IdTable::kHashedCost <= memory;
  }

  uint64_t begin;
  uint64_t end;
  Id lowest;
  Id highest;
};

IdTable load_table(Workspace& workspace, const VertexList& vertices, const IdRange& range,
                   uint64_t memory) {
  IdTable table =
      range.fits_dense(memory)
          ? IdTable::dense(workspace.memory, range.lowest, range.highest - range.lowest + 1)
          : IdTable::hashed(workspace.memory, range.end - range.begin);
  const size_t size = stream_buffer_size<KeyValue>(workspace.memory);
  const size_t workers = table.array_size() == 0
                             ? 1
                             : workspace.workers_for(workspace.memory.grant({Priority::kMajor}),
                                                     size * sizeof(KeyValue));
  const Buffer<KeyValue> room(workspace.memory, workers * size);
  parallel_ranges(workers, range.end - range.begin, size,
                  [&](size_t worker, uint64_t begin, uint64_t end) {
                    const auto piece = room.span().subspan(worker * size, end - begin);
                    vertices.read(range.begin + begin, piece);
                    for (const KeyValue& entry : piece)
                      table.put(entry.key, static_cast<uint32_t>(entry.value + 1));
                  });
  return table;
}

std::vector<IdRange> cut_ranges(const VertexList& vertices, uint64_t memory) {
  std::vector<IdRange> ranges;
  const uint64_t step = memory / IdTable::kHashedCost;
  for (uint64_t begin = 0; begin < vertices.size(); begin = ranges.back().end) {
    IdRange range(vertices, begin, std::min(begin + step, vertices.size()));
    while (range.end < vertices.size()) {
      const IdRange wider(vertices, begin, std::min(range.end + step / 4, vertices.size()));
      if (!wider.fits(memory)) break;
      range = wider;
    }
    ranges.push_back(range);
  }
  return ranges;
}

/// The last position in the ascending `lowest` that is at most `id`. Free of branches on `id`.
size_t range_of(Id id, const std::vector<Id>& lowest) {
  size_t position = 0;
  for (size_t left = lowest.size(); left > 1; left -= left / 2) {
    position += lowest[position + left / 2] <= id ? left / 2 : 0;
  }
  return position;
}

}  // namespace

std::optional<IdTable> load_vertex_table(Workspace& workspace, const VertexList& vertices,
                                         uint64_t memory) {
  if (vertices.size() == 0) return IdTable();
  const IdRange all(vertices, 0, vertices.size());
  if (!all.fits(memory)) return std::nullopt;
  return load_table(workspace, vertices, all, memory);
}

void relabel_on_disk(Workspace& workspace, EdgeSpill& edges, const VertexList& vertices) {
  workspace.progress->begin("relabelling", 3 * edges.size(), Progress::Unit::kEdges);
  const auto [for_table, for_questions, for_answers] =
      workspace.memory.plan({{Priority::kSole}, {Priority::kMajor}, {Priority::kMajor}});
  const uint64_t table_memory = round_down(for_table, kPageSize);
  const std::vector<IdRange> ranges = cut_ranges(vertices, table_memory);
  std::vector<Id> lowest(ranges.size());
  std::transform(ranges.begin(), ranges.end(), lowest.begin(),
                 [](const IdRange& r) { return r.lowest; });

  const auto stream_size = [&](uint64_t memory) {
    return std::clamp<uint64_t>(memory / ranges.size(), 1, 256 * kKiB);
  };
  SpillStreams questions(workspace, ranges.size(), stream_size(for_questions));
  SpillStreams answers(workspace, ranges.size(), stream_size(for_answers));
  const Buffer<Id> buffer(workspace.memory, stream_buffer_size<Id>(workspace.memory));
  for (uint64_t first = 0; first < edges.size(); first += buffer.size() / 2) {
    const auto ends = buffer.first(std::min<uint64_t>(buffer.size(), 2 * (edges.size() - first)));
    edges.read_ends(first, ends);
    for (const Id id : ends) questions.write(range_of(id, lowest), bytes_of(id));
    workspace.progress->advance(ends.size() / 2);
  }
  for (size_t range = 0; range < ranges.size(); ++range) {
    const IdTable table = load_table(workspace, vertices, ranges[range], table_memory);
    for (uint64_t left = questions.rewind(range) / sizeof(Id); left > 0;) {
      const auto ids = buffer.first(std::min<uint64_t>(buffer.size(), left));
      questions.read(range, std::as_writable_bytes(ids));
      table.look_up(ids);
      for (const Id vertex : ids) answers.write(range, bytes_of(static_cast<Vertex>(vertex)));
      left -= ids.size();
      workspace.progress->advance(ids.size() / 2);
    }
    questions.discard(range);
    answers.rewind(range);
  }
  edges.replace_ends([&](std::span<Id> ends) {
    for (Id& id : ends) id = answers.read_value<Vertex>(range_of(id, lowest));
    workspace.progress->advance(ends.size() / 2);
  });
  edges.finish();
}

}  // namespace windrow
