// The `.e` file of an LDBC Graphalytics graph is delimited text, whose columns its `.properties`
// name.
#include <algorithm>

#include "windrow/base/finally.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/input/formats/properties.h"

namespace windrow {
namespace {

/// Its place among the edges' properties; nothing if none of several is the weight.
std::optional<size_t> weight_property(const Properties& properties,
                                      const std::vector<std::string>& names) {
  const std::string named = properties["weight-property"];
  for (size_t i = 0; i < names.size(); ++i) {
    if (trimmed(names[i]) == (named.empty() ? "weight" : named)) return i;
  }
  if (!named.empty())
    properties.refuse("no property of the edges is named " + excerpt(named) +
                      "; fix weight-property");
  return names.size() == 1 ? std::optional<size_t>(0) : std::nullopt;
}

}  // namespace

Understood read_described_edges(Reading& reading, InputStream& input,
                                const Properties& properties) {
  const Finally restore{
      [&reading, columns = reading.options.columns] { reading.options.columns = columns; }};
  if (const std::string names = properties["edge-properties.names"];
      !names.empty() && reading.options.columns.empty()) {
    const auto weight = weight_property(properties, split_at_commas(names));
    if (!weight)
      reading.warn(input.name(),
                   "no property of the edges is named as the weight, so the first is taken; pass " +
                       option("columns", "1,2,N"));
    reading.options.columns = {"1", "2", std::to_string(3 + weight.value_or(0))};
  }
  return read_delimited(reading, input, 2);
}

}  // namespace windrow
