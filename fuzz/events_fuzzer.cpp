// The parser of events. The first byte chooses the kind of graph, and the rest are lines.
#include <cstdlib>

#include "windrow/storage/input/bytes/input_stream.h"
#include "windrow/storage/input/events/event_parser.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace windrow;
  if (size == 0) return 0;
  Manifest graph;
  graph.id_type = static_cast<IdType>(data[0] % 3);
  graph.weighted = (data[0] & 4) != 0;
  if ((data[0] & 8) != 0) graph.edge_types = {"x", "y"};
  Progress quiet;
  EventParser parser(graph, {}, quiet);
  std::string_view lines(reinterpret_cast<const char*>(data) + 1, size - 1);
  parser.preview(lines);
  while (!lines.empty()) {
    Event event;
    try {
      if (!parser.parse(take_line(lines), event)) continue;
    } catch (const Fault&) {
      continue;
    }
    const bool named = graph.id_type != IdType::kText || !text_id_fault(event.ends[0].text);
    if (!named || event.type >= std::max<size_t>(graph.edge_types.size(), 1)) std::abort();
  }
  return 0;
}
