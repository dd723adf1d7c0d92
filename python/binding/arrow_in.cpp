#include "windrow/python/binding/arrow_in.h"

#include <nanobind/stl/array.h>

#include "windrow/base/interrupt.h"

namespace windrow::python {

ArrowInput::ArrowInput(const nb::capsule& capsule) {
  auto* const given =
      static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(capsule.ptr(), "arrow_array_stream"));
  if (given == nullptr) throw nb::python_error();
  if (given->release == nullptr)
    throw UsageError("the Arrow stream has been read already; make a new one");
  stream_ = ArrowOwned(*given);
  ArrowOwned<ArrowSchema> schema;
  run_released([&] { check(stream_->get_schema(stream_.get(), schema.get())); });
  columns_ = columns_of(*schema);
}

std::vector<std::string> ArrowInput::names() const {
  std::vector<std::string> all;
  all.reserve(columns_.size());
  for (const ArrowColumn& column : columns_) all.push_back(column.name);
  return all;
}

void ArrowInput::check(int status) {
  check_interrupt();
  if (status == 0) return;
  const char* const why = stream_->get_last_error(stream_.get());
  throw InputError("the table's own library failed at row " + std::to_string(next_row) + ": " +
                   (why != nullptr ? why : "it gives no reason"));
}

void ArrowInput::read(ArrowRecords& records) {
  ArrowTable table;
  for (size_t role = 0; role < places.size(); ++role) {
    if (places[role]) table.columns[role] = columns_.at(*places[role]);
  }
  table.check();
  while (true) {
    ArrowOwned<ArrowArray> batch;
    check(stream_->get_next(stream_.get(), batch.get()));
    if (!batch) return;
    ArrowRows rows{&table, next_row, static_cast<size_t>(batch->length), {}};
    for (size_t role = 0; role < places.size(); ++role) {
      if (places[role]) rows.cells[role].emplace(table.columns[role]->type, *batch, *places[role]);
    }
    records.add({&rows, 1});
    next_row += rows.count;
  }
}

void bind_arrow_in(nb::module_& module) {
  nb::class_<ArrowInput>(module, "ArrowInput")
      .def(nb::init<const nb::capsule&>())
      .def("names", &ArrowInput::names)
      .def_rw("places", &ArrowInput::places)
      .def_rw("next_row", &ArrowInput::next_row);
}

}  // namespace windrow::python
