#include "windrow/storage/sharder/numbering.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/store/column_writer.h"

namespace windrow {
namespace {

struct Tally {
  void add(std::span<const KeyValue> degrees, VertexOrder order) {
    uint64_t ends = 0;
    uint64_t below = 0;
    for (const KeyValue& entry : degrees) {
      if (order != VertexOrder::kInput) ++class_sizes[degree_class(entry.value, order)];
      ends += entry.value;
      below += entry.key <= INT64_MAX ? 1 : 0;
    }
    if (order == VertexOrder::kInput) class_sizes[0] += degrees.size();
    edge_ends += ends;
    below_sign_bit += below;
  }

  void add(const Tally& other) {
    std::ranges::transform(class_sizes, other.class_sizes, class_sizes.begin(), std::plus());
    edge_ends += other.edge_ends;
    below_sign_bit += other.below_sign_bit;
  }

  ClassCounts class_sizes{};
  uint64_t edge_ends = 0;
  uint64_t below_sign_bit = 0;
};

ClassCounts class_starts(const Tally& tally) {
  ClassCounts starts{};
  std::exclusive_scan(tally.class_sizes.begin(), tally.class_sizes.end(), starts.begin(),
                      uint64_t{0});
  return starts;
}

/// Moves the census into `vertices`, with each id's degree as its value.
Tally list_vertices(Workspace& workspace, IdCensus& census, VertexOrder order,
                    VertexList& vertices) {
  std::vector<Tally> tallies(workspace.threads);
  census.drain_into(vertices, [&](size_t worker, std::span<const KeyValue> batch) {
    tallies[worker].add(batch, order);
    workspace.progress->advance(batch.size());
    require_few_enough(vertices.size());
  });
  Tally all;
  for (const Tally& tally : tallies) all.add(tally);
  return all;
}

/// One thread's stretch of consecutive id indexes.
struct Piece {
  static constexpr size_t kBytesPerId = sizeof(KeyValue) + sizeof(uint64_t) + sizeof(uint32_t);

  Piece(MemoryBudget& memory, const Manifest& manifest, size_t size)
      : room(memory, size),
        degrees(memory, size),
        id_indexes(memory, size),
        ids(manifest),
        vertices(manifest) {}

  /// Replaces each degree by a vertex. `firsts` are the first vertices of the whole classes.
  void number(VertexOrder order, const ClassCounts& firsts, LoadSample& sample, CellLoads& loads) {
    const ClassCounts starts = class_starts(tally);
    ClassCounts seen{};
    auto id_index = static_cast<uint32_t>(first_id_index);
    ids.start(id_index);
    vertices.start(id_index);
    for (KeyValue& entry : entries) {
      const size_t own = degree_class(entry.value, order);
      const uint64_t place = seen[own]++;
      const auto vertex = static_cast<Vertex>(firsts[own] + before.class_sizes[own] + place);
      degrees[starts[own] + place] = entry.value;
      id_indexes[starts[own] + place] = id_index++;
      sample.add(vertex, std::exchange(entry.value, vertex));
      ids.push(entry.key);
      vertices.push(vertex);
    }
    for (size_t own = 0; own < kClasses; ++own) {
      loads.add(static_cast<Vertex>(firsts[own] + before.class_sizes[own]),
                degrees.span().subspan(starts[own], seen[own]));
    }
  }

