// Gabow's path-based search, arranged to read each adjacency list once. Each thread searches from
// starts of its own, and claims the vertices that it enters.
//
// Every open vertex of a search reaches the vertex that the search is at. So a search among the
// vertices that the pivot reaches ends when it meets the pivot's component: all its open vertices
// are in that component too. A search that meets another thread's puts its open vertices off until
// the next round. If rounds stop making progress, one thread does the rest.
#include "windrow/programs/analytics/component_search.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/base/shared.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/models/flood.h"
#include "windrow/storage/io/spill_stack.h"

namespace windrow {
namespace {

class alignas(64) PathSearch {
 public:
  static constexpr size_t kStacks = 3;

  PathSearch(Engine& graph, size_t worker, uint64_t stack_memory, SearchMark fresh, uint8_t* marks,
             Vertex* roots)
      : lists_(graph.lists()),
        worker_(worker),
        fresh_(fresh),
        mine_(static_cast<uint8_t>(kFirstOpen + worker)),
        marks_(marks),
        places_(roots),
        open_(graph.workspace(), stack_memory),
        boundaries_(graph.workspace(), stack_memory),
        pending_(graph.workspace(), stack_memory) {}

  uint64_t entered = 0;
  uint64_t put_off = 0;
  uint64_t edges = 0;

  void search_from(Vertex start) {
    if (!claim(start)) return;
    for (uint8_t end = enter(start); end != kPlaced || !pending_.empty();) {
      if (end != kPlaced) return close_all(end);
      if (const Vertex vertex = pending_.pop(); vertex == kReturn) {
        leave(pending_.pop());
      } else {
        end = claim(vertex) ? enter(vertex) : ending_at(load_shared(marks_[vertex]));
      }
    }
  }

 private:
  /// On `pending_`, above a vertex that is to be left.
  static constexpr Vertex kReturn = UINT32_MAX;

  bool claim(Vertex vertex) {
    uint8_t mark = load_shared(marks_[vertex]);
    return mark == fresh_ && replace_shared(marks_[vertex], mark, mine_);
  }

  /// What an edge to a vertex with this mark makes of the open vertices: `kWithPivot`, `kPutOff`,
  /// or `kPlaced` if the search goes on.
  [[nodiscard]] uint8_t ending_at(uint8_t mark) const {
    if (mark == kWithPivot) return fresh_ == kFromPivot ? kWithPivot : kPlaced;
    return mark == kPlaced || mark == mine_ ? kPlaced : kPutOff;
  }

  /// An unseen target waits on the stack. If a descendant gets to it first, the edge is a forward
  /// edge, which changes no component. Returns as `ending_at` does.
  uint8_t enter(Vertex vertex) {
    if (++entered % kBlockSize == 0) check_interrupt();
    open_.push(vertex);
    Vertex lowest = places_[vertex] = static_cast<Vertex>(open_.size());
    boundaries_.push(lowest);
    pending_.push(vertex);
    pending_.push(kReturn);
    uint8_t end = kPlaced;
    lists_.visit(worker_, {&vertex, 1}, [&](const AdjacencyList& list) {
      edges += list.targets.size();
      for (size_t i = 0; i < list.targets.size() && end != kWithPivot; ++i) {
        const Vertex target = list.targets[i];
        const uint8_t mark = load_shared(marks_[target]);
        if (mark == fresh_) {
          pending_.push(target);
        } else if (mark == mine_) {
          lowest = std::min(lowest, places_[target]);
        } else if (ending_at(mark) != kPlaced) {
          end = ending_at(mark);
        }
      }
    });
    while (boundaries_.top() > lowest) boundaries_.pop();
    return end;
  }

  void leave(Vertex vertex) {
    if (boundaries_.top() != places_[vertex]) return;
    for (const size_t below = boundaries_.pop() - 1; open_.size() > below;) {
      const Vertex member = open_.pop();
      places_[member] = vertex;
      store_shared(marks_[member], kPlaced);
    }
  }

  void close_all(uint8_t mark) {
    put_off += mark == kPutOff ? open_.size() : 0;
    while (!open_.empty()) store_shared(marks_[open_.pop()], mark);
    boundaries_.clear();
    pending_.clear();
  }

  const AdjacencyLists& lists_;
  size_t worker_;
  uint8_t fresh_;
  uint8_t mine_;
  uint8_t* marks_;
  Vertex* places_;                 // While a vertex is open, its place on `open_`, from 1.
  SpillStack<Vertex> open_;        // Entered, and in no component yet.
  SpillStack<Vertex> boundaries_;  // The places on `open_` where a possible component starts.
  SpillStack<Vertex> pending_;
};

}  // namespace

void mark_all_reached(Engine& graph, uint8_t mark, VertexState<uint8_t>& marks,
                      const std::function<void(Frontier&)>& add_starts) {
  Traversal<uint8_t> walk(graph);
  Flood<uint8_t> flood(graph, walk, marks);
  add_starts(walk.frontier);
  walk.frontier.share_out(1, kBlockSize, [&](size_t, std::span<const Vertex> starts) {
    for (const Vertex start : starts) marks.set(start, marks.get(start) | mark);
  });
  graph.begin_step("reaching", 0);
  const auto rule =
      signals<uint8_t>([mark](uint8_t& to) { return (std::exchange(to, to | mark) & mark) == 0; });
  while (!flood.done()) flood.step(rule);
}

void search_components(Engine& graph, SearchMark fresh, uint8_t* marks, Vertex* roots) {
  AdjacencyLists& lists = graph.lists();
  const Vertex vertices = graph.vertex_count();
  size_t workers = std::min<size_t>(graph.workers(), UINT8_MAX - kFirstOpen);
  const size_t stacks = workers * PathSearch::kStacks;
  const uint64_t most = std::min<uint64_t>(sizeof(Vertex) * vertices, 1 * kMiB);
  graph.memory().make_room(stacks * kPageSize);
  const uint64_t stack_memory =
      graph.workspace().memory.grant({Priority::kMajor, stacks * most}) / stacks;
  std::vector<PathSearch> searches;
  while (searches.size() < workers)
    searches.emplace_back(graph, searches.size(), stack_memory, fresh, marks, roots);
  if (!lists.decode()) lists.preload();

  graph.begin_step("searching");
  // Threads start far apart, so that in a graph with locality they seldom meet.
  constexpr uint64_t kPieces = 256;
  const uint64_t piece = divide_up(vertices, kPieces);
  while (true) {
    parallel_for(workers, kPieces, [&](size_t worker, uint64_t item) {
      const uint64_t begin = (item % 16 * 16 + item / 16) * piece;
      for (uint64_t start = begin; start < std::min<uint64_t>(begin + piece, vertices); ++start)
        searches[worker].search_from(static_cast<Vertex>(start));
      graph.workspace().progress->advance(std::exchange(searches[worker].edges, 0));
    });
    uint64_t entered = 0;
    uint64_t put_off = 0;
    for (PathSearch& search : searches) {
      entered += std::exchange(search.entered, 0);
      put_off += std::exchange(search.put_off, 0);
    }
    if (put_off == 0) return;
    parallel_each(workers, vertices, [=](Vertex vertex) {
      marks[vertex] = marks[vertex] == kPutOff ? uint8_t{fresh} : marks[vertex];
    });
    if (put_off > entered / 2 || put_off < piece) workers = 1;
  }
}

}  // namespace windrow
