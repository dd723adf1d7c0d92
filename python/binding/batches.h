#pragma once

#include "windrow/python/binding/call.h"
#include "windrow/storage/input/records/record_sink.h"

namespace windrow::python {

/// Passes on each `Batch` of a Python iterator. Call it without the GIL.
void read_batches(nb::handle iterator, RecordSink& sink);

}  // namespace windrow::python
