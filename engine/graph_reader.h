#pragma once

#include <array>
#include <memory>
#include <vector>

#include "windrow/engine/fetch/adjacency_lists.h"
#include "windrow/engine/options.h"
#include "windrow/engine/placement.h"
#include "windrow/engine/scan/scan.h"

namespace windrow {

/// What the runs on an engine did, for statistics.
struct RunLog {
  IoReport io;
  uint64_t iterations = 0;
  std::vector<double> iteration_seconds;  ///< Of the first thousand.
  uint64_t scans = 0;
  bool paged = false;
  bool resumable = false;
};

class Scanner;

/// The open files, buffers and caches behind one `Engine`. The programming models and the front
/// ends use it; a program seldom needs to.
class GraphReader {
 public:
  GraphReader(Workspace& workspace, const Store& store, EngineOptions options);
  /// For a graph that was derived from the graph of `origin`, which must outlive this reader.
  GraphReader(GraphReader& origin, std::unique_ptr<Store> store, std::unique_ptr<Halos> halos,
              bool use_weights);
  GraphReader(const GraphReader&) = delete;
  GraphReader& operator=(const GraphReader&) = delete;
  ~GraphReader();

  [[nodiscard]] Workspace& workspace() const { return workspace_; }
  [[nodiscard]] const EngineOptions& options() const { return options_; }
  [[nodiscard]] const Placement& placement() const { return placement_; }
  [[nodiscard]] const Store& store() const { return store_; }
  /// The user's store, which knows the ids, even if this graph was derived from it.
  [[nodiscard]] const Store& named_store() const { return root_.store_; }
  [[nodiscard]] const Manifest& graph() const { return store_.manifest(); }
  [[nodiscard]] bool weighted() const { return graph().weighted && options_.use_weights; }
  [[nodiscard]] Vertex widest_interval() const { return widest_interval_; }

  /// False for a derived graph that has only adjacency lists, and for a part that is alone.
  [[nodiscard]] bool can_scan() const {
    return graph().files.contains(StoreFile::kShards) && !placement_.is_lone_part();
  }
  void scan(const Scan& scan);
  /// Takes the memory for scans now, so that the next scan may run beside a fetch.
  void prepare_scan(bool weights, bool caches = true);
  /// Whether the scan's cache holds weights. A scan that needs no weights keeps that cache by
  /// asking for them anyway.
  [[nodiscard]] bool scans_weights() const;

  AdjacencyLists& lists(bool weights);
  /// The adjacency lists that are open already; the weighted ones if both kinds are.
  AdjacencyLists& any_lists() { return lists(lists_[1] != nullptr); }
  /// For a program whose fetches move through the graph, between its steps: empties the caches if
  /// they hold what it has left behind.
  void follow_fetches();

  /// Going through the vertices in the order of their ids takes turns among about so many places.
  [[nodiscard]] size_t places_in_id_order() const;

  /// Whether the last scan had to read from disk.
  [[nodiscard]] bool scans_from_disk() const;

  /// Lets fetches reach the vertices of other parts, or with null only those of this part.
  void set_other_parts(std::unique_ptr<OtherParts> others);
  /// While other parts are served from `lists`, `close` leaves them open. Null ends that.
  void keep_open(AdjacencyLists* lists) { kept_open_ = lists; }

  /// The memory that a scan needs, and with `fetches` a fetch that is not open yet.
  [[nodiscard]] uint64_t least_memory(bool fetches) const;
  /// Empties the caches of this graph and its relatives, until `enough` holds or none is left.
  void empty_caches_until(const std::function<bool()>& enough);
  void make_room(uint64_t bytes);
  /// Makes relatives of two graphs on one workspace. No graph may be derived from `other` yet.
  void share_caches_with(GraphReader& other);
  /// Gives all buffers and caches of this graph back to the budget.
  void close();

  /// Shared with derived graphs.
  RunLog& log();

 private:
  void connect(AdjacencyLists& lists) const;

  Workspace& workspace_;
  std::unique_ptr<Store> derived_store_;
  const Store& store_;
  EngineOptions options_;
  GraphReader& root_;
  /// This reader and its relatives, which all hold the same list.
  std::shared_ptr<std::vector<GraphReader*>> family_;
  Vertex widest_interval_;
  RunLog log_;
  Placement placement_;
  std::unique_ptr<OtherParts> others_;
  AdjacencyLists* kept_open_ = nullptr;
  std::unique_ptr<Scanner> scanner_;
  std::array<std::unique_ptr<AdjacencyLists>, 2> lists_;  // Without and with weights.
};

}  // namespace windrow
