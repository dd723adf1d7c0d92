#include "windrow/engine/derived/turned_edges.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "windrow/base/parallel.h"
#include "windrow/base/shared.h"
#include "windrow/base/sizes.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// Each window reads the index of the shards again.
constexpr size_t kMostTurnedWindows = 256;

std::vector<uint64_t> out_edges_of_shards(const Engine& engine) {
  const std::vector<Shard>& shards = engine.graph().shards;
  std::vector<uint64_t> edges(shards.size());
  ColumnBlocks<uint64_t> degrees(engine.workspace(), engine.reader().store(), StoreFile::kDegrees);
  degrees.for_each([&](size_t, uint64_t first, std::span<const uint64_t> block) {
    auto shard = std::ranges::partition_point(
        shards, [&](const Shard& earlier) { return earlier.targets.end <= first; });
    for (; !block.empty(); ++shard) {
      const auto own = block.first(std::min<size_t>(block.size(), shard->targets.end - first));
      add_shared(edges[shard - shards.begin()], std::reduce(own.begin(), own.end()));
      block = block.subspan(own.size());
      first += own.size();
    }
  });
  return edges;
}

/// Writes records, and with `adds_up` makes one of each group of equal ones.
template <class Record>
class RecordWriter {
 public:
  RecordWriter(Record* out, bool adds_up) : first_(out), next_(out), keeps_(!adds_up) {}

  /// Two lists of one vertex.
  void merge(const AdjacencyList& one, const AdjacencyList& other) {
    const uint64_t source = uint64_t{one.source} << 32;
    size_t i = 0;
    size_t j = 0;
    while (i < one.targets.size() && j < other.targets.size()) {
      // Arithmetic, since a branch here could not be predicted.
      const uint64_t target = one.targets[i];
      const uint64_t difference = other.targets[j] - target;
      const uint64_t from_other = difference >> 63;
      write(source | (target + (difference & (0 - from_other))),
            from_other != 0 ? weight_at(other, j) : weight_at(one, i));
      i += 1 - from_other;
      j += from_other;
    }
    for (; i < one.targets.size(); ++i) write(source | one.targets[i], weight_at(one, i));
    for (; j < other.targets.size(); ++j) write(source | other.targets[j], weight_at(other, j));
  }

  [[nodiscard]] std::span<const Record> written() const { return {first_, next_}; }

 private:
  static double weight_at(const AdjacencyList& list, size_t edge) {
    return kHasWeight<Record> ? list.weights[edge] : 1;
  }

  void write(uint64_t key, double weight) {
    const bool is_new = keeps_ | (key != std::exchange(last_key_, key));
    if (kHasWeight<Record> && !is_new) {
      next_[-1] = edge_record<Record>(key, weight_of(next_[-1]) + weight);
      return;
    }
    *next_ = edge_record<Record>(key, weight);
    next_ += is_new ? 1 : 0;
  }

  Record* first_;
  Record* next_;
  bool keeps_;
  uint64_t last_key_ = UINT64_MAX;
};

}  // namespace

