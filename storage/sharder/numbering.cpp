#include "windrow/storage/sharder/numbering.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/io/spill_streams.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// Each doubling of the degree has 2^kClassBits classes. A counting sort by class needs no memory
/// per vertex, and keeps what locality the ids have.
constexpr unsigned kClassBits = 1;
constexpr size_t kClasses = 65 << kClassBits;

/// 0 for the highest degrees.
size_t degree_class(uint64_t degree, VertexOrder order) {
  if (order == VertexOrder::kInput) return 0;
  const auto bits = static_cast<unsigned>(std::bit_width(degree));
  const uint64_t fraction = (degree << (65 - std::max(bits, 2U))) >> (64 - kClassBits);
  return kClasses - 1 - (bits << kClassBits | (bits < 2 ? 0 : fraction));
}

struct Tally {
  std::array<uint64_t, kClasses> class_sizes{};
  uint64_t edge_ends = 0;
  uint64_t below_sign_bit = 0;
};

/// Moves the census into `vertices`, with each id's degree as its value.
Tally list_vertices(Workspace& workspace, IdCensus& census, VertexOrder order,
                    VertexList& vertices) {
  Tally tally;
  census.drain([&](std::span<const KeyValue> batch) {
    for (const KeyValue& entry : batch) {
      ++tally.class_sizes[degree_class(entry.value, order)];
      tally.edge_ends += entry.value;
      tally.below_sign_bit += entry.key <= INT64_MAX ? 1 : 0;
    }
    vertices.append(batch);
    workspace.progress->advance(batch.size());
    if (vertices.size() > kMostVertices) {
      throw InputError(fmt::format(
          "the input has more than {} vertices, the most that a store holds; split the graph",
          with_commas(kMostVertices)));
    }
  });
  return tally;
}

}  // namespace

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

  std::array<uint64_t, kClasses> next_vertex{};
  for (size_t i = 1; i < kClasses; ++i)
    next_vertex[i] = next_vertex[i - 1] + tally.class_sizes[i - 1];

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
  // One thread numbers a piece while another writes the columns of the piece before.
  const size_t piece_size = stream_buffer_size<KeyValue>(workspace.memory, Priority::kMinor) / 2;
  const Buffer<KeyValue> buffers(workspace.memory, 2 * piece_size);
  std::array<std::span<KeyValue>, 2> pieces;
  std::array<uint64_t, 2> positions{};
  // Negative ids are last in the list, and first in id index.
  const uint64_t lowest = builder.manifest.id_type == IdType::kSigned ? tally.below_sign_bit : 0;
  uint32_t id_index = 0;
  const auto number = [&](size_t worker) {
    if (id_index == vertices.size()) return false;
    const uint64_t position = positions[worker] = (lowest + id_index) % vertices.size();
    const uint64_t left = vertices.size() - std::max<uint64_t>(position, id_index);
    pieces[worker] = buffers.span().subspan(worker * piece_size, std::min(piece_size, left));
    vertices.read(position, pieces[worker]);
    for (KeyValue& entry : pieces[worker]) {
      const size_t own_class = degree_class(entry.value, order);
      const auto vertex = static_cast<Vertex>(next_vertex[own_class]++);
      sample.add(vertex, entry.value);
      loads.add(vertex, entry.value);
      id_indexes.write(stream_of[own_class], bytes_of(id_index));
      ++id_index;
      entry.value = vertex;
    }
    return true;
  };
  const auto write = [&](size_t worker) {
    for (const KeyValue& entry : pieces[worker]) {
      id_column.push(entry.key);
      vertex_column.push(entry.value);
    }
  };
  Pipeline{number, [&](size_t worker) { vertices.write(positions[worker], pieces[worker]); }, write}
      .run(std::min(workspace.threads, pieces.size()));
  id_column.finish();
  vertex_column.finish();

  ColumnWriter<uint64_t> id_index_column(builder, StoreFile::kIdIndexes);
  for (size_t stream = 0; stream < streams; ++stream) {
    for (uint64_t left = id_indexes.rewind(stream) / sizeof(uint32_t); left > 0; --left) {
      id_index_column.push(id_indexes.read_value<uint32_t>(stream));
    }
  }
  id_index_column.finish();
  return {sample.cut(vertices.size(), layout), std::move(loads)};
}

}  // namespace windrow
