#include "windrow/tools/cli/ranks.h"

#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <thread>

#include "windrow/base/interrupt.h"
#include "windrow/base/machine.h"
#include "windrow/base/sizes.h"

namespace windrow::cli {

void RankOptions::add_to(Command& command, const std::string& group) {
  std::vector<Option> options = network.options();
  options.insert(options.begin() + 1,
                 integer("--rank", "Which of them this is (default: that of a part)", rank));
  options.push_back(integer("--local", "Start N ranks on this machine", local, 1, kMostParts));
  options.push_back(flag("--mpi", "Run on the ranks that mpirun or srun started", mpi));
  command.add(options, group);
}

void RankOptions::check() const {
  if (int{!network.peers.empty()} + int{local > 0} + int{mpi} > 1)
    throw UsageError("pass only one of --peers, --local and --mpi");
  if (network.peers.empty() && (rank || network.listen))
    throw UsageError("--rank and --listen need --peers");
  if (!network.secret_file.empty() && network.peers.empty() && local == 0)
    throw UsageError("--secret-file needs --peers or --local; MPI has connections of its own");
}

Rank::Rank(const RankOptions& options, const std::optional<std::string>& graph)
    : options_(options), network_(options.network.load()) {
  keep_frames_on_the_heap();
  if (options.mpi) {
    mpi_ = mpi_transport(network_);
    number_ = mpi_->rank();
    if (graph) open_part(*graph, number_, mpi_->size());
  } else if (options.local > 0) {
    fork_ranks(graph);
  } else {
    addresses_ = options.network.peers;
    if (graph) {
      open_part(*graph, options.rank, std::nullopt);
    } else if (options.rank.value_or(SIZE_MAX) >= addresses_.size() ||
               addresses_.size() > kMostParts) {
      throw UsageError(
          "--peers names up to 4,096 ranks, and needs --rank to say which this is, from 0");
    }
    const Membership place =
        graph ? *part_->manifest().membership : Membership{*options.rank, addresses_.size()};
    number_ = place.part;
    listener_.emplace(options.network.own_address(number_, place.parts), network_,
                      !options.network.listen);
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
  require_part(*part_, wanted);
}

void Rank::fork_ranks(const std::optional<std::string>& graph) {
  std::vector<std::unique_ptr<Store>> parts;
  std::vector<Listener> listeners;
  while (parts.size() < options_.local) {
    if (graph) open_part(*graph, parts.size(), options_.local);
    parts.push_back(std::move(part_));
    addresses_.push_back(listeners.emplace_back(Address::parse("0"), network_).address());
  }
  for (size_t rank = 1; rank < parts.size() && !forked_; ++rank) {
    const pid_t child = fork();
    if (child < 0) throw IoError("a rank", "start", errno);
    children_.push_back(child);
    forked_ = child == 0;
    number_ = forked_ ? rank : 0;
  }
  if (forked_) {
    children_.clear();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, SIG_IGN);
  }
  part_ = std::move(parts[number_]);
  listener_.emplace(std::move(listeners[number_]));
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
  if (job.threads == 0) job.threads = default_threads(options_.local);
  return job;
}

std::unique_ptr<Cluster> Rank::connect(Workspace& workspace, const std::string& program) {
  Cluster::Identity identity{{"command", program}};
  if (part_) {
    const Manifest& graph = part_->manifest();
    identity.emplace(identity.begin(), "graph",
                     fmt::format("{} vertices, {} edges, partition {:016x}", graph.whole_vertices(),
                                 graph.edges, graph.membership->partition));
  }
  auto transport = mpi_ ? std::move(mpi_)
                        : socket_transport(addresses_, number(), std::move(*listener_), network_,
                                           *workspace.progress, [this] { check_children(); });

  auto cluster = std::make_unique<Cluster>(workspace.memory, std::move(transport), identity,
                                           [] { interrupt_requested = true; });
  // The thread that would report the error is the one that hangs.
  const auto give_up = [speaks = !forked_](const std::string& error) {
    if (speaks) std::fprintf(stderr, "windrow: error: %s\n", error.c_str());
    std::this_thread::sleep_for(std::chrono::seconds(1));  // For the news to leave.
    _exit(1);
  };
  cluster->watch_for_stalls(network_.timeout, std::bind_front(&Progress::note, workspace.progress),
                            give_up);
  return cluster;
}

std::string Rank::share_file(Workspace& workspace, Cluster& cluster, const std::string& path) {
  FileSystem& files = *workspace.files;
  if (cluster.rank() == 0) {
    const auto file = files.open(path);
    for (Blob piece(Cluster::kMessageSize); !piece.empty();) {
      piece.resize(file->read_up_to(File::kNext, piece));
      for (size_t peer = 1; peer < cluster.size(); ++peer) cluster.send(peer, piece);
    }
    return path;
  }
  std::string copy = copies_.emplace(workspace.temp_folder()) / "copy";
  const auto file = files.create(copy);
  for (Blob piece = cluster.receive(0); !piece.empty(); piece = cluster.receive(0))
    file->write(File::kNext, piece);
  return copy;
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
    copies_.reset();
    _exit(1);
  }
  copies_.reset();
  _exit(0);
}

static constexpr std::string_view kRankField = "{rank}";

bool names_rank(const std::string& path) { return path.find(kRankField) != std::string::npos; }

std::string with_rank(std::string path, size_t rank) {
  while (names_rank(path))
    path.replace(path.find(kRankField), kRankField.size(), std::to_string(rank));
  return path;
}

void work_in(Cluster* cluster, const std::function<void()>& body) {
  if (cluster == nullptr) return body();
  try {
    body();
    cluster->leave();
  } catch (const Interrupted& interrupted) {
    cluster->check();
    cluster->fail(interrupted);
    throw;
  } catch (const std::exception& error) {
    cluster->fail(error);
    throw;
  }
}

void report_ranks(Job& job, Cluster& cluster) {
  using Figures = std::array<uint64_t, 3>;
  std::vector<Report> ranks;
  uint64_t sent = 0;
  for (const Figures& own : cluster.gather(
           Figures{cluster.bytes_sent(), job.workspace.bytes_read, peak_resident_bytes()})) {
    ranks.push_back(
        Report().set("bytes_sent", own[0]).set("bytes_read", own[1]).set("peak_rss_bytes", own[2]));
    sent += own[0];
  }
  job.stats.set("bytes_sent", sent).set("ranks", ranks);
}

}  // namespace windrow::cli
