#pragma once

#include <sys/types.h>

#include "windrow/network/cluster.h"
#include "windrow/storage/io/temporary_folder.h"
#include "windrow/storage/store/store.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/cli/network_options.h"

namespace windrow::cli {

/// The options that spread a run over several processes.
struct RankOptions {
  NetworkArguments network;
  std::optional<uint64_t> rank;
  uint64_t local = 0;
  bool mpi = false;

  void add_to(Command& command,
              const std::string& group = "Several machines, if GRAPH is a partition");
  [[nodiscard]] bool given() const { return !network.peers.empty() || local > 0 || mpi; }
  /// Throws `UsageError`.
  void check() const;
};

/// This process's place among the ranks of a run. With `--local` it forks the others, so it must be
/// made before any thread.
class Rank {
 public:
  /// Opens this rank's part of the partition `graph`, if the run has one.
  Rank(const RankOptions& options, const std::optional<std::string>& graph);
  Rank(const Rank&) = delete;
  Rank& operator=(const Rank&) = delete;
  /// Ends the forked ranks that have not ended.
  ~Rank();

  [[nodiscard]] size_t number() const { return number_; }
  [[nodiscard]] const Store& part() const { return *part_; }

  /// Only rank 0 writes statistics, and forked ranks share the machine's memory and processors.
  [[nodiscard]] JobOptions adapt(JobOptions job) const;

  /// `program` is its name and options.
  std::unique_ptr<Cluster> connect(Workspace& workspace, const std::string& program);

  /// Collective: the path of a small file of rank 0, or on the others that of a copy.
  std::string share_file(Workspace& workspace, Cluster& cluster, const std::string& path);

  /// Runs `body`. A forked rank then ends, and leaves any error for rank 0 to print.
  void run(const std::function<void()>& body);

 private:
  void open_part(const std::string& graph, std::optional<uint64_t> wanted,
                 std::optional<uint64_t> ranks);
  void fork_ranks(const std::optional<std::string>& graph);
  void check_children();

  const RankOptions& options_;
  NetworkOptions network_;
  size_t number_ = 0;
  std::unique_ptr<Store> part_;
  std::optional<TemporaryFolder> copies_;
  std::vector<Address> addresses_;
  std::optional<Listener> listener_;
  std::unique_ptr<Transport> mpi_;
  std::vector<pid_t> children_;
  bool forked_ = false;
};

/// Whether a path has `{rank}`, which stands for each rank's own number.
bool names_rank(const std::string& path);
std::string with_rank(std::string path, size_t rank);

/// Runs `body`. The others of `cluster`, unless that is null, hear of its error or its end.
void work_in(Cluster* cluster, const std::function<void()>& body);

/// Collective: adds each rank's figures to the statistics.
void report_ranks(Job& job, Cluster& cluster);

}  // namespace windrow::cli
