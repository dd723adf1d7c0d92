// A matrix comes as an array or as the path of a `.npy` file, and goes to a new array or to a path.
#pragma once

#include <nanobind/stl/variant.h>

#include "windrow/python/binding/session.h"

namespace windrow::python {

using GivenMatrix = nb::ndarray<nb::ro, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Operand = std::variant<std::string, GivenMatrix>;
using Destination = std::optional<std::string>;

/// An operand, to read by windows.
std::unique_ptr<RowInput> open_operand(Session& session, const Operand& operand,
                                       std::optional<size_t> value_size = {});

/// A result on its way to Python. Like every array that is returned, it is outside the budget.
class MatrixResult {
 public:
  /// For a program that writes by windows.
  void stream(Session& session, RowShape shape, const Destination& path,
              const std::function<void(RowOutput&)>& fill);
  /// For a pass over the edges.
  void gather(Session& session, RowShape shape, size_t panel, const Destination& path,
              const std::function<void(VertexMatrix&)>& fill);

  /// None if it went to a file.
  nb::object to_python() &&;

 private:
  VertexMatrix allocate(Session& session, RowShape shape);

  RowShape shape_;
  size_t rows_ = 0;
  std::unique_ptr<Buffer<std::byte>> values_;
};

/// Collective: runs `body(session, result)` through `work_with`, and returns the result.
nb::object result_of(Graph& graph, const std::function<void(Session&, MatrixResult&)>& body);

/// Collective: throws `UsageError` unless all ranks describe their next pass alike.
void agree_on_pass(Session& session, const std::string& description);

}  // namespace windrow::python
