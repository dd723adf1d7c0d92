#pragma once

#include <sys/types.h>

#include "windrow/network/cluster.h"
#include "windrow/storage/store/store.h"
#include "windrow/tools/job.h"
#include "windrow/tools/network_options.h"

namespace windrow::cli {

/// The options that spread a run over several processes.
struct RankOptions {
  NetworkArguments network;
  std::optional<uint64_t> rank;
  uint64_t local = 0;
  bool mpi = false;

  void add_to(Command& command);
  [[nodiscard]] bool given() const { return !network.peers.empty() || local > 0 || mpi; }
  /// Throws `UsageError`.
  void check() const;
};

/// This process's place among the ranks of a run. With `--local` it forks the others, so it must be
/// made before any thread.
class Rank {
 public:
  /// Opens this rank's part of the partition `graph`.
  Rank(const RankOptions& options, const std::string& graph);
  Rank(const Rank&) = delete;
  Rank& operator=(const Rank&) = delete;
  /// Ends the forked ranks that have not ended.
  ~Rank();

  [[nodiscard]] size_t number() const { return part_->manifest().membership->part; }
  [[nodiscard]] const Store& part() const { return *part_; }

  /// Only rank 0 writes statistics, and forked ranks share the machine's memory and processors.
  [[nodiscard]] JobOptions adapt(JobOptions job) const;

  /// `program` is its name and options.
  std::unique_ptr<Cluster> connect(Workspace& workspace, const std::string& program);

  /// Runs `body`. A forked rank then ends, and leaves any error for rank 0 to print.
  void run(const std::function<void()>& body);

 private:
  void open_part(const std::string& graph, std::optional<uint64_t> wanted,
                 std::optional<uint64_t> ranks);
  void fork_ranks(const std::string& graph);
  void check_children();

  const RankOptions& options_;
  NetworkOptions network_;
  std::unique_ptr<Store> part_;
  std::vector<Address> addresses_;
  std::optional<Listener> listener_;
  std::unique_ptr<Transport> mpi_;
  std::vector<pid_t> children_;
  bool forked_ = false;
};

}  // namespace windrow::cli
