#pragma once

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/records/read_options.h"

namespace windrow {

// These look at an input's name and first bytes, and take nothing from it.

/// Throws `InputError`, with the way forward, for a binary format that is not read.
void refuse_foreign_binary(InputStream& input);

/// The same for text, which is UTF-8 by now, and for binary data of no known format.
void refuse_foreign_text(InputStream& input, const ReadOptions& options);

/// The format of a text.
InputFormat detect_text_format(InputStream& input);

}  // namespace windrow
