#include "windrow/engine/features/dealt_rows.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/network/postings.h"
#include "windrow/storage/input/features/feature_table.h"

namespace windrow {

namespace {

/// Consecutive id indexes that one rank owns.
struct OwnedRun {
  Interval id_indexes;
  uint32_t owner = 0;
};

/// Collective. On rank 0 it then passes the runs of all ranks, in ascending order.
class OwnersById {
 public:
  explicit OwnersById(Engine& engine) : runs_(engine.workspace()) {
    Cluster& cluster = *engine.placement().cluster();
    Postings own(engine.workspace(), cluster, 1);
    Interval run;
    for_each_own_row(engine, false, [&](const IdRowReader& rows) {
      if (rows.id_index() != run.end && run.size() > 0) own.put(0, run);
      run = {rows.id_index() == run.end ? run.begin : rows.id_index(), rows.id_index() + 1};
    });
    if (run.size() > 0) own.put(0, run);
    own.deliver(cluster, [&](PostingReaders& readers) {
      if (cluster.rank() != 0) return;
      Vertex end = 0;
      readers.merge<Vertex>([&](size_t peer, Vertex begin) {
        expect_well_formed(begin == std::exchange(end, readers.from[peer].get<Vertex>()));
        held_.push_back({{begin, end}, static_cast<uint32_t>(peer)});
        if (held_.size() == kBlockSize) runs_.append(std::exchange(held_, {}));
      });
      expect_well_formed(end == engine.whole_vertex_count());
      runs_.append(std::exchange(held_, {}));
    });
  }

  /// Passes the next id indexes that have one owner, and at most `most` of them.
  OwnedRun take(uint64_t most) {
    Interval& rest = next().id_indexes;
    const auto end = static_cast<Vertex>(rest.begin + std::min<uint64_t>(most, rest.size()));
    return {{std::exchange(rest.begin, end), end}, held_[place_].owner};
  }
  /// Whether id indexes are left, and the next belongs to another rank than 0.
  bool is_at_foreign() { return next().owner != 0; }

 private:
  OwnedRun& next() {
    if (place_ < held_.size() && held_[place_].id_indexes.size() == 0) ++place_;
    if (place_ < held_.size()) return held_[place_];
    held_.resize(std::min<uint64_t>(kBlockSize, runs_.size() - read_));
    runs_.read(std::exchange(read_, read_ + held_.size()), held_);
    if (held_.empty()) held_.emplace_back();
    return held_[place_ = 0];
  }

  Spill<OwnedRun> runs_;
  std::vector<OwnedRun> held_;
  uint64_t read_ = 0;
  size_t place_ = 0;
};

/// The rows wait in a scratch file, so that no rank has to take some while it sends others.
class DealtRows final : public RowInput {
 public:
  DealtRows(Engine& engine, const std::string& path, std::optional<size_t> value_size)
      : rows_(engine.workspace()) {
    std::optional<NpyRows> file;
    const bool is_first = engine.placement().is_first_rank();
    const auto ids =
        on_any_rank(engine, is_first && is_feature_table(*engine.workspace().files, path))
            ? gather_all_ids(engine)
            : nullptr;
    if (is_first) file.emplace(engine, path, value_size, ids.get());
    shape_ = from_first_rank(engine, file ? file->shape() : RowShape{});
    OwnersById owners(engine);
    file ? deal(engine, *file, owners) : receive(engine);
  }

  [[nodiscard]] RowShape shape() const override { return shape_; }
  const std::byte* read(const IdWindow& window, std::byte* /*staging*/,
                        std::byte* spare) const override {
    rows_.read(window.id_indexes.begin * shape_.bytes(),
               {spare, window.id_indexes.size() * shape_.bytes()});
    return spare;
  }

 private:
  void deal(Engine& engine, const NpyRows& file, OwnersById& owners) {
    auto streams = streams_of<OutStream>(*engine.placement().cluster());
    const Vertex total = engine.whole_vertex_count();
    const size_t stored = shape_.columns * file.widest_value();
    const uint64_t window =
        std::max<uint64_t>(engine.memory().grant({Priority::kMajor, 8 * kMiB}) / (3 * stored), 1);
    const auto staging = engine.memory().allocate<std::byte>(window * stored + 2 * kSectorSize);
    const auto spare = engine.memory().allocate<std::byte>(window * shape_.bytes());
    const auto own = engine.memory().allocate<std::byte>(spare.size());
    Progress& progress = *engine.workspace().progress;
    progress.begin("sending features", total, Progress::Unit::kVertices);
    for (Interval rows; rows.end < total; progress.advance(rows.size())) {
      check_interrupt();
      rows = {rows.end, static_cast<Vertex>(std::min<uint64_t>(rows.end + window, total))};
      file.begin_read(rows, staging.data());
      Bytes rest(file.read({rows, {}}, staging.data(), spare.data()), rows.size() * shape_.bytes());
      std::byte* kept = own.data();
      while (!rest.empty()) {
        const OwnedRun run = owners.take(rest.size() / shape_.bytes());
        const Bytes some = rest.first(run.id_indexes.size() * shape_.bytes());
        run.owner == 0 ? void(kept = std::ranges::copy(some, kept).out)
                       : streams[run.owner].write(some);
        rest = rest.subspan(some.size());
      }
      rows_.append({own.data(), kept});
    }
    for (OutStream& stream : streams) stream.flush();
  }

  void receive(Engine& engine) {
    while (rows_.size() < engine.placement().owned_count() * shape_.bytes())
      rows_.append(engine.placement().cluster()->receive(0));
  }

  RowShape shape_;
  Spill<std::byte> rows_;
};

}  // namespace

std::unique_ptr<RowInput> open_rows(Engine& engine, const std::string& path,
                                    std::optional<size_t> value_size) {
  if (!engine.placement().is_spread()) return std::make_unique<NpyRows>(engine, path, value_size);
  return std::make_unique<DealtRows>(engine, path, value_size);
}

void collect_rows(Engine& engine, RowShape shape, const std::function<void(RowOutput&)>& fill,
                  const std::function<void(Bytes)>& take) {
  const auto fill_into = [&](const std::function<void(Bytes)>& sink) {
    OrderedRows output(shape, sink);
    fill(output);
  };
  if (!engine.placement().is_spread()) return fill_into(take);
  OwnersById owners(engine);
  if (!engine.placement().is_first_rank()) {
    OutStream stream(*engine.placement().cluster(), 0);
    fill_into([&](Bytes rows) { stream.write(rows); });
    return stream.flush();
  }
  auto streams = streams_of<InStream>(*engine.placement().cluster());
  const size_t window = divide_up(Cluster::kMessageSize, shape.bytes());
  Blob foreign;
  const auto take_foreign = [&] {
    while (owners.is_at_foreign()) {
      const OwnedRun run = owners.take(window);
      foreign.resize(run.id_indexes.size() * shape.bytes());
      streams[run.owner].read(foreign);
      take(foreign);
    }
  };
  fill_into([&](Bytes rows) {
    while (!rows.empty()) {
      take_foreign();
      const size_t size =
          owners.take(rows.size() / shape.bytes()).id_indexes.size() * shape.bytes();
      take(rows.first(size));
      rows = rows.subspan(size);
    }
  });
  take_foreign();
}

}  // namespace windrow
