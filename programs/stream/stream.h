#pragma once

#include <mutex>

#include "windrow/engine/live/expiry.h"
#include "windrow/programs/stream/latencies.h"
#include "windrow/programs/stream/live_embeddings.h"
#include "windrow/programs/stream/store_journal.h"
#include "windrow/programs/stream/stream_checkpoint.h"
#include "windrow/storage/input/events/event_file.h"
#include "windrow/storage/input/features/feature_table.h"

namespace windrow {

struct StreamOptions {
  std::string features;
  /// The longest that an event waits for others before it is worked in. 0: it does not. If events
  /// have times, this is the length of a window in their time.
  double window = 0;
  EventOptions reading = {};
  CheckpointOptions checkpoint = {};
  /// The lines of the stream that come before the input.
  uint64_t offset = 0;
  Cluster* cluster = nullptr;
  /// State past this is paged, even where it would fit.
  uint64_t largest_state = UINT64_MAX;
  /// An edge is deleted this long after it was last added, in the events' time. 0: never.
  double expire = 0;
  /// Write the events into the store: before each checkpoint, and at the end of an input.
  bool commit = false;

  /// Throws `UsageError`.
  void check() const;
};

/// Some vertices' embeddings, as they were after `offset` lines.
struct Embeddings {
  uint64_t offset = 0;
  size_t columns = 0;
  std::vector<Id> ids = {};  ///< Or else the next, as the graph's ids are.
  std::vector<std::string> texts = {};
  std::vector<uint8_t> exist = {};
  std::vector<float> values = {};  ///< NaN for a vertex that does not exist.
};
using EmbeddingSink = std::function<void(const Embeddings&)>;

/// What `Stream::follow` calls. It reads nothing meanwhile, and lookups go on.
struct StreamHooks {
  EmbeddingSink changed = {};
  /// Gets the place, the cause and the remedy.
  std::function<void(const std::string&)> bad_event = {};
  /// At every `labels_in_batch`th label, with all embeddings current.
  std::function<void()> batch_ended = {};
  uint64_t labels_in_batch = 1;
};

struct StreamLog {
  uint64_t events = 0;
  uint64_t bad_events = 0;
  uint64_t windows = 0;
  uint64_t changes = 0;  ///< Of embeddings.
  double seconds = 0;    ///< In `follow`.
  Latencies latencies;   ///< From reading an event until its changes have been passed on.
};

/// Keeps the embeddings of a graph current while events change it.
/// `look_up` and `offset` are thread-safe; the rest is for one thread.
class Stream {
 public:
  /// Loads the graph, from the store or a checkpoint, and computes all embeddings. On several ranks
  /// this is rank 0, and the others have a `RankWorker`.
  Stream(Workspace& workspace, const Store& store, const std::shared_ptr<const Model>& model,
         StreamOptions options);

  [[nodiscard]] bool resumed() const { return resumed_; }
  [[nodiscard]] IdType id_type() const { return kind_.id_type; }
  /// The lines that the embeddings reflect.
  [[nodiscard]] uint64_t offset() const { return settled_offset_; }
  [[nodiscard]] const StreamLog& log() const { return log_; }
  [[nodiscard]] const LiveEmbeddings& state() const { return state_; }
  [[nodiscard]] bool has_paged() const { return pool_.has_paged(); }

  /// Takes the next lines of the stream, to their end; then it settles and checkpoints. Those that
  /// a checkpoint has counted are passed over.
  void follow(LineSource& lines, const StreamHooks& hooks);
  /// How many of the next lines a checkpoint has counted already.
  [[nodiscard]] uint64_t lines_to_pass() const { return position_.offset - replay_.offset; }
  /// Throws `InputError` if there are any.
  void require_caught_up() const;
  /// Ends the call that the other ranks are in.
  void release_ranks();

  /// By ids as they are written.
  Embeddings look_up(std::span<const std::string> ids);
  /// Passes on all, in ascending order of id, after telling `counted` how many they are.
  void read_all(const EmbeddingSink& sink, const std::function<void(uint64_t)>& counted = {});

  /// Rebuilds the aggregators for another model. In `follow`, all embeddings then count as changed.
  void set_model(std::shared_ptr<const Model> model);
  /// See `write_snapshot`, or on several ranks `SnapshotPart`.
  void save_snapshot(const std::string& folder);

 private:
  using Turn = std::unique_lock<std::mutex>;
  /// Events that were read at about the same time.
  struct Arrival {
    double time;
    uint64_t events;
  };

  /// Waits for the state. The thread that follows lets the others go first.
  Turn take_turn();
  void yield(Turn& turn);
  /// After an error halfway through a change, the state is of no use.
  template <class Change>
  void changing(const Change& change);

  /// Returns whether it ends a batch of labels.
  bool take_line(std::string_view line, uint64_t number, const LineSource& lines,
                 const StreamHooks& hooks, Turn& turn);
  /// Ends a window of the events' time, if this is past it, and deletes what has expired.
  void pass_time(double time, const StreamHooks& hooks, Turn& turn);
  void expire_until(double time);
  void apply(const Event& event);
  [[nodiscard]] StreamExtras extras();
  void save();
  std::optional<Vertex> vertex_named(std::string_view id);
  void pass_over(std::string_view line, const LineSource& lines);
  void note_arrival();
  /// Unless each event's changes are passed on, the next events gather for about as long as this
  /// step took. So a hub's edges are not followed again for every event.
  void note_slow_step(const StreamHooks& hooks, uint64_t edges);
  [[nodiscard]] double time_left() const;
  /// With `lines_behind`, the last lines have not been worked in.
  void settle(const StreamHooks& hooks, Turn& turn, uint64_t lines_behind = 0);
  void append(Embeddings& to, std::optional<Vertex> vertex, bool named);

  Workspace& workspace_;
  Manifest kind_;
  StreamOptions options_;
  StreamCheckpoint checkpoint_;
  std::optional<FeaturePath> features_;  // Until they are loaded.
  PagePool pool_;
  LiveEmbeddings state_;
  std::optional<Expiry> expiry_;
  std::optional<StoreJournal> journal_;
  double time_ = -HUGE_VAL;  // The latest of any event.
  std::optional<EventParser> parser_;
  EventParser id_reader_;
  bool resumed_ = false;
  bool broken_ = false;

  StreamPosition position_;
  StreamPosition replay_;  // Behind `position_` while lines are passed over.
  std::atomic<uint64_t> settled_offset_ = 0;
  Stopwatch clock_;
  double rests_until_ = 0;
  uint64_t slow_edges_ = 0;
  std::vector<Arrival> arrivals_;
  Embeddings changes_;
  StreamLog log_;

  std::mutex mutex_;
  std::atomic<int> waiting_ = 0;
};

}  // namespace windrow
