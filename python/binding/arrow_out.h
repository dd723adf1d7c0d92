// Results as Arrow streams, which need no Arrow library on this side.
#pragma once

#include <nanobind/stl/tuple.h>

#include "windrow/python/binding/call.h"
#include "windrow/storage/arrow/table_builder.h"

namespace windrow::python {

/// Each has its name, the letter of its type, and the size of its lists.
using PythonFields = std::vector<std::tuple<std::string, std::string, size_t>>;

PythonFields to_python(const std::vector<ArrowField>& fields);

void bind_arrow_out(nb::module_& module);

}  // namespace windrow::python
