#include "windrow/engine/features/dealt_rows.h"

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/distributed/owned_runs.h"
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
    RunPoster poster(own, 0);
    for_each_own_row(engine, false, [&](const IdRowReader& rows) { poster.add(rows.id_index()); });
    poster.finish();
    own.deliver(cluster, [&](PostingReaders& readers) {
      if (cluster.rank() != 0) return;
      std::vector<OwnedRun> held;
      merge_owned_runs(readers, engine.whole_vertex_count(), [&](Interval run, size_t owner) {
        held.push_back({run, static_cast<uint32_t>(owner)});
        if (held.size() == kBlockSize) runs_.append(std::exchange(held, {}));
      });
      runs_.append(held);
    });
  }

  /// Passes the next id indexes that have one owner, and at most `most` of them.
  OwnedRun take(uint64_t most) {
    const OwnedRun run = *reader_.peek();
    const Vertex begin = end_;
    end_ = static_cast<Vertex>(std::min<uint64_t>(begin + most, run.id_indexes.end));
    if (end_ == run.id_indexes.end) reader_.pop();
    return {{begin, end_}, run.owner};
  }
  /// Whether id indexes are left, and the next belongs to another rank than 0.
  bool is_at_foreign() { return reader_.peek() != nullptr && reader_.peek()->owner != 0; }

 private:
  Spill<OwnedRun> runs_;
  SpillReader<OwnedRun> reader_{runs_};
  Vertex end_ = 0;  // Of those that were passed.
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
