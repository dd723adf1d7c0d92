#pragma once

#include <functional>

#include "windrow/engine/engine.h"
#include "windrow/storage/input/arrays/npy_matrix.h"

namespace windrow {

/// The width of a matrix that has a row of floats or doubles for each vertex.
struct RowShape {
  size_t columns = 0;
  size_t value_size = sizeof(float);

  [[nodiscard]] size_t bytes() const { return columns * value_size; }
};

/// Calls `body` with a float or a double, as a way to name the type.
template <class Body>
auto with_value_type(size_t value_size, const Body& body) {
  return value_size == sizeof(float) ? body(float{}) : body(double{});
}

/// Some consecutive id indexes. Vertex orders keep them in a few runs of consecutive vertices. On
/// several machines, id indexes and vertices here count the owned ones alone.
struct IdWindow {
  struct Member {
    Vertex vertex;
    uint32_t row;  ///< Its id index, less the first.
  };
  Interval id_indexes;
  std::span<const Member> members;  ///< In ascending order of vertex.
};

/// Where rows come from. Buffers are page-aligned, and hold a window's rows at `widest_value`.
class RowInput {
 public:
  virtual ~RowInput() = default;

  [[nodiscard]] virtual RowShape shape() const = 0;
  [[nodiscard]] virtual size_t widest_value() const { return shape().value_size; }

  /// Called for one window at a time, in order.
  virtual void begin_read(Interval /*id_indexes*/, std::byte* /*staging*/) const {}
  /// Returns the window's rows, which it may put in `spare`. Thread-safe.
  virtual const std::byte* read(const IdWindow& window, std::byte* staging,
                                std::byte* spare) const = 0;
};

/// Where rows go.
class RowOutput {
 public:
  virtual ~RowOutput() = default;

  [[nodiscard]] virtual RowShape shape() const = 0;

  /// Thread-safe.
  virtual void write(const IdWindow& /*window*/, const std::byte* /*rows*/,
                     std::byte* /*staging*/) {}
  /// Called for one window at a time, in order.
  virtual void end_write(Bytes /*rows*/) {}
};

/// Makes `count` rows of each output from those of each input. Thread-safe.
using RowFunction = std::function<void(size_t count, std::span<const std::byte* const> inputs,
                                       std::span<std::byte* const> outputs)>;

/// One pass over all rows, in windows, with reads, work and writes side by side. Without a
/// `function`, the one output gets the columns of all inputs.
void map_rows(Engine& engine, const std::vector<const RowInput*>& inputs,
              const std::vector<RowOutput*>& outputs, const RowFunction& function = {});

/// A `.npy` file with a row for each vertex, or a table of features.
class NpyRows final : public RowInput {
 public:
  /// Without a `value_size`, doubles stay doubles and the rest become floats. Throws `InputError`
  /// if the file does not fit the graph. For a table, a divided part needs a store with all `ids`.
  NpyRows(Engine& engine, const std::string& path, std::optional<size_t> value_size = {},
          const Store* ids = nullptr);
  /// For a `.npy` file that has the rows of the owned vertices alone.
  struct OfCore {};
  NpyRows(Engine& engine, const std::string& path, OfCore /*tag*/);

  [[nodiscard]] RowShape shape() const override { return {file_.columns(), value_size_}; }
  [[nodiscard]] size_t widest_value() const override {
    return std::max(value_size_, file_.header().width);
  }
  void begin_read(Interval id_indexes, std::byte* staging) const override {
    file_.load(id_indexes, staging);
  }
  const std::byte* read(const IdWindow& window, std::byte* staging,
                        std::byte* spare) const override {
    return file_.unpack(window.id_indexes, staging, value_size_, spare);
  }

 private:
  NpyMatrix file_;
  size_t value_size_;
};

/// Hands the rows to a function, in order.
class OrderedRows final : public RowOutput {
 public:
  OrderedRows(RowShape shape, std::function<void(Bytes)> take)
      : shape_(shape), take_(std::move(take)) {}

  [[nodiscard]] RowShape shape() const override { return shape_; }
  void end_write(Bytes rows) override { take_(rows); }

 private:
  RowShape shape_;
  std::function<void(Bytes)> take_;
};

}  // namespace windrow
