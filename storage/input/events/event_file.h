#pragma once

#include <functional>

#include "windrow/storage/input/events/event_parser.h"
#include "windrow/storage/input/events/line_source.h"

namespace windrow {

using EventSink = std::function<void(const Event&)>;

/// Optional, for a reader that can take plain lines many at a time.
struct PlainEventSink {
  /// Sees them first, in any order and from any thread.
  std::function<void(const PlainEvents&)> preview = {};
  std::function<void(const PlainEvents&)> add = {};
};

/// `EventParser::parse` for a line of a `LineSource`, which may be too long.
bool parse_line(EventParser& parser, std::string_view line, Event& event);

/// Passes on all events of a file in order, and returns the number of bad lines that were skipped.
/// Throws `InputError` for one that may not be.
uint64_t read_events(Workspace& workspace, const Manifest& graph, const std::string& path,
                     const EventOptions& options, const EventSink& sink,
                     const PlainEventSink& plain_sink = {}, const IdTest& has_id = {});

}  // namespace windrow