  Buffer<KeyValue> room;
  Buffer<uint64_t> degrees;     // Sorted by class.
  Buffer<uint32_t> id_indexes;  // Sorted by class.
  ColumnPiece<uint64_t> ids;
  ColumnPiece<uint64_t> vertices;
  uint64_t position = 0;  // In the vertex list.
  uint64_t first_id_index = 0;
  std::span<KeyValue> entries;
  Tally tally;
  Tally before;  // Of all lower id indexes.
};

/// `streams` have the id indexes in the order of the vertices.
void write_id_indexes(SpillStreams& streams, std::span<Piece> pieces, StoreBuilder& builder) {
  ColumnWriter<uint64_t> column(builder, StoreFile::kIdIndexes);
  std::vector<std::span<uint32_t>> taken(pieces.size());
  size_t next_stream = 0;
  uint64_t left = 0;
  uint64_t vertex = 0;
  Pipeline{[&](size_t worker) {
             if (vertex == builder.manifest.vertices) return false;
             while (left == 0) left = streams.rewind(next_stream++) / sizeof(uint32_t);
             const Buffer<uint32_t>& room = pieces[worker].id_indexes;
             taken[worker] = room.first(std::min<uint64_t>(room.size(), left));
             streams.read(next_stream - 1, std::as_writable_bytes(taken[worker]));
             pieces[worker].ids.start(std::exchange(vertex, vertex + taken[worker].size()));
             left -= taken[worker].size();
             return true;
           },
           [&](size_t worker) {
             for (const uint32_t id_index : taken[worker]) pieces[worker].ids.push(id_index);
           },
           [&](size_t worker) { column.append(pieces[worker].ids); }}
      .run(pieces.size());
  column.finish();
}

}  // namespace

void require_few_enough(uint64_t vertices) {
  if (vertices <= kMostVertices) return;
  throw InputError(fmt::format(
      "the input has more than {} vertices, the most that a store holds; split the graph",
      with_commas(kMostVertices)));
}

void LocalityGauge::observe(std::span<const Id> ends) {
  constexpr uint64_t kNear = 4096;
  uint64_t near = 0;
  for (size_t i = 0; i < ends.size(); i += 2)
    near += ends[i] - ends[i + 1] + kNear < 2 * kNear ? 1 : 0;
  near_ += near;
  edges_ += ends.size() / 2;
}

bool LocalityGauge::is_local() const { return near_ > edges_ / 3; }

Numbering number_vertices(Workspace& workspace, std::unique_ptr<IdCensus> census, VertexOrder order,
                          const Layout& layout, VertexList& vertices, StoreBuilder& builder) {
  workspace.progress->begin("numbering", 0, Progress::Unit::kVertices);
  const Tally tally = list_vertices(workspace, *census, order, vertices);
  census.reset();
  builder.manifest.vertices = vertices.size();

  // Each class's id indexes arrive in the order of its vertices, so a stream per class sorts them.
  std::array<size_t, kClasses> stream_of{};
  size_t streams = 0;
  for (size_t i = 0; i < kClasses; ++i) stream_of[i] = tally.class_sizes[i] > 0 ? streams++ : 0;
  SpillStreams id_indexes(
      workspace, streams,
      workspace.memory.grant({Priority::kMajor, (streams + 1) * 64 * kKiB}) / (streams + 1));

  ColumnWriter<uint64_t> id_column(builder, StoreFile::kIds);
  ColumnWriter<uint64_t> vertex_column(builder, StoreFile::kVertices);
  LoadSample sample(tally.edge_ends);
  CellLoads loads(workspace.memory, vertices.size());
  const size_t piece_size = stream_buffer_size<KeyValue>(workspace.memory, Priority::kMinor) / 2;
  const size_t workers = workspace.workers_for(workspace.memory.grant({Priority::kMain}),
                                               2 * piece_size * Piece::kBytesPerId);
  std::vector<Piece> pieces;
  while (pieces.size() < workers)
    pieces.emplace_back(workspace.memory, builder.manifest, piece_size);
  // Negative ids are last in the list, and first in id index.
  const uint64_t lowest = builder.manifest.id_type == IdType::kSigned ? tally.below_sign_bit : 0;
  Tally before;
  for (uint64_t id_index = 0; id_index < vertices.size();) {
    for (Piece& piece : pieces) {
      piece.position = (lowest + id_index) % vertices.size();
      const uint64_t left = vertices.size() - std::max(piece.position, id_index);
      piece.entries = piece.room.first(std::min(piece_size, left));
      piece.first_id_index = std::exchange(id_index, id_index + piece.entries.size());
    }
    run_workers(workers, [&](size_t worker) {
      Piece& piece = pieces[worker];
      vertices.read(piece.position, piece.entries);
      piece.tally = {};
      piece.tally.add(piece.entries, order);
    });
    std::vector<LoadSample> samples;
    for (Piece& piece : pieces) {
      piece.before = before;
      samples.push_back(sample.after(before.edge_ends));
      before.add(piece.tally);
    }
    run_workers(workers, [&](size_t worker) {
      LoadSample own = std::move(samples[worker]);
      pieces[worker].number(order, class_starts(tally), own, loads);
      vertices.write(pieces[worker].position, pieces[worker].entries);
      samples[worker] = std::move(own);
    });
    for (const LoadSample& rest : samples) sample.add(rest);
    for (const Piece& piece : pieces) {
      id_column.append(piece.ids);
      vertex_column.append(piece.vertices);
      const ClassCounts starts = class_starts(piece.tally);
      for (size_t own = 0; own < kClasses; ++own) {
        const auto sorted =
            piece.id_indexes.span().subspan(starts[own], piece.tally.class_sizes[own]);
        if (!sorted.empty()) id_indexes.write(stream_of[own], std::as_bytes(sorted));
      }
    }
    check_interrupt();
  }
  id_column.finish();
  vertex_column.finish();
  write_id_indexes(id_indexes, pieces, builder);
  return {sample.cut(vertices.size(), layout), std::move(loads)};
}

}  // namespace windrow
