#include "windrow/engine/features/row_passes.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/parallel.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/features/feature_table.h"
#include "windrow/storage/store/column.h"

namespace windrow {
namespace {

/// One window on its way through a pass.
struct RowLane {
  Buffer<std::byte> memory;
  std::span<IdWindow::Member> members;
  std::vector<std::byte*> stagings;  // Of each input, then one for all outputs.
  std::vector<std::byte*> spares;
  std::vector<std::byte*> outputs;
  std::vector<const std::byte*> results;
  IdWindow window;
};

RowLane make_lane(Engine& engine, size_t rows, const std::vector<const RowInput*>& inputs,
                  const std::vector<RowOutput*>& outputs) {
  RowLane lane;
  lane.stagings.resize(inputs.size() + 1);
  lane.spares.resize(inputs.size());
  lane.outputs.resize(outputs.size());
  std::vector<std::pair<std::byte**, size_t>> places;
  size_t total = round_up(rows * sizeof(IdWindow::Member), kPageSize);
  const auto reserve = [&](std::byte*& place, size_t bytes) {
    places.emplace_back(&place, total);
    total += round_up(bytes, kPageSize);
  };
  for (size_t i = 0; i < inputs.size(); ++i) {
    const RowShape shape = inputs[i]->shape();
    reserve(lane.stagings[i], rows * shape.columns * inputs[i]->widest_value() + 2 * kSectorSize);
    reserve(lane.spares[i], rows * shape.bytes());
  }
  size_t widest = 0;
  for (size_t i = 0; i < outputs.size(); ++i) {
    reserve(lane.outputs[i], rows * outputs[i]->shape().bytes());
    widest = std::max(widest, outputs[i]->shape().bytes());
  }
  reserve(lane.stagings.back(), rows * widest);
  lane.memory = engine.memory().allocate<std::byte>(total);
  for (const auto& [place, offset] : places) *place = lane.memory.data() + offset;
  lane.members = {reinterpret_cast<IdWindow::Member*>(lane.memory.data()), rows};
  return lane;
}

void join_columns(const std::vector<const RowInput*>& inputs,
                  std::span<const std::byte* const> rows, size_t count, std::byte* out) {
  for (size_t row = 0; row < count; ++row) {
    for (size_t i = 0; i < inputs.size(); ++i) {
      const size_t size = inputs[i]->shape().bytes();
      out = std::copy_n(rows[i] + row * size, size, out);
    }
  }
}

}  // namespace

void map_rows(Engine& engine, const std::vector<const RowInput*>& inputs,
              const std::vector<RowOutput*>& outputs, const RowFunction& function) {
  size_t row_cost = sizeof(IdWindow::Member);
  for (const RowInput* input : inputs)
    row_cost += 2 * input->shape().columns * input->widest_value();
  for (const RowOutput* output : outputs) row_cost += 2 * output->shape().bytes();
  // The lane beyond the threads is the one that waits for the disk.
  const size_t workers = engine.workers() + 1;
  const uint64_t wanted = std::min(workers * 16 * kMiB, engine.reader().options().largest_state);
  const uint64_t memory = engine.memory().grant({Priority::kMain, wanted});
  const size_t rows = std::clamp<uint64_t>(
      memory / workers / row_cost, 1, divide_up(engine.placement().owned_count(), workers) + 1);
  std::vector<RowLane> lanes;
  while (lanes.size() < std::clamp<uint64_t>(memory / (rows * row_cost), 1, workers))
    lanes.push_back(make_lane(engine, rows, inputs, outputs));
  ColumnReader<uint64_t> vertices(engine.workspace(), engine.reader().named_store(),
                                  StoreFile::kVertices);

  const Ownership* ownership = engine.placement().ownership();
  Vertex next = 0;
  const auto take = [&](size_t worker) {
    check_interrupt();
    RowLane& lane = lanes[worker];
    const auto count =
        static_cast<Vertex>(std::min<uint64_t>(rows, engine.placement().owned_count() - next));
    if (count == 0) return false;
    for (uint32_t row = 0; row < count;) {
      const auto vertex = static_cast<Vertex>(vertices.next());
      if (ownership != nullptr && !ownership->owns(vertex)) continue;
      lane.members[row] = {ownership != nullptr ? ownership->position(vertex) : vertex, row};
      ++row;
    }
    lane.window = {{next, next + count}, lane.members.first(count)};
    next += count;
    for (size_t i = 0; i < inputs.size(); ++i)
      inputs[i]->begin_read(lane.window.id_indexes, lane.stagings[i]);
    return true;
  };
  const auto work = [&](size_t worker) {
    RowLane& lane = lanes[worker];
    const size_t count = lane.window.id_indexes.size();
    std::ranges::sort(lane.members.first(count), {}, &IdWindow::Member::vertex);
    std::vector<const std::byte*> given(inputs.size());
    for (size_t i = 0; i < inputs.size(); ++i)
      given[i] = inputs[i]->read(lane.window, lane.stagings[i], lane.spares[i]);
    lane.results.assign(lane.outputs.begin(), lane.outputs.end());
    if (function) {
      function(count, given, lane.outputs);
    } else if (inputs.size() > 1) {
      join_columns(inputs, given, count, lane.outputs[0]);
    } else {
      lane.results = given;
    }
    for (size_t i = 0; i < outputs.size(); ++i)
      outputs[i]->write(lane.window, lane.results[i], lane.stagings.back());
  };
  const auto commit = [&](size_t worker) {
    const RowLane& lane = lanes[worker];
    const size_t count = lane.window.id_indexes.size();
    for (size_t i = 0; i < outputs.size(); ++i)
      outputs[i]->end_write({lane.results[i], count * outputs[i]->shape().bytes()});
    engine.workspace().progress->advance(count);
  };
  Pipeline{take, work, commit}.run(lanes.size());
}

static FeaturePath features_as_npy(Engine& engine, const Store& ids, const std::string& path) {
  if (is_feature_table(*engine.workspace().files, path)) engine.memory().empty_caches();
  return {engine.workspace(), ids, path};
}

NpyRows::NpyRows(Engine& engine, const std::string& path, std::optional<size_t> value_size,
                 const Store* ids)
    : file_(
          engine.workspace(),
          features_as_npy(engine, ids != nullptr ? *ids : engine.reader().named_store(), path).npy,
          engine.reader().options().io.mode == IoMode::kDirect),
      value_size_(value_size.value_or(std::max(file_.header().width, sizeof(float)))) {
  file_.require_rows(engine.whole_vertex_count());
}

NpyRows::NpyRows(Engine& engine, const std::string& path, OfCore /*tag*/)
    : file_(engine.workspace(), path, engine.reader().options().io.mode == IoMode::kDirect),
      value_size_(std::max(file_.header().width, sizeof(float))) {
  file_.require_rows(engine.placement().owned_count());
}

}  // namespace windrow
