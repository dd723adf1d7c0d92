// Both sides of `Service::kEmbeddings`. A request is a list of ids as they are written, and its
// reply their `Embeddings`.
#pragma once

#include "windrow/network/calls.h"
#include "windrow/programs/stream/stream.h"

namespace windrow {

/// Safe on any `request`.
Blob answer_lookup(Stream& stream, Bytes request);

/// Asks the stream that is peer 0. Many ids take several requests, between which it may move on;
/// the offset is that of the first.
Embeddings look_up_remotely(Caller& server, std::span<const std::string> ids);

}  // namespace windrow