template <class Record>
std::unique_ptr<TurnedEdges<Record>> TurnedEdges<Record>::plan(Engine& engine, Turn turn) {
  const Manifest& graph = engine.graph();
  // With pending changes, the manifest does not count each shard's edges.
  if (!graph.directed || !graph.has_own_degrees() || graph.pending || !engine.reader().can_scan())
    return nullptr;
  engine.memory().empty_caches();
  const bool keeps = turn != Turn::kReverse;
  if (keeps) engine.lists(kHasWeight<Record>);
  const auto out_edges =
      keeps ? out_edges_of_shards(engine) : std::vector<uint64_t>(graph.shards.size());
  const auto with_shard = [&](const Window& window, size_t shard) {
    return Window{window.first_shard, window.vertices + graph.shards[shard].targets.size(),
                  window.in_edges + graph.shards[shard].edges, window.out_edges + out_edges[shard]};
  };
  const auto widest = [](const Window& one, const Window& other) {
    return Window{0, std::max(one.vertices, other.vertices), std::max(one.in_edges, other.in_edges),
                  std::max(one.out_edges, other.out_edges)};
  };
  const auto bytes_of = [keeps](const Window& window) {
    constexpr size_t kEdgeBytes = sizeof(Vertex) + (kHasWeight<Record> ? sizeof(double) : 0);
    return window.vertices * (keeps ? 2 : 1) * sizeof(uint32_t) +
           (window.in_edges + window.out_edges) * kEdgeBytes;
  };
  Window whole;
  Window least;
  for (size_t shard = 0; shard < graph.shards.size(); ++shard) {
    whole = with_shard(whole, shard);
    least = widest(least, with_shard({}, shard));
  }

  // Each thread wants a few shards. More memory would only cost time to touch.
  const uint64_t wanted = std::max({3 * engine.workers() * bytes_of(least), 32 * kMiB,
                                    4 * bytes_of(whole) / kMostTurnedWindows});
  const uint64_t spare = engine.memory().spare();
  const uint64_t memory = divide_memory(
      spare, {{Priority::kSole, std::min(wanted, engine.reader().options().largest_state)},
              kLaterSteps})[0];
  if (whole.in_edges == 0 || memory < bytes_of(least)) return nullptr;
  const double share = static_cast<double>(memory - bytes_of(least)) / bytes_of(whole);
  const auto most = [&](uint64_t Window::*count) {
    return std::min(least.*count + static_cast<uint64_t>(share * static_cast<double>(whole.*count)),
                    DecodedLists::kMostEdges);
  };
  std::vector<Window> windows(1);
  Window room;
  for (size_t shard = 0; shard < graph.shards.size(); ++shard) {
    const Window wider = with_shard(windows.back(), shard);
    if (wider.vertices > most(&Window::vertices) || wider.in_edges > most(&Window::in_edges) ||
        wider.out_edges > most(&Window::out_edges))
      windows.push_back({shard});
    room = widest(room, windows.back() = with_shard(windows.back(), shard));
  }
  if (windows.size() > kMostTurnedWindows ||
      std::max(room.in_edges, room.out_edges) > DecodedLists::kMostEdges)
    return nullptr;
  return std::make_unique<TurnedEdges>(engine, turn, std::move(windows), room);
}

template <class Record>
TurnedEdges<Record>::TurnedEdges(Engine& engine, Turn turn, std::vector<Window> windows,
                                 const Window& room)
    : engine_(engine),
      turn_(turn),
      windows_(std::move(windows)),
      in_lists_(engine.workspace(), engine.reader().store(), kHasWeight<Record>,
                static_cast<Vertex>(room.vertices), room.in_edges) {
  if (turn != Turn::kReverse)
    out_lists_.emplace(engine.workspace(), engine.reader().store(), kHasWeight<Record>,
                       static_cast<Vertex>(room.vertices), room.out_edges);
}

template <class Record>
uint64_t TurnedEdges<Record>::work() const {
  constexpr uint64_t kScans = 2;
  return (kScans + (out_lists_ ? 2 : 1)) * engine_.graph().list_edges();
}

template <class Record>
void TurnedEdges<Record>::load(size_t window) {
  const std::vector<Shard>& shards = engine_.graph().shards;
  const size_t first = windows_[window].first_shard;
  const size_t end =
      window + 1 < windows_.size() ? windows_[window + 1].first_shard : shards.size();
  vertices_ = {shards[first].targets.begin, shards[end - 1].targets.end};
  std::vector<uint64_t> before_shard{0};
  for (size_t shard = first; shard < end; ++shard)
    before_shard.push_back(before_shard.back() + shards[shard].edges);
  const auto is_inside = [&](size_t shard) { return first <= shard && shard < end; };

  const DecodedLists::Arrays lists = in_lists_.arrays_for(vertices_);
  // A vertex's place holds its count, then its start, and at last its end.
  const auto places_of = [&](const ShardVisit& at) {
    return lists.ends.subspan(at.targets.begin - vertices_.begin, at.targets.size());
  };
  const auto count = [&](const ShardVisit& at, const EdgeBlock& block) {
    uint32_t* const counts = places_of(at).data();
    for (const Vertex target : block.targets) ++counts[target];
  };
  const auto place = [&](const ShardVisit& at) {
    uint64_t start = before_shard[at.shard - first];
    for (uint32_t& own : places_of(at)) start += std::exchange(own, static_cast<uint32_t>(start));
    if (start != before_shard[at.shard - first + 1])
      throw_damaged(engine_.reader().store().path(), "its shards do not match its manifest");
  };
  engine_.scan({.begin = [&](const ShardVisit& at) { std::ranges::fill(places_of(at), 0); },
                .edges = count,
                .end = place,
                .wants_shard = is_inside,
                .once = true});

  const auto deal = [&](const ShardVisit& at, const EdgeBlock& block) {
    uint32_t* const next = places_of(at).data();
    Vertex* const sources = lists.targets;
    for (size_t i = 0; i < block.targets.size(); ++i) {
      if (i + 16 < block.targets.size()) prefetch(sources, next[block.targets[i + 16]]);
      const uint32_t slot = next[block.targets[i]]++;
      sources[slot] = block.sources[i];
      if constexpr (kHasWeight<Record>) {
        // An undirected loop has its weight once, from the adjacency list.
        const bool is_loop = block.sources[i] == at.targets.begin + block.targets[i];
        lists.weights[slot] = is_loop && turn_ == Turn::kUndirect ? 0 : block.weights[i];
      }
    }
  };
  engine_.scan(
      {.edges = deal, .wants_shard = is_inside, .weights = kHasWeight<Record>, .once = true});

  if (!out_lists_) return;
  out_lists_->lay_out(vertices_);
  engine_.lists(kHasWeight<Record>).decode_into(*out_lists_, vertices_);
}

