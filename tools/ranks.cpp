#include "windrow/tools/ranks.h"

#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "windrow/base/interrupt.h"
#include "windrow/base/machine.h"
#include "windrow/base/sizes.h"

namespace windrow::cli {

void RankOptions::add_to(Command& command) {
  std::vector<Option> options = network.options();
  options.insert(options.begin() + 1,
                 integer("--rank", "Which of them this is (default: that of GRAPH's part)", rank));
  options.push_back(integer("--local", "Start N ranks on this machine", local, 1, kMostParts));
  options.push_back(flag("--mpi", "Run on the ranks that mpirun or srun started", mpi));
  command.add(options, "Several machines, if GRAPH is a partition");
}

void RankOptions::check() const {
  if (int{!network.peers.empty()} + int{local > 0} + int{mpi} > 1)
    throw UsageError("pass only one of --peers, --local and --mpi");
  if (network.peers.empty() && (rank || network.listen))
    throw UsageError("--rank and --listen need --peers");
  if (!network.secret_file.empty() && network.peers.empty() && local == 0)
    throw UsageError("--secret-file needs --peers or --local; MPI has connections of its own");
}

Rank::Rank(const RankOptions& options, const std::string& graph)
    : options_(options), network_(options.network.load()) {
  keep_frames_on_the_heap();
  if (options.mpi) {
    mpi_ = mpi_transport(network_);
    open_part(graph, mpi_->rank(), mpi_->size());
  } else if (options.local > 0) {
    fork_ranks(graph);
  } else {
    open_part(graph, options.rank, std::nullopt);
    addresses_ = options.network.peers;
    listener_.emplace(options.network.own_address(number(), part_->manifest().membership->parts),
                      network_);
  }
}

void Rank::open_part(const std::string& graph, std::optional<uint64_t> wanted,
                     std::optional<uint64_t> ranks) {
  part_ = std::make_unique<Store>(store_in(graph, wanted));
  const std::optional<Membership>& place = part_->manifest().membership;
  if (!place)
    throw UsageError(graph + " is a whole store; split it with `windrow partition` first");
  if (ranks.value_or(place->parts) != place->parts) {
    throw UsageError(fmt::format("{} has {} and the run has {}; start one for each", graph,
                                 counted(place->parts, "part", "parts"),
                                 counted(*ranks, "rank", "ranks")));
  }
  if (wanted.value_or(place->part) != place->part)
    throw UsageError(fmt::format(
        "{} is part {}, and rank {} needs part {}; give it that, or the partition's folder",
        part_->path(), place->part, *wanted, *wanted));
}

void Rank::fork_ranks(const std::string& graph) {
  std::vector<std::unique_ptr<Store>> parts;
  std::vector<Listener> listeners;
  while (parts.size() < options_.local) {
    open_part(graph, parts.size(), options_.local);
    parts.push_back(std::move(part_));
    addresses_.push_back(listeners.emplace_back(Address::parse("0"), network_).address());
  }
  size_t own = 0;
  for (size_t rank = 1; rank < parts.size() && !forked_; ++rank) {
    const pid_t child = fork();
    if (child < 0) throw IoError("a rank", "start", errno);
    children_.push_back(child);
    forked_ = child == 0;
    own = forked_ ? rank : 0;
  }
  if (forked_) {
    children_.clear();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, SIG_IGN);
  }
  part_ = std::move(parts[own]);
  listener_.emplace(std::move(listeners[own]));
}

Rank::~Rank() {
  for (const pid_t child : children_) kill(child, SIGKILL);
  for (const pid_t child : children_) waitpid(child, nullptr, 0);
}

void Rank::check_children() {
  for (size_t i = 0; i < children_.size(); ++i) {
    siginfo_t ended{};
    if (waitid(P_PID, static_cast<id_t>(children_[i]), &ended, WEXITED | WNOHANG | WNOWAIT) == 0 &&
        ended.si_pid != 0)
      throw NetworkError(
          fmt::format("rank {} ended before it joined; run it with --peers to see why", i + 1));
  }
}

JobOptions Rank::adapt(JobOptions job) const {
  if (number() > 0) job.stats.clear();
  if (number() > 0 && options_.network.peers.empty()) job.quiet = true;
  if (options_.local == 0) return job;
  if (!job.memory) job.memory = std::max(available_memory() / 2 / options_.local, 64 * kMiB);
  if (job.threads == 0)
    job.threads = std::max<size_t>(static_cast<size_t>(available_threads()) / options_.local, 1);
  return job;
}

std::unique_ptr<Cluster> Rank::connect(Workspace& workspace, const std::string& program) {
  const Manifest& graph = part_->manifest();
  auto transport = mpi_ ? std::move(mpi_)
                        : socket_transport(addresses_, number(), std::move(*listener_), network_,
                                           *workspace.progress, [this] { check_children(); });

  return std::make_unique<Cluster>(
      workspace.memory, std::move(transport),
      Cluster::Identity{
          {"graph", fmt::format("{} vertices, {} edges, partition {:016x}", graph.vertices,
                                graph.edges, graph.membership->partition)},
          {"command", program}},
      [] { interrupt_requested = true; });
}

void Rank::run(const std::function<void()>& body) {
  if (!forked_) {
    body();
    for (const pid_t child : std::exchange(children_, {})) waitpid(child, nullptr, 0);
    return;
  }
  try {
    body();
  } catch (...) {
    _exit(1);
  }
  _exit(0);
}

}  // namespace windrow::cli
