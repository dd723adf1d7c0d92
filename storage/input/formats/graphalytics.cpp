// The `.properties` file of an LDBC Graphalytics graph. Its `.v` and `.e` files are delimited text.
#include "windrow/storage/input/formats/format.h"

namespace windrow {

Understood read_graphalytics_properties(InputStream& input) {
  Understood graph{"Graphalytics"};
  for (; const auto line = input.peek_line(); input.skip_line()) {
    const size_t equals = line->find('=');
    if (equals == std::string_view::npos || !trimmed(*line).starts_with("graph.")) continue;
    const std::string_view key = trimmed(line->substr(0, equals));
    const std::string_view value = trimmed(line->substr(equals + 1));
    if (key.ends_with(".directed")) graph.undirected = value == "false";
    if (key.ends_with(".edge-properties.names")) graph.weighted = !value.empty();
  }
  return graph;
}

}  // namespace windrow
