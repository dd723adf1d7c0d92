#include "windrow/programs/stream/stream.h"

#include <fmt/core.h>

#include <thread>

#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/engine/live/snapshot.h"
#include "windrow/storage/format/checksum.h"

namespace windrow {
namespace {

/// A step that follows more edges than this has met a hub.
constexpr uint64_t kManyEdges = 4096;
/// About what following an edge takes.
constexpr double kSecondsForEdge = 1e-7;

bool is_full(const Embeddings& batch) {
  return batch.values.size() >= 64 * kKiB || batch.texts.size() >= 128;
}

void empty(Embeddings& batch) {
  batch.ids.clear();
  batch.texts.clear();
  batch.exist.clear();
  batch.values.clear();
}

void advance(StreamPosition& position, std::string_view line) {
  ++position.offset;
  position.digest = checksum(std::as_bytes(std::span(line)), position.digest);
}

/// A table is copied before the pool takes the memory. A checkpoint has features of its own.
std::optional<FeaturePath> features_to_load(Workspace& workspace, const Store& store,
                                            const StreamOptions& options,
                                            const StreamCheckpoint& checkpoint) {
  if (checkpoint.exists()) return std::nullopt;
  return FeaturePath(workspace, store, options.features);
}

StreamOptions checked(StreamOptions options) {
  options.check();
  return options;
}

}  // namespace

void StreamOptions::check() const {
  if (!(window >= 0 && std::isfinite(window)))
    throw UsageError(option("window") + " must be 0 or more seconds");
  if (!(expire >= 0 && std::isfinite(expire)))
    throw UsageError(option("expire") + " must be 0 or more seconds");
  if (expire > 0 && reading.time.empty())
    throw UsageError(option("expire") + " needs the events' times; name their column with " +
                     option("time"));
  if (reading.time == "0" || reading.time.starts_with('-'))
    throw UsageError(option("time") + " is a column's name, or its number from 1");
  checkpoint.check();
}

Stream::Stream(Workspace& workspace, const Store& store, const std::shared_ptr<const Model>& model,
               StreamOptions options)
    : workspace_(workspace),
      kind_(store.manifest()),
      options_(checked(std::move(options))),
      checkpoint_(workspace, options_.checkpoint),
      features_(features_to_load(workspace, store, options_, checkpoint_)),
      pool_(pool_for_stream(workspace, *model, options_.largest_state)),
      state_(pool_, kind_, !options_.reading.unweighted, model, options_.cluster),
      id_reader_(kind_, {}, *workspace.progress) {
  if (kind_.membership)
    throw StoreError(store.path() +
                     ": this is a part of a graph; a stream splits the whole store itself");
  check_weights(*model, kind_.weighted && !options_.reading.unweighted, *workspace.progress);
  replay_ = position_ = {options_.offset, options_.offset};
  if (options_.expire > 0) expiry_.emplace(pool_, state_.graph);
  if (options_.commit) journal_.emplace(workspace, store.path(), kind_);
  if (const auto restored = checkpoint_.restore(state_.graph, extras())) {
    resumed_ = true;
    position_ = *restored;
    if (options_.offset > position_.offset) {
      throw InputError(
          fmt::format("the checkpoint is at offset {}, so an input that starts at {} would leave "
                      "events out; replay it from there",
                      position_.offset, options_.offset));
    }
  } else {
    const NpyMatrix features(workspace, features_->npy, false);
    features_.reset();
    features.require_rows(kind_.vertices);
    require_columns(*model, features.columns());
    state_.graph.load(workspace, store, features);
  }
  workspace.progress->begin("computing all embeddings", 0, Progress::Unit::kVertices);
  state_.build();
  state_.changed.clear();
  settled_offset_ = position_.offset;
  // Once the store has changed, only a checkpoint has the graph that the features belong to.
  if (journal_) save();
}

StreamExtras Stream::extras() {
  const bool has_times = !options_.reading.time.empty();
  return {fmt::format("{}{}{}", has_times ? ", times" : "", expiry_ ? ", expire" : "",
                      journal_ ? ", commit" : ""),
          [this, has_times](Archive& archive) {
            if (has_times) persist(archive, time_);
            if (expiry_) expiry_->persist(archive);
            if (journal_) journal_->persist(archive);
          },
          journal_.has_value()};
}

// The store comes first, so that it never lacks what a checkpoint has counted.
void Stream::save() {
  changing([&] { state_.graph.catch_up(); });
  checkpoint_.save(state_.graph, position_, extras(), [&] {
    if (journal_) changing([&] { journal_->commit(position_); });
  });
}

Stream::Turn Stream::take_turn() {
  ++waiting_;
  Turn turn(mutex_);
  --waiting_;
  if (broken_)
    throw Error(
        "an earlier error or interrupt left the stream unfinished; start it again, from its "
        "checkpoint");
  return turn;
}

void Stream::yield(Turn& turn) {
  if (waiting_.load(std::memory_order_relaxed) == 0) return;
  turn.unlock();
  std::this_thread::yield();
  turn.lock();
}

template <class Change>
void Stream::changing(const Change& change) {
  try {
    change();
  } catch (const InputError&) {
    throw;
  } catch (const std::exception&) {
    broken_ = true;
    throw;
  }
}

void Stream::append(Embeddings& to, std::optional<Vertex> vertex, bool named) {
  if (named) {
    const VertexName name = state_.graph.names.name_of(*vertex);
    kind_.id_type == IdType::kText ? void(to.texts.emplace_back(name.text))
                                   : to.ids.push_back(name.id);
  }
  to.offset = settled_offset_;
  to.columns = state_.columns();
  const float* values = vertex ? state_.embedding_of(*vertex) : nullptr;
  to.exist.push_back(values != nullptr ? 1 : 0);
  if (values != nullptr) {
    to.values.insert(to.values.end(), values, values + to.columns);
  } else {
    to.values.resize(to.values.size() + to.columns, NAN);
  }
}

void Stream::settle(const StreamHooks& hooks, Turn& turn, uint64_t lines_behind) {
  const uint64_t followed = state_.followed_edges();
  changing([&] { state_.settle(); });
  const bool slow = state_.followed_edges() - followed > kManyEdges;
  rests_until_ = 0;
  settled_offset_ = position_.offset - lines_behind;
  empty(changes_);
  for (uint64_t i = 0; hooks.changed && i < state_.changed.size(); ++i) {
    append(changes_, state_.changed[i], true);
    if (!is_full(changes_) && i + 1 < state_.changed.size()) continue;
    turn.unlock();
    hooks.changed(changes_);
    turn.lock();
    empty(changes_);
  }
  log_.changes += state_.changed.size();
  state_.changed.clear();
  if (arrivals_.empty()) return;
  ++log_.windows;
  const double now = clock_.seconds();
  if (slow) note_slow_step(hooks, state_.followed_edges() - followed);
  for (const Arrival& arrival : arrivals_) log_.latencies.add(now - arrival.time, arrival.events);
  arrivals_.clear();
}

void Stream::note_slow_step(const StreamHooks& hooks, uint64_t edges) {
  if (!hooks.changed)
    rests_until_ = clock_.seconds() + kSecondsForEdge * static_cast<double>(edges);
  constexpr uint64_t kPatience = 100'000'000;
  const bool told = std::exchange(slow_edges_, slow_edges_ + edges) > kPatience;
  if (!told && slow_edges_ > kPatience && hooks.changed && options_.window == 0)
    workspace_.progress->note("single events keep changing the neighbourhoods of hubs; " +
                              option("window", "0.1") + " lets events share that work");
}

/// The clock takes a tenth as long as an event in a window, so it is read for every 16th.
void Stream::note_arrival() {
  if (arrivals_.empty() || log_.events % 16 == 0) {
    const double now = clock_.seconds();
    // A window of the events' time can last for any time.
    const double span = options_.reading.time.empty() || arrivals_.empty()
                            ? options_.window
                            : now - arrivals_[0].time;
    if (arrivals_.empty() || now > arrivals_.back().time + span / 1024)
      arrivals_.push_back({now, 0});
  }
  ++arrivals_.back().events;
}

double Stream::time_left() const {
  return arrivals_.empty() || (options_.window > 0 && !options_.reading.time.empty())
             ? HUGE_VAL
             : std::max(arrivals_[0].time + options_.window, rests_until_) - clock_.seconds();
}

void Stream::pass_over(std::string_view line, const LineSource& lines) {
  advance(replay_, line);
  if (replay_.offset == position_.offset && replay_.first == position_.first &&
      replay_.digest != position_.digest) {
    broken_ = true;
    throw InputError(
        fmt::format("{}: its first {} are not those that the checkpoint has counted; replay the "
                    "same events, or pass {} if these come after them",
                    lines.name(), counted(position_.offset - position_.first, "line", "lines"),
                    option("offset", fmt::format("{}", position_.offset))));
  }
}

void Stream::apply(const Event& event) {
  state_.graph.apply(event);
  if (journal_) journal_->add(event, position_);
}

void Stream::expire_until(double time) {
  if (expiry_) expiry_->expire(time - options_.expire, std::bind_front(&Stream::apply, this));
}

void Stream::pass_time(double time, const StreamHooks& hooks, Turn& turn) {
  if (time <= time_) return;
  const double window = options_.window;
  const double end = window > 0 ? (std::floor(time_ / window) + 1) * window : HUGE_VAL;
  if (time >= end) {
    changing([&] { expire_until(end); });
    try {
      settle(hooks, turn, 1);
    } catch (...) {
      // The line has been counted, and its event would be lost.
      if (!turn) turn.lock();
      broken_ = true;
      throw;
    }
  }
  time_ = time;
  changing([&] { expire_until(time); });
}

bool Stream::take_line(std::string_view line, uint64_t number, const LineSource& lines,
                       const StreamHooks& hooks, Turn& turn) {
  const bool counted_before = lines_to_pass() > 0;
  if (counted_before) {
    pass_over(line, lines);
  } else {
    advance(position_, line);
    ++replay_.offset;
    if (journal_ && journal_->contradicts(position_)) {
      broken_ = true;
      throw InputError(fmt::format(
          "{}: its lines up to offset {} are not those that the store has; replay the same events",
          lines.name(), position_.offset));
    }
  }
  Event event;
  try {
    // Even a line that is passed over may be a header, or show the delimiter.
    if (!parse_line(*parser_, line, event) || counted_before) return false;
    const bool adds = event.is_edge() && event.kind != Event::Kind::kDeleteEdge;
    if (adds && !event.time && !options_.reading.time.empty())
      throw Fault{"the edge has no time", "add it, or fix " + option("time")};
    state_.check(event);
    if (event.time) pass_time(*event.time, hooks, turn);
    note_arrival();
    changing([&] {
      apply(event);
      if (!adds || !expiry_) return;
      expiry_->stamp(event, *event.time);
      expire_until(time_);  // It may have come too late.
    });
  } catch (const Fault& fault) {
    if (counted_before) return false;
    ++log_.bad_events;
    turn.unlock();
    if (hooks.bad_event)
      hooks.bad_event(fmt::format("{}:{}: {}", lines.name(), number, fault.message()));
    turn.lock();
    return false;
  }
  ++log_.events;
  return event.label && !std::isnan(*event.label) &&
         ++position_.labels % hooks.labels_in_batch == 0;
}

void Stream::follow(LineSource& lines, const StreamHooks& hooks) {
  const Stopwatch watch;
  workspace_.progress->begin("streaming", 0, Progress::Unit::kBytes);
  parser_.emplace(kind_, options_.reading, *workspace_.progress, lines.name(),
                  [this](std::string_view id) {
                    changing([&] { state_.graph.catch_up(); });
                    return vertex_named(id).has_value();
                  });
  uint64_t number = 0;
  for (bool goes_on = true; goes_on;) {
    goes_on = lines.wait(time_left());
    Turn turn = take_turn();
    parser_->preview(lines.held());
    while (const auto line = lines.next()) {
      if (take_line(*line, ++number, lines, hooks, turn) && hooks.batch_ended) {
        settle(hooks, turn);
        if (state_.ranks) state_.ranks->tell(Directive::kPause);
        turn.unlock();
        hooks.batch_ended();
        turn = take_turn();
        settle(hooks, turn);
      } else if ((options_.window == 0 && rests_until_ == 0) ||
                 (number % 64 == 0 && time_left() <= 0)) {
        settle(hooks, turn);
      }
      yield(turn);
    }
    if (!goes_on || arrivals_.empty() || time_left() <= 0) settle(hooks, turn);
    if (!goes_on || checkpoint_.is_due()) save();
  }
  log_.seconds += watch.seconds();
}

void Stream::require_caught_up() const {
  if (lines_to_pass() == 0) return;
  throw InputError(fmt::format(
      "the input ended at offset {}, before the checkpoint's {}; replay all events, or pass {} if "
      "these come after them",
      replay_.offset, position_.offset, option("offset", fmt::format("{}", position_.offset))));
}

std::optional<Vertex> Stream::vertex_named(std::string_view id) {
  try {
    return state_.graph.names.find(id_reader_.name_of(id));
  } catch (const Fault&) {
    return std::nullopt;  // No vertex can have such an id.
  }
}

Embeddings Stream::look_up(std::span<const std::string> ids) {
  const Turn turn = take_turn();
  Embeddings found{settled_offset_, state_.columns()};
  for (const std::string& id : ids) append(found, vertex_named(id), false);
  return found;
}

void Stream::read_all(const EmbeddingSink& sink, const std::function<void(uint64_t)>& counted) {
  Turn turn = take_turn();
  changing([&] { state_.settle(); });
  settled_offset_ = position_.offset;
  const VerticesById vertices(workspace_, state_.graph);
  if (counted) counted(vertices.size());
  Embeddings batch{settled_offset_, state_.columns()};
  vertices.for_each([&](Vertex vertex) {
    append(batch, vertex, true);
    if (!is_full(batch)) return;
    turn.unlock();
    sink(batch);
    turn.lock();
    empty(batch);
  });
  turn.unlock();
  sink(batch);
}

void Stream::set_model(std::shared_ptr<const Model> model) {
  const Turn turn = take_turn();
  changing([&] { state_.rebuild(std::move(model)); });
  settled_offset_ = position_.offset;
}

void Stream::save_snapshot(const std::string& folder) {
  const Turn turn = take_turn();
  changing([&] { state_.graph.catch_up(); });
  state_.ranks ? state_.ranks->save_snapshot(workspace_, folder)
               : write_snapshot(workspace_, state_.graph, folder);
}

void Stream::release_ranks() {
  if (!state_.ranks) return;
  const Turn turn = take_turn();
  state_.ranks->tell(Directive::kRelease);
}

}  // namespace windrow
