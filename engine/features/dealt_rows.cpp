#include "windrow/engine/features/dealt_rows.h"

#include "windrow/engine/distributed/collectives.h"
#include "windrow/storage/store/column.h"

namespace windrow {

namespace {

/// Passes the vertices in ascending order of id, and says who owns each.
class OwnersById {
 public:
  explicit OwnersById(const Engine& engine)
      : ownership_(*engine.placement().ownership()),
        vertices_(engine.workspace(), engine.reader().named_store(), StoreFile::kVertices) {}

  size_t next() { return ownership_.owner(static_cast<Vertex>(vertices_.next())); }

 private:
  const Ownership& ownership_;
  ColumnReader<uint64_t> vertices_;
};

/// The rows wait in a scratch file, so that no rank has to take some while it sends others.
class DealtRows final : public RowInput {
 public:
  DealtRows(Engine& engine, const std::string& path, std::optional<size_t> value_size)
      : rows_(engine.workspace()) {
    std::optional<NpyRows> file;
    if (engine.placement().is_first_rank()) file.emplace(engine, path, value_size);
    shape_ = from_first_rank(engine, file ? file->shape() : RowShape{});
    file ? deal(engine, *file) : receive(engine);
  }

  [[nodiscard]] RowShape shape() const override { return shape_; }
  const std::byte* read(const IdWindow& window, std::byte* /*staging*/,
                        std::byte* spare) const override {
    rows_.read(window.id_indexes.begin * shape_.bytes(),
               {spare, window.id_indexes.size() * shape_.bytes()});
    return spare;
  }

 private:
  void deal(Engine& engine, const NpyRows& file) {
    auto streams = streams_of<OutStream>(*engine.placement().cluster());
    OwnersById owners(engine);
    Packer own;
    OrderedRows dealer(shape_, [&](Bytes rows) {
      for (; !rows.empty(); rows = rows.subspan(shape_.bytes())) {
        if (const size_t owner = owners.next(); owner != 0) {
          streams[owner].write(rows.first(shape_.bytes()));
        } else if (own.put_bytes(rows.first(shape_.bytes())).blob.size() >= Cluster::kMessageSize) {
          rows_.append(own.take());
        }
      }
    });
    engine.workspace().progress->begin("sending features", engine.vertex_count(),
                                       Progress::Unit::kVertices);
    engine.placement().alone([&] { map_rows(engine, {&file}, {&dealer}); });
    rows_.append(own.take());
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
  if (!engine.placement().is_first_rank()) {
    OutStream stream(*engine.placement().cluster(), 0);
    fill_into([&](Bytes rows) { stream.write(rows); });
    return stream.flush();
  }
  auto streams = streams_of<InStream>(*engine.placement().cluster());
  OwnersById owners(engine);
  Blob foreign(shape.bytes());
  Vertex left = engine.vertex_count();
  const auto take_up_to_own = [&] {
    while (left > 0) {
      --left;
      const size_t owner = owners.next();
      if (owner == 0) return;
      streams[owner].read(foreign);
      take(foreign);
    }
  };
  fill_into([&](Bytes rows) {
    for (; !rows.empty(); rows = rows.subspan(shape.bytes())) {
      take_up_to_own();
      take(rows.first(shape.bytes()));
    }
  });
  take_up_to_own();
}

}  // namespace windrow
