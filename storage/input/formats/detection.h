#pragma once

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/records/read_options.h"

namespace windrow {

// These look at an input's name and first bytes, and take nothing from it.

/// Throws `InputError`, with the way forward, for a binary format that is not read.
void refuse_foreign_binary(InputStream& input);

/// The format that is given or marked; else `kAuto`. The text is UTF-8 by now. Throws `InputError`
/// for a text format that is not read, and for binary data of no known format.
InputFormat evident_text_format(InputStream& input, const ReadOptions& options);

/// The format of a text whose name or first words show it, and whose lines are no table.
std::optional<InputFormat> marked_format(InputStream& input, const ReadOptions& options);

/// The encoding that an XML declaration names, unless it is one of Unicode's; else empty.
std::string declared_encoding(InputStream& input);

/// The format of any other text.
InputFormat detect_text_format(InputStream& input);

}  // namespace windrow
