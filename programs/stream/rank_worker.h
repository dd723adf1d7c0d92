#pragma once

#include "windrow/programs/stream/directives.h"
#include "windrow/programs/stream/embedder.h"
#include "windrow/programs/stream/snapshot_part.h"

namespace windrow {

/// A rank of a stream other than rank 0. Each of its functions stands for a call of rank 0's
/// `Stream`, and does as rank 0 says until that has called `release_ranks`.
class RankWorker {
 public:
  /// State past `largest_state` is paged.
  RankWorker(Workspace& workspace, std::shared_ptr<const Model> model, Cluster& cluster,
             uint64_t largest_state = UINT64_MAX);

  /// For the stream's start, and for `follow`. `batch_ended` may call the two functions below.
  void serve(const std::function<void()>& batch_ended = {});
  void set_model(std::shared_ptr<const Model> model);
  void save_snapshot(const std::string& folder);

 private:
  template <class Item>
  std::vector<Item> get_items();
  std::string get_text();
  void answer(Directive question);
  void put_edges(Vertex vertex, bool outgoing);
  void begin_snapshot();

  Workspace& workspace_;
  Cluster& cluster_;
  PagePool pool_;
  GraphShare share_;
  std::optional<Embedder> embedder_;
  InStream directives_;
  OutStream answers_;
  std::vector<float> features_;
  // While the call lasts that they belong to.
  std::shared_ptr<const Model> next_model_;
  std::string snapshot_folder_;
  std::optional<SnapshotPart> snapshot_;
};

}  // namespace windrow
