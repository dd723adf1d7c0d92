#include "windrow/engine/queries/vertex_tables.h"

#include <cmath>
#include <mutex>
#include <numeric>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// Keys that go to a directory at once.
constexpr size_t kKeysAtOnce = 1 << 15;
/// How many keys ahead to prefetch.
constexpr size_t kKeysAhead = 32;

template <class Stored, class T>
VertexArray<T> load_vertex_column(Engine& engine, const Store& store, StoreFile which,
                                  size_t size) {
  auto values = engine.memory().allocate<T>(size);
  read_column<Stored>(engine.workspace(), store, which, values.span());
  return values;
}

/// Calls `take(i, value)` for each key.
template <class Take>
void look_up_each(const VertexDirectory& directory, VertexDirectory::Fact fact,
                  std::span<const Vertex> keys, const Take& take) {
  std::vector<uint64_t> values;
  for (size_t first = 0; first < keys.size(); first += values.size()) {
    values.resize(std::min(kKeysAtOnce, keys.size() - first));
    directory.look_up(fact, keys.subspan(first, values.size()), values);
    for (size_t i = 0; i < values.size(); ++i) take(first + i, values[i]);
  }
}

}  // namespace

VertexArray<Vertex> load_id_indexes(Engine& engine) {
  return load_vertex_column<uint64_t, Vertex>(engine, engine.reader().named_store(),
                                              StoreFile::kIdIndexes, engine.vertex_count());
}

VertexArray<Vertex> load_vertices(Engine& engine) {
  const Store& store = engine.reader().named_store();
  return load_vertex_column<uint64_t, Vertex>(
      engine, store, StoreFile::kVertices,
      store.manifest().is_divided() ? store.manifest().membership->core : engine.vertex_count());
}

VertexArray<uint32_t> load_degrees(Engine& engine) {
  return load_vertex_column<uint64_t, uint32_t>(engine, engine.reader().store(),
                                                StoreFile::kDegrees, engine.vertex_count());
}

VertexTable::VertexTable(Engine& engine, VertexDirectory::Fact fact,
                         VertexArray<Vertex> (*load)(Engine&))
    : directory_(engine.placement().directory()),
      fact_(fact),
      values_(directory_ == nullptr ? load(engine) : VertexArray<Vertex>()) {}

VertexTable VertexTable::id_indexes(Engine& engine) {
  return {engine, VertexDirectory::Fact::kIdIndex, load_id_indexes};
}

VertexTable VertexTable::vertices(Engine& engine) {
  return {engine, VertexDirectory::Fact::kVertex, load_vertices};
}

VertexTable VertexTable::degrees(Engine& engine) {
  return {engine, VertexDirectory::Fact::kDegree, load_degrees};
}

void VertexTable::translate(std::span<Vertex> keys) const {
  if (directory_ != nullptr) {
    return look_up_each(*directory_, fact_, keys,
                        [&](size_t i, uint64_t value) { keys[i] = static_cast<Vertex>(value); });
  }
  for (size_t i = 0; i < keys.size(); ++i) {
    if (i + kKeysAhead < keys.size()) prefetch(values_.data(), keys[i + kKeysAhead]);
    if (keys[i] != kNoVertex) keys[i] = values_[keys[i]];
  }
}

OutWeights::OutWeights(Engine& engine, const std::string& program)
    : program_(program),
      fact_(engine.weighted() ? VertexDirectory::Fact::kOutWeight : VertexDirectory::Fact::kDegree),
      directory_(engine.placement().directory()) {
  engine.require_nonnegative_weights(program);
  if (is_remote()) return;
  if (weighted()) {
    sums_ = load_vertex_column<double, double>(engine, engine.reader().store(),
                                               StoreFile::kWeightedDegrees, engine.vertex_count());
    check_sums(sums_.span());
  } else {
    count_edges(engine, {});
  }
}

void OutWeights::check_sums(std::span<const double> sums) const {
  if (!std::ranges::all_of(sums, [](double sum) { return sum == 0 || std::isnormal(sum); }))
    throw InputError("the weights are too large or too small for the sums of " + program_ +
                     "; rescale them, or pass " + switch_on("unweighted"));
}

void OutWeights::count_edges(Engine& engine, std::span<const double> sums) {
  degrees_ = engine.vertex_array<uint16_t>();
  std::mutex mutex;
  ColumnBlocks<uint64_t>(engine.workspace(), engine.reader().store(), StoreFile::kDegrees)
      .for_each([&](size_t, Vertex vertex, std::span<const uint64_t> degrees) {
        for (uint64_t degree : degrees) {
          if (!sums.empty() && sums[vertex] == 0) degree = 0;
          if (degree >= UINT16_MAX) {
            const std::lock_guard lock(mutex);
            hub_degrees_[vertex] = degree;
          }
          degrees_[vertex++] = static_cast<uint16_t>(std::min<uint64_t>(degree, UINT16_MAX));
        }
      });
}

OutWeights OutWeights::as_degrees(Engine& engine) const {
  OutWeights degrees(*this, VertexDirectory::Fact::kUsableDegree, engine.placement().directory());
  if (!degrees.is_remote()) {
    degrees.count_edges(engine, sums_.span());
  } else if (!is_remote()) {
    return degrees.fetch_all(engine);
  }
  return degrees;
}

OutWeights OutWeights::fetch_all(Engine& engine) const {
  engine.memory().require(program_ + " over most of the graph", {sizeof(double)});
  OutWeights all(*this, fact_, nullptr);
  all.sums_ = engine.vertex_array<double>();
  std::vector<Vertex> vertices;
  for (size_t first = 0; first < all.sums_.size(); first += vertices.size()) {
    vertices.resize(std::min(kKeysAtOnce, all.sums_.size() - first));
    std::iota(vertices.begin(), vertices.end(), first);
    gather(vertices, all.sums_.span().subspan(first, vertices.size()));
  }
  return all;
}

void OutWeights::gather(std::span<const Vertex> vertices, std::span<double> values) const {
  if (is_remote()) {
    look_up_each(*directory_, fact_, vertices, [&](size_t i, uint64_t value) {
      values[i] = weighted() ? std::bit_cast<double>(value) : static_cast<double>(value);
    });
    if (weighted()) check_sums(values);
    return;
  }
  for (size_t i = 0; i < vertices.size(); ++i) {
    if (i + kKeysAhead < vertices.size()) prefetch(vertices[i + kKeysAhead]);
    values[i] = (*this)[vertices[i]];
  }
}

double OutWeights::ask_for(Vertex vertex) const {
  double value = 0;
  gather({&vertex, 1}, {&value, 1});
  return value;
}

double OutWeights::Cursor::move_to(Vertex vertex) {
  while (vertices_[next_] != vertex) ++next_;
  if (next_ >= values_.size()) {
    vertices_ = vertices_.subspan(std::exchange(next_, 0));
    values_.resize(std::min(kKeysAtOnce, vertices_.size()));
    table_.gather(vertices_.first(values_.size()), values_);
  }
  return values_[next_];
}

void require_tables(Engine& engine, const std::string& program, const VertexMemory& need) {
  if (engine.placement().directory() == nullptr) engine.memory().require(program, need);
}

}  // namespace windrow
