#pragma once

#include "windrow/python/binding/call.h"
#include "windrow/storage/input/records/read_options.h"
#include "windrow/storage/input/records/record_sink.h"

namespace windrow::python {

/// Passes on each `Batch` of a Python iterator. Call it without the GIL.
void read_batches(Workspace& workspace, nb::handle iterator, const ReadOptions& options,
                  RecordSink& sink);

}  // namespace windrow::python
