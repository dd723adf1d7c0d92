#pragma once

#include <shared_mutex>

#include "windrow/storage/sharder/edge_spill.h"
#include "windrow/storage/sharder/edge_types.h"
#include "windrow/storage/sharder/numbering.h"
#include "windrow/storage/sharder/text/dictionary.h"

namespace windrow {

/// The sharder's first step: takes edges and vertices with ids of any kind, and leaves the edges in
/// a scratch file, with integer ids, and a census of those. Ids are integers until one is not; the
/// edges so far then pass through the dictionary too, so the input is read only once.
class EdgeCollector final : public RecordSink {
 public:
  /// The census or the dictionary has `memory` bytes.
  EdgeCollector(Workspace& workspace, uint64_t memory, IdReading id_reading);

  void preview_edges(const RecordBatch& batch) override;
  void add_edges(const RecordBatch& batch) override;
  void add_vertices(const RecordBatch& batch) override;
  void declare_vertices(Id first, uint64_t count) override;

  /// For collectors that each have a share of one graph. Before `finish`, it makes this one read
  /// its ids as all do, and returns their type. `of_all` joins what all of them have found.
  IdType agree_on_ids(const std::function<IdKinds(IdKinds)>& of_all);

  /// Sets the id type and the edge types of `builder`, and writes any text ids.
  void finish(StoreBuilder& builder);

  // Complete after `finish`.
  std::unique_ptr<EdgeSpill> edges;
  std::unique_ptr<IdCensus> census;
  LocalityGauge locality;

 private:
  /// Turns to text if the ids of `batch` cannot be integers beside the earlier ones.
  void admit(const RecordBatch& batch);
  void turn_to_text();
  /// Throws `InputError` if the ids must be integers.
  void allow_both_signs() const;
  /// Valid until the next call.
  std::span<const Id> tickets_of(const RecordBatch& batch);
  void for_each_lone_id(const std::function<void(std::span<const Id>)>& visit) const;

  Workspace& workspace_;
  uint64_t memory_;
  IdReading id_reading_;
  std::shared_mutex turning_;            // To text, while other threads preview their batches.
  std::optional<IdType> top_bit_means_;  // Once an integer id has had its top bit set.
  std::optional<Dictionary> dictionary_;
  std::vector<Id> tickets_;
  // Vertices with integer ids that were listed or declared.
  Spill<Id> listed_;
  std::map<Id, uint64_t> declared_;
  EdgeTypes types_;
};

}  // namespace windrow