template <class Record>
AdjacencyList TurnedEdges<Record>::out_list(Vertex vertex) const {
  return out_lists_ ? (*out_lists_)[vertex] : AdjacencyList{vertex, {}, {}};
}

template <class Record>
uint64_t TurnedEdges<Record>::edges_before(Vertex vertex) const {
  return in_lists_.edges_before(vertex) + (out_lists_ ? out_lists_->edges_before(vertex) : 0);
}

template <class Record>
auto TurnedEdges<Record>::batch_end(const Place& begin, size_t size) const -> Place {
  const uint64_t limit = edges_before(begin.vertex) + begin.in_edges + begin.out_edges + size;
  Vertex end = begin.vertex;  // The last whose earlier edges all fit.
  for (Vertex step = std::bit_floor(vertices_.end - end); step > 0; step /= 2) {
    if (step <= vertices_.end - end && edges_before(end + step) <= limit) end += step;
  }
  if (end > begin.vertex) return {end};

  // A hub is cut after a neighbour. Edges that will be added up stay together.
  const size_t half = (size - 1) / 2;
  const auto in = in_lists_[begin.vertex].targets.subspan(begin.in_edges);
  const auto out = out_list(begin.vertex).targets.subspan(begin.out_edges);
  const Vertex last = std::min(half < in.size() ? in[half] : UINT32_MAX,
                               half < out.size() ? out[half] : UINT32_MAX);
  const auto taken = [&](std::span<const Vertex> list) {
    const auto count = static_cast<size_t>(std::ranges::upper_bound(list, last) - list.begin());
    return turn_ == Turn::kUndirect ? count : std::min(count, half);
  };
  return {begin.vertex, begin.in_edges + taken(in), begin.out_edges + taken(out)};
}

template <class Record>
std::span<const Record> TurnedEdges<Record>::merge(const Place& begin, const Place& end,
                                                   Record* out) const {
  RecordWriter<Record> writer(out, turn_ == Turn::kUndirect);
  const bool ends_inside = begin.vertex == end.vertex;
  writer.merge(
      out_list(begin.vertex).piece(begin.out_edges, ends_inside ? end.out_edges : SIZE_MAX),
      in_lists_[begin.vertex].piece(begin.in_edges, ends_inside ? end.in_edges : SIZE_MAX));
  for (Vertex vertex = begin.vertex + 1; vertex < end.vertex; ++vertex)
    writer.merge(out_list(vertex), in_lists_[vertex]);
  return writer.written();
}

template <class Record>
void TurnedEdges<Record>::deliver(const typename SortedRuns<Record>::Sink& sink) {
  struct Batch {
    Buffer<Record> room;  // With a place for a repeat that is written and dropped.
    Place begin = {};
    Place end = {};
    std::span<const Record> edges = {};
  };
  std::vector<Batch> batches;
  while (batches.size() < sink.workers)
    batches.push_back({{engine_.workspace().memory, sink.batch_size + 1}});
  for (size_t window = 0; window < windows_.size(); ++window) {
    load(window);
    Place next{vertices_.begin};
    Pipeline{[&](size_t worker) {
               if (next.vertex == vertices_.end) return false;
               batches[worker].begin = next;
               batches[worker].end = next = batch_end(next, sink.batch_size);
               return true;
             },
             [&](size_t worker) {
               Batch& batch = batches[worker];
               sink.work(worker, batch.edges = merge(batch.begin, batch.end, batch.room.data()));
             },
             [&](size_t worker) { sink.commit(worker, batches[worker].edges); }}
        .run(sink.workers);
  }
}

template class TurnedEdges<uint64_t>;
template class TurnedEdges<KeyValue>;

}  // namespace windrow
