#pragma once

#include <bit>

#include "windrow/storage/input/events/event.h"
#include "windrow/storage/input/events/plain_events.h"
#include "windrow/storage/sharder/edge_spill.h"
#include "windrow/storage/sharder/numbering.h"
#include "windrow/storage/sharder/text/dictionary.h"

namespace windrow {

/// Changes travel through the sharder's steps as weighted edges. One that adds an edge has its
/// weight; the others have the bits of one of these NaNs, which no weight has.
enum class Step : uint64_t {
  kDelete = 0x7ffc000000000001,
  kClear,  ///< Deletes the edges of a vertex that goes, or that gets another number.
  kAddVertex,
  kDeleteVertex,
};

constexpr bool is_step(uint64_t bits, Step step) { return bits == static_cast<uint64_t>(step); }

/// A batch of events in scratch files.
class ChangeBatch {
 public:
  // What a batch does to an id; flags above the 32 bits of a vertex.
  static constexpr uint64_t kExists = uint64_t{1} << 32;   ///< It is added, after any deletion.
  static constexpr uint64_t kDeleted = uint64_t{1} << 33;  ///< At some time.

  ChangeBatch(Workspace& workspace, const Manifest& graph);

  void add(const Event& event);
  /// Thread-safe.
  void preview(const PlainEvents& events) { count_ids(events.ends, events.weights, true); }
  void add_previewed(const PlainEvents& events);
  /// Ends the adding. Text ids become their id indexes among `texts`.
  void finish();

  // Complete after `finish`.
  /// Steps on edges, in order, without those that the deletion of a vertex makes void.
  std::unique_ptr<EdgeSpill> steps;
  /// Every id of the batch, with its flags for a value.
  std::unique_ptr<VertexList> ids;
  ScratchStoreBuilder texts;

 private:
  struct Piece {
    std::vector<Id> ends;
    std::vector<double> steps;
    std::vector<EdgeType> types;
    std::string text;
  };

  void push(const Event& event, double step);
  void flush();
  void start_counting();
  /// With `plain`, any NaN deletes.
  void count_ids(std::span<const Id> ends, std::span<const double> weights, bool plain);
  /// For a batch with text ids or with steps on vertices, which could not be counted as it came.
  void count_again(std::span<const KeyValue> deletions);
  [[nodiscard]] std::unique_ptr<EdgeSpill> make_spill() const;
  /// Calls `visit(position of the first, piece)`.
  void read_steps(const std::function<void(uint64_t, const Piece&)>& visit) const;
  /// The deleted ids, ascending, with the position of their last deletion.
  [[nodiscard]] Buffer<KeyValue> find_deletions();
  void list_ids(std::span<const KeyValue> deletions);

  Workspace& workspace_;
  size_t types_;
  std::optional<Dictionary> dictionary_;
  Piece held_;
  /// Of the ids that are only named, and of those that are added.
  std::array<std::optional<IdCensus>, 2> censuses_;
  std::mutex census_mutex_;
  uint64_t vertex_steps_ = 0;
  uint64_t vertex_deletions_ = 0;
};

}  // namespace windrow
