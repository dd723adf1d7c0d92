#include "windrow/engine/models/edge_windows.h"

#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"

namespace windrow::psw {
namespace {

constexpr size_t kWindowBytesPerVertex = 3 * sizeof(uint32_t) + 1;
/// Larger windows only miss the processor's caches more.
constexpr uint64_t kLargestUsefulWindow = 256 * kMiB;

}  // namespace

EdgeWindows::EdgeWindows(Engine& engine, size_t value_size, size_t vertex_size,
                         const std::string& program)
    : engine_(engine), value_size_(value_size), file_(engine.workspace()) {
  engine.lists();
  // Degrees are read in order, so they need no memory of their own.
  in_degrees_ = {engine.workspace(), engine.vertex_count(), engine.reader().widest_interval()};
  VertexState<uint64_t> out_degrees(engine.workspace(), engine.vertex_count(),
                                    engine.reader().widest_interval());
  read_out_degrees(engine, out_degrees);
  count_in_edges();

  uint64_t most_edges = 0;
  for (Vertex vertex = 0; vertex < engine.vertex_count(); ++vertex) {
    most_edges = std::max(most_edges, in_degrees_.get(vertex) + out_degrees.get(vertex));
  }
  const uint64_t least = most_edges * (sizeof(Link) + value_size);
  engine.memory().require(program, {}, 2 * least);
  // Hubs are updated on one thread, so the others link the next window meanwhile, if two fit.
  // Vertices get a quarter of what edges get.
  const uint64_t largest = std::min(engine.reader().options().largest_state, kLargestUsefulWindow);
  const Need window_edges{Priority::kMain, largest};
  const uint64_t one_of_two = engine.memory().plan({window_edges, window_edges})[0];
  const bool two = one_of_two >= least;
  cut(two ? one_of_two : engine.memory().grant({Priority::kMain, largest, least}), vertex_size,
      out_degrees);

  uint64_t edges = 0;
  for (const Window& window : windows_) {
    edges = std::max(edges, window.in_edges + window.out_edges);
    widest_ = std::max(widest_, window.vertices.size());
  }
  frames_.resize(two && windows_.size() > 1 ? 2 : 1);
  for (LoadedWindow& frame : frames_) {
    frame.arena_ = engine.memory().allocate<std::byte>(edges * (sizeof(Link) + value_size) +
                                                       (kLinksAhead + 1) * sizeof(Link));
    frame.in_ends_ = engine.memory().allocate<uint32_t>(widest_);
    frame.out_ends_ = engine.memory().allocate<uint32_t>(widest_);
    frame.entangled_ = engine.memory().allocate<uint8_t>(widest_);
    frame.stretches_.resize(strips_.size());
  }
  strips_of_ = engine.memory().allocate<uint32_t>(widest_);
  file_.reserve(engine.graph().arcs() * value_size);
}

void EdgeWindows::count_in_edges() {
  engine_.begin_step("counting edges");
  engine_.scan({.begin =
                    [&](const ShardVisit& at) {
                      std::fill_n(in_degrees_.window(at).data(), at.targets.size(), 0);
                    },
                .edges =
                    [&](const ShardVisit& at, const EdgeBlock& block) {
                      uint64_t* degrees = in_degrees_.window(at).data();
                      for (const Vertex target : block.targets) ++degrees[target];
                    },
                .end = [&](const ShardVisit& at) { in_degrees_.close(at); },
                .once = true});
}

void EdgeWindows::cut(uint64_t memory, size_t vertex_size,
                      const VertexState<uint64_t>& out_degrees) {
  const uint64_t most_edges = std::min<uint64_t>(memory / (sizeof(Link) + value_size_), UINT32_MAX);
  const uint64_t most_vertices = memory / 4 / (kWindowBytesPerVertex + vertex_size) + 1;
  // A vertex's in-edges lie all over its strip, which should thus fit the processor's cache. But a
  // window reads a stretch of every strip, and those must not get too short.
  const uint64_t strip_size =
      std::max<uint64_t>(4 * kMiB / value_size_, engine_.graph().arcs() / (most_edges / 4096 + 1));
  uint64_t position = 0;
  for (const Shard& shard : engine_.graph().shards) {
    for (Vertex vertex = shard.targets.begin; vertex < shard.targets.end; ++vertex) {
      const uint64_t in = in_degrees_.get(vertex);
      const uint64_t out = out_degrees.get(vertex);
      // A shard that two windows share is read twice, so one that will not fit starts its own.
      const uint64_t coming =
          vertex == shard.targets.begin ? std::max(2 * shard.edges, in + out) : in + out;
      const bool new_window =
          windows_.empty() || windows_.back().vertices.size() == most_vertices ||
          windows_.back().in_edges + windows_.back().out_edges + coming > most_edges;
      if (new_window) windows_.push_back({{vertex, vertex}, strips_.size(), 0, 0, 0});
      if (new_window || vertex == shard.targets.begin || strips_.back().size >= strip_size) {
        strips_.push_back({{vertex, vertex}, position, 0});
      }
      Window& window = windows_.back();
      window.vertices.end = strips_.back().targets.end = vertex + 1;
      window.end_strip = strips_.size();
      window.in_edges += in;
      window.out_edges += out;
      strips_.back().size += in;
      position += in;
    }
  }
  std::vector<Vertex> ends;
  ends.reserve(strips_.size());
  for (const Strip& strip : strips_) ends.push_back(strip.targets.end);
  if (!ends.empty()) strip_finder_.emplace(0, std::move(ends));
}

/// Calls `visit(block, edge, offset of the target, slot)` for each in-edge of the window.
template <class Visit>
void EdgeWindows::scan_in_edges(const Window& window, bool weights, const Visit& visit) {
  const Interval vertices = window.vertices;
  // A cache line for each strip, as threads share the array.
  constexpr size_t kApart = 16;
  std::vector<uint32_t> next_slots((window.end_strip - window.first_strip) * kApart);
  for (size_t i = window.first_strip; i < window.end_strip; ++i) {
    const Strip& strip = strips_[i];
    const size_t place = (i - window.first_strip) * kApart;
    std::fill_n(&strips_of_[strip.targets.begin - vertices.begin], strip.targets.size(), place);
    next_slots[place] = static_cast<uint32_t>(strip.begin - strips_[window.first_strip].begin);
  }
  const auto edges = [&](const ShardVisit& at, const EdgeBlock& block) {
    const Vertex shift = at.targets.begin - vertices.begin;
    const Vertex size = vertices.size();
    const uint32_t* strips = strips_of_.data();
    uint32_t* slots = next_slots.data();
    for (size_t i = 0; i < block.targets.size(); ++i) {
      if (const Vertex offset = block.targets[i] + shift; offset < size)
        visit(block, i, offset, slots[strips[offset]]++);
    }
  };
  engine_.scan(
      {.edges = edges,
       .wants_shard =
           [&](size_t shard) { return engine_.graph().shards[shard].targets.overlaps(vertices); },
       .weights = weights});
}

void EdgeWindows::initialize(const std::function<void(Vertex, Vertex, double, std::byte*)>& init) {
  engine_.begin_step("setting edge values");
  const Buffer<std::byte>& arena = frames_[0].arena_;
  for (const Window& window : windows_) {
    scan_in_edges(window, engine_.weighted(),
                  [&](const EdgeBlock& block, size_t i, Vertex offset, size_t slot) {
                    init(block.sources[i], window.vertices.begin + offset,
                         block.weights.empty() ? 1 : block.weights[i], &arena[slot * value_size_]);
                  });
    file_.write(strips_[window.first_strip].begin * value_size_,
                arena.first(window.in_edges * value_size_));
  }
}

LoadedWindow& EdgeWindows::lay_out(size_t number) {
  LoadedWindow& loaded = frames_[number % frames_.size()];
  const Window& window = loaded.plan_ = windows_[number];
  const uint64_t value_bytes =
      round_up((window.in_edges + window.out_edges) * value_size_, alignof(Link));
  loaded.in_links_ = reinterpret_cast<Link*>(loaded.values() + value_bytes);
  loaded.out_links_ = loaded.in_links_ + window.in_edges;
  return loaded;
}

// The file's order depends on the windows, and so on the budget. A checkpoint's must not: it has
// the values by target and then source.
void EdgeWindows::transfer(Archive& archive) {
  std::vector<std::byte> piece;
  for (size_t number = 0; number < windows_.size(); ++number) {
    const Window& window = windows_[number];
    LoadedWindow& loaded = lay_out(number);
    link_in_edges(loaded);
    const uint64_t position = strips_[window.first_strip].begin * value_size_;
    const MutableBytes values = loaded.arena_.first(window.in_edges * value_size_);
    if (!archive.restoring()) file_.read(position, values);
    const size_t most = 64 * kKiB / value_size_ + 1;
    for (uint64_t first = 0; first < window.in_edges; first += most) {
      const std::span links(loaded.in_links_ + first, std::min(most, window.in_edges - first));
      piece.resize(links.size() * value_size_);
      if (archive.restoring()) archive.transfer(piece);
      for (size_t i = 0; i < links.size(); ++i) {
        std::byte* value = &values[links[i].slot * value_size_];
        std::byte* saved = &piece[i * value_size_];
        std::memcpy(archive.restoring() ? value : saved, archive.restoring() ? saved : value,
                    value_size_);
      }
      if (!archive.restoring()) archive.transfer(piece);
    }
    if (archive.restoring()) file_.write(position, values);
  }
}

void EdgeWindows::link_in_edges(LoadedWindow& loaded) {
  const Window& window = loaded.plan_;
  uint32_t* ends = loaded.in_ends_.data();
  uint32_t start = 0;
  for (Vertex i = 0; i < window.vertices.size(); ++i) {
    ends[i] = start;
    start += static_cast<uint32_t>(in_degrees_.get(window.vertices.begin + i));
  }
  scan_in_edges(window, false,
                [ends, links = loaded.in_links_](const EdgeBlock& block, size_t i, Vertex offset,
                                                 uint32_t slot) {
                  const uint32_t place = ends[offset]++;
                  prefetch(links, place + 8);
                  links[place] = {block.sources[i], slot};
                });
}

void EdgeWindows::link_out_edges(LoadedWindow& loaded) {
  const Window& window = loaded.plan_;
  const Interval vertices = window.vertices;
  std::fill_n(loaded.entangled_.data(), vertices.size(), 0);
  // A link's slot first holds its strip, until the stretches are known.
  std::vector<uint32_t> counts(strips_.size());
  Link* link = loaded.out_links_;
  engine_.lists().fetch(vertices, [&](const AdjacencyList& list) {
    const IntervalFinder& finder = *strip_finder_;
    Link* next = link;
    for (const Vertex target : list.targets) {
      const auto strip = static_cast<uint32_t>(finder.find(target));
      ++counts[strip];
      *next++ = {target, strip};
    }
    link = next;
    uint8_t* entangled = loaded.entangled_.data();
    for (auto inside = std::lower_bound(list.targets.begin(), list.targets.end(), vertices.begin);
         inside != list.targets.end() && *inside < vertices.end; ++inside) {
      if (*inside != list.source)
        entangled[list.source - vertices.begin] = entangled[*inside - vertices.begin] = 1;
    }
    loaded.out_ends_[list.source - vertices.begin] =
        static_cast<uint32_t>(link - loaded.out_links_);
  });

  // An edge inside the window has one value, which both its ends see.
  auto next_slot = static_cast<uint32_t>(window.in_edges);
  for (size_t i = 0; i < strips_.size(); ++i) {
    const bool inside = i >= window.first_strip && i < window.end_strip;
    const uint32_t slot =
        inside ? static_cast<uint32_t>(strips_[i].begin - strips_[window.first_strip].begin +
                                       passed_[i])
               : std::exchange(next_slot, next_slot + counts[i]);
    loaded.stretches_[i] = {passed_[i], counts[i], slot};
    passed_[i] += std::exchange(counts[i], slot);
  }
  for (Link& each : std::span(loaded.out_links_, link)) each.slot = counts[each.slot]++;
}

template <class Move>
void EdgeWindows::for_each_range(const LoadedWindow& loaded, bool whole_strips, const Move& move) {
  parallel_for(engine_.workers(), strips_.size(), [&](size_t, uint64_t i) {
    const LoadedWindow::Stretch& stretch = loaded.stretches_[i];
    const bool whole = whole_strips && i >= loaded.plan_.first_strip && i < loaded.plan_.end_strip;
    const uint64_t skipped = whole ? 0 : stretch.begin;
    const uint64_t slot = stretch.slot - (stretch.begin - skipped);
    move((strips_[i].begin + skipped) * value_size_,
         MutableBytes(loaded.values() + slot * value_size_,
                      (whole ? strips_[i].size : stretch.size) * value_size_));
  });
}

void EdgeWindows::work(const Sweep& sweep, const LoadedWindow* ready, LoadedWindow* next) {
  if (ready != nullptr) {
    for_each_range(*ready, true,
                   [&](uint64_t position, MutableBytes bytes) { file_.read(position, bytes); });
  }
  const size_t updates = ready != nullptr ? sweep.begin(*ready) : 0;
  std::atomic<size_t> unfinished = updates;
  const auto write_back = [&] {
    for_each_range(*ready, sweep.writes_in_edges,
                   [&](uint64_t position, MutableBytes bytes) { file_.write(position, bytes); });
  };
  // While the other workers link the next window, the last one to finish writes this one back.
  const auto update = [&](size_t task) {
    sweep.update(*ready, task);
    if (--unfinished == 0 && next != nullptr) write_back();
  };
  engine_.reader().prepare_scan(false);
  // The longest jobs start first. A window often has just one shard for a scan to work on.
  parallel_for(engine_.workers(), std::max<size_t>(updates, 1) + 2, [&](size_t, uint64_t job) {
    if (job == 0 && next != nullptr) link_in_edges(*next);
    if (job == 1 && ready != nullptr) update(0);
    if (job == 2 && next != nullptr) link_out_edges(*next);
    if (job > 2) update(job - 2);
  });
  if (ready == nullptr) return;
  if (next == nullptr) write_back();
  sweep.end(*ready);
}

void EdgeWindows::sweep(const Sweep& sweep) {
  passed_.assign(strips_.size(), 0);
  const LoadedWindow* ready = nullptr;
  for (size_t number = 0; number < windows_.size(); ++number) {
    if (frames_.size() == 1) work(sweep, std::exchange(ready, nullptr), nullptr);
    LoadedWindow& next = lay_out(number);
    work(sweep, std::exchange(ready, &next), &next);
  }
  work(sweep, ready, nullptr);
}

}  // namespace windrow::psw
