#include "windrow/python/binding/matrices.h"

#include <fmt/core.h>

#include "windrow/python/binding/door.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/output/npy.h"

namespace windrow::python {

std::unique_ptr<RowInput> open_operand(Session& session, const Operand& operand,
                                       std::optional<size_t> value_size) {
  if (const auto* path = std::get_if<std::string>(&operand)) {
    return session.cluster ? std::make_unique<NpyRows>(session.engine, *path, NpyRows::OfCore{})
                           : std::make_unique<NpyRows>(session.engine, *path, value_size);
  }
  const auto& array = std::get<GivenMatrix>(operand);
  const RowShape shape{array.shape(1), array.itemsize()};
  if (array.shape(0) != session.engine.placement().owned_count() || shape.columns == 0) {
    throw InputError(fmt::format(
        "the features have the shape ({}, {}) and the graph has {}; pass a row for each vertex, "
        "and shard with vertices= if some have no edge",
        array.shape(0), shape.columns,
        counted(session.engine.placement().owned_count(), "vertex", "vertices")));
  }
  return std::make_unique<VertexMatrix>(
      shape, static_cast<std::byte*>(const_cast<void*>(array.data())), session.array_rows(),
      session.engine.placement().ownership());
}

void MatrixResult::stream(Session& session, RowShape shape, const Destination& path,
                          const std::function<void(RowOutput&)>& fill) {
  if (!path) {
    VertexMatrix array = allocate(session, shape);
    return fill(array);
  }
  OutputFile file(session.workspace, *path);
  file.write(
      npy_header(fmt::format("'<f{}'", shape.value_size),
                 fmt::format("({}, {})", session.engine.placement().owned_count(), shape.columns)));
  OrderedRows rows(shape, [&](Bytes bytes) { file.write(bytes); });
  fill(rows);
  file.commit();
}

void MatrixResult::gather(Session& session, RowShape shape, size_t panel, const Destination& path,
                          const std::function<void(VertexMatrix&)>& fill) {
  VertexMatrix matrix =
      path ? VertexMatrix(session.engine, shape, panel) : allocate(session, shape);
  if (!path) matrix.cut(panel);
  fill(matrix);
  if (path)
    stream(session, shape, path,
           [&](RowOutput& rows) { map_rows(session.engine, {&matrix}, {&rows}); });
}

nb::object MatrixResult::to_python() && {
  if (!values_) return nb::none();
  const nb::capsule owner(
      values_.get(), [](void* held) noexcept { delete static_cast<Buffer<std::byte>*>(held); });
  return nb::cast(nb::ndarray<nb::numpy>(
      values_.release()->data(), {rows_, shape_.columns}, owner, {},
      shape_.value_size == sizeof(float) ? nb::dtype<float>() : nb::dtype<double>()));
}

VertexMatrix MatrixResult::allocate(Session& session, RowShape shape) {
  static MemoryBudget unlimited(UINT64_MAX);
  shape_ = shape;
  rows_ = session.engine.placement().owned_count();
  values_ =
      std::make_unique<Buffer<std::byte>>(unlimited, std::max<size_t>(rows_ * shape.bytes(), 1));
  return {shape, values_->data(), session.array_rows(), session.engine.placement().ownership()};
}

nb::object result_of(Graph& graph, const std::function<void(Session&, MatrixResult&)>& body) {
  MatrixResult result;
  graph.use(
      [&](Session& session) { work_with(session.cluster.get(), [&] { body(session, result); }); });
  return std::move(result).to_python();
}

void agree_on_pass(Session& session, const std::string& description) {
  if (!session.cluster) return;
  const uint64_t own = checksum(std::as_bytes(std::span(description)));
  const std::vector<uint64_t> all = session.cluster->gather(own);
  if (std::ranges::count(all, own) == std::ssize(all)) return;
  throw UsageError(
      "the ranks are at different layers; all must call the same layers in the same order, also "
      "to evaluate");
}

}  // namespace windrow::python
