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

std::vector<LoadedInterval> LoadSample::cut(uint64_t vertices, const Layout& layout) {
  std::sort(samples_.begin(), samples_.end());
  const size_t share = std::max<uint64_t>(divide_up(samples_.size(), layout.shares),
                                          divide_up(layout.smallest_share, step_));
  std::vector<LoadedInterval> intervals;
  size_t first = 0;
  for (uint64_t begin = 0; begin < vertices;) {
    uint64_t end = std::min(begin + layout.widest_interval, vertices);
    if (first + share < samples_.size()) {
      end = std::clamp<uint64_t>(samples_[first + share], begin + 1, end);
    }
    const auto next = static_cast<size_t>(std::lower_bound(samples_.begin(), samples_.end(), end) -
                                          samples_.begin());
    intervals.push_back({{static_cast<Vertex>(begin), static_cast<Vertex>(end)}, next - first});
    first = next;
    begin = end;
  }
  return intervals;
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

std::vector<LoadedInterval> number_vertices(Workspace& workspace, std::unique_ptr<IdCensus> census,
                                            VertexOrder order, const Layout& layout,
                                            VertexList& vertices, Draft& draft) {
  workspace.progress->begin("numbering", 0, Progress::Unit::kVertices);
  const Tally tally = list_vertices(workspace, *census, order, vertices);
  census.reset();
  draft.manifest.vertices = vertices.size();

  std::array<uint64_t, kClasses> next_vertex{};
  for (size_t i = 1; i < kClasses; ++i)
    next_vertex[i] = next_vertex[i - 1] + tally.class_sizes[i - 1];

  // Each class's ranks arrive in the order of its vertices, so a stream per class sorts them.
  std::array<size_t, kClasses> stream_of{};
  size_t streams = 0;
  for (size_t i = 0; i < kClasses; ++i) stream_of[i] = tally.class_sizes[i] > 0 ? streams++ : 0;
  SpillStreams ranks(workspace, streams,
                     std::min(workspace.memory.available() / 4 / (streams + 1), 64 * kKiB));

  ColumnWriter<uint64_t> id_column(draft, Part::kIds);
  ColumnWriter<uint64_t> vertex_column(draft, Part::kVertices);
  LoadSample sample(tally.edge_ends);
  const Buffer<KeyValue> buffer(workspace.memory,
                                stream_buffer_size<KeyValue>(workspace.memory, 16));
  const auto number = [&](uint64_t position, std::span<KeyValue> piece) {
    for (KeyValue& entry : piece) {
      const size_t rank_class = degree_class(entry.value, order);
      const auto vertex = static_cast<Vertex>(next_vertex[rank_class]++);
      sample.add(vertex, entry.value);
      ranks.write(stream_of[rank_class], bytes_of(static_cast<uint32_t>(id_column.size())));
      id_column.push(entry.key);
      vertex_column.push(vertex);
      entry.value = vertex;
    }
    vertices.write(position, piece);
  };
  // Negative ids are last in the list, and first in rank.
  const uint64_t lowest = draft.manifest.id_type == IdType::kSigned ? tally.below_sign_bit : 0;
  vertices.read_pieces(lowest, vertices.size(), buffer.span(), number);
  vertices.read_pieces(0, lowest, buffer.span(), number);
  id_column.finish();
  vertex_column.finish();

  ColumnWriter<uint64_t> rank_column(draft, Part::kRanks);
  for (size_t stream = 0; stream < streams; ++stream) {
    for (uint64_t left = ranks.rewind(stream) / sizeof(uint32_t); left > 0; --left) {
      rank_column.push(ranks.read_value<uint32_t>(stream));
    }
  }
  rank_column.finish();
  return sample.cut(vertices.size(), layout);
}

}  // namespace windrow
