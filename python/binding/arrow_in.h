#pragma once

#include "windrow/python/binding/call.h"
#include "windrow/storage/input/columnar/arrow_records.h"

namespace windrow::python {

/// A table that another library streams through `__arrow_c_stream__`.
class ArrowInput {
 public:
  explicit ArrowInput(const nb::capsule& capsule);

  [[nodiscard]] std::vector<std::string> names() const;

  /// Call it without the GIL.
  void read(ArrowRecords& records);

  ByRole<size_t> places;  ///< Of the columns to read.
  uint64_t next_row = 0;  ///< For messages.

 private:
  void check(int status);

  ArrowOwned<ArrowArrayStream> stream_;
  std::vector<ArrowColumn> columns_;
};

void bind_arrow_in(nb::module_& module);

}  // namespace windrow::python
