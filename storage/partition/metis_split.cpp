#include "windrow/storage/partition/metis_split.h"

#include <metis.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"

namespace windrow {

namespace {

/// The graph as METIS wants it: without repeats, and with weights whose sums fit 31 bits.
struct MetisGraph {
  explicit MetisGraph(const LinkGraph& graph)
      : starts(graph.workspace.memory, graph.vertices() + size_t{1}),
        loads(graph.workspace.memory, size_t{2} * graph.vertices()),
        neighbors(graph.workspace.memory, graph.arcs() + 1),
        weights(graph.workspace.memory, graph.arcs() + 1) {
    const double scale = std::min(1.0, 0x1p29 / std::max(graph.total.vertices, graph.total.ends));
    const auto scaled = [&](double value) { return static_cast<idx_t>(std::ceil(value * scale)); };
    idx_t size = 0;
    graph.sweep(
        [&](Vertex vertex, Vertex neighbor, double weight) {
          if (size == starts[vertex] || neighbors[size - 1] != static_cast<idx_t>(neighbor))
            neighbors[size++] = static_cast<idx_t>(neighbor);
          weights[size - 1] += scaled(weight);
        },
        [&](Vertex vertex) {
          starts[vertex + 1] = size;
          loads[size_t{2} * vertex] = scaled(graph.loads[vertex].vertices);
          loads[size_t{2} * vertex + 1] = scaled(graph.loads[vertex].ends);
        });
  }

  Buffer<idx_t> starts;
  Buffer<idx_t> loads;
  Buffer<idx_t> neighbors;
  Buffer<idx_t> weights;
};

[[noreturn]] void run_metis_and_exit(const MetisGraph& graph, size_t parts, int output) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  close(STDOUT_FILENO);
  close(STDERR_FILENO);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  auto vertices = static_cast<idx_t>(graph.starts.size() - 1);
  auto wanted = static_cast<idx_t>(parts);
  idx_t constraints = 2;
  idx_t cut = 0;
  std::vector<idx_t> found(vertices);
  if (METIS_PartGraphKway(&vertices, &constraints, graph.starts.data(), graph.neighbors.data(),
                          graph.loads.data(), nullptr, graph.weights.data(), &wanted, nullptr,
                          nullptr, options.data(), &cut, found.data()) != METIS_OK)
    _exit(1);
  const std::vector<Group> groups(found.begin(), found.end());
  for (Bytes rest = std::as_bytes(std::span(groups)); !rest.empty();) {
    const ssize_t written = write(output, rest.data(), rest.size());
    if (written < 0 && errno != EINTR) _exit(1);
    rest = rest.subspan(static_cast<size_t>(std::max<ssize_t>(written, 0)));
  }
  _exit(0);
}

class MetisProcess {
 public:
  MetisProcess(const MetisGraph& graph, size_t parts) {
    if (pipe(ends_.data()) != 0) throw IoError("METIS", "start", errno);
    process_ = fork();
    if (process_ == 0) run_metis_and_exit(graph, parts, ends_[1]);
    close(ends_[1]);
  }
  MetisProcess(const MetisProcess&) = delete;
  MetisProcess& operator=(const MetisProcess&) = delete;
  ~MetisProcess() {
    close(ends_[0]);
    if (process_ < 0) return;
    kill(process_, SIGKILL);
    while (waitpid(process_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }

  /// False if it ends first.
  bool read_result(MutableBytes into) {
    while (!into.empty()) {
      check_interrupt();
      if (pollfd ready{ends_[0], POLLIN, 0}; poll(&ready, 1, 100) <= 0) continue;
      const ssize_t size = read(ends_[0], into.data(), into.size());
      if (size <= 0) return false;
      into = into.subspan(static_cast<size_t>(size));
    }
    return true;
  }

 private:
  std::array<int, 2> ends_{};
  pid_t process_;
};

}  // namespace

bool fits_metis(const LinkGraph& graph) {
  // It keeps every coarser graph, and on a graph with hubs their edges hardly shrink.
  constexpr uint64_t kArcCost = 128;
  constexpr uint64_t kVertexCost = 160;
  constexpr uint64_t kMostCost = 1 * kGiB;
  return graph.arcs() * kArcCost + graph.vertices() * kVertexCost <=
         std::min(graph.workspace.memory.available(), kMostCost);
}

std::optional<Buffer<Group>> split_by_metis(const LinkGraph& graph, size_t parts) {
  if (parts < 2 || graph.vertices() < 4 * parts || graph.total.ends == 0) return std::nullopt;
  Buffer<Group> groups(graph.workspace.memory, graph.vertices());
  const MetisGraph input(graph);
  graph.workspace.progress->begin("running METIS", 0, Progress::Unit::kVertices);
  if (!MetisProcess(input, parts).read_result(std::as_writable_bytes(groups.span())) ||
      std::ranges::max(groups) >= parts) {
    graph.workspace.progress->note("METIS failed on this graph, so it is split by streaming");
    return std::nullopt;
  }
  return groups;
}

}  // namespace windrow
