#include "windrow/storage/input/events/event_file.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/storage/input/record_sink.h"

namespace windrow {

bool parse_line(EventParser& parser, std::string_view line, Event& event) {
  if (line.size() > LineSource::kLongestLine)
    throw Fault{"the line is longer than 1 MiB, the limit for an event"};
  return parser.parse(line, event);
}

uint64_t read_events(Workspace& workspace, const Manifest& graph, const std::string& path,
                     const EventOptions& options, const EventSink& sink) {
  LineSource lines(workspace, path, options.encoding, false);
  EventParser parser(graph, options, *workspace.progress);
  uint64_t number = 0;
  uint64_t skipped = 0;
  Event event;
  while (lines.wait()) {
    parser.preview(lines.held());
    while (const auto line = lines.next()) {
      ++number;
      try {
        if (parse_line(parser, *line, event)) sink(event);
      } catch (const Fault& fault) {
        if (!options.skip_bad_lines)
          throw InputError(fmt::format("{}:{}: {} or pass --skip-bad-lines", lines.name(), number,
                                       fault.message()));
        if (skipped++ < kBadLinesShown)
          workspace.progress->note(
              fmt::format("{}:{}: skipped: {}", lines.name(), number, fault.cause));
      }
    }
  }
  return skipped;
}

}  // namespace windrow
