// The parser of events, whose fast path must agree with it. The first byte chooses the kind of
// graph, and the rest are lines. Each line must also come back from a tab-separated cell.
#include "require.h"
#include "windrow/base/error.h"
#include "windrow/storage/cell_text.h"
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
  EventOptions options;
  options.bipartite = (data[0] & 16) != 0;
  if ((data[0] & 32) != 0) options.columns = {"3", "1"};
  if ((data[0] & 64) != 0) options.header = true;
  if ((data[0] & 128) != 0) options.time = graph.weighted ? "4" : "3";
  EventParser parser(graph, options, quiet, "events",
                     [](std::string_view id) { return id.size() == 1; });
  std::string_view lines(reinterpret_cast<const char*>(data) + 1, size - 1);
  try {
    parser.preview(lines);
  } catch (const InputError&) {
    return 0;
  }
  while (!lines.empty()) {
    const std::string_view line = take_line(lines);
    const std::string padded = std::string(line) + std::string(1 + PlainLines::kPadding, '\n');
    if (!text_id_fault(line)) {
      std::string cell;
      append_tsv_cell(cell, line);
      require(text_of_tsv_cell(cell).value_or(cell) == line);
    }
    const auto plain = parser.plain_lines();
    std::array<Id, 2> ends{};
    double weight = 0;
    const bool is_plain =
        plain && plain->parse(padded.data(), &padded[line.size()], ends.data(), weight) != nullptr;
    Event event;
    try {
      if (!parser.parse(line, event) && !is_plain) continue;
    } catch (const Fault&) {
      require(!is_plain);
      continue;
    } catch (const InputError&) {
      require(!options.time.empty());
      break;
    }
    require(std::isfinite(event.time.value_or(0)));
    const bool same_step = std::isnan(weight)
                               ? event.kind == Event::Kind::kDeleteEdge
                               : event.kind == Event::Kind::kAddEdge && event.weight == weight;
    require(!is_plain || (same_step && ends == std::array{event.ends[0].id, event.ends[1].id}));
    const bool named = graph.id_type != IdType::kText || !text_id_fault(event.ends[0].text);
    require(named && event.type < std::max<size_t>(graph.edge_types.size(), 1));
  }
  return 0;
}
