#pragma once

#include <map>

#include "windrow/storage/input/formats/format.h"

namespace windrow {

/// A `.properties` file, which describes the graph in the files of the same name beside it.
class Properties {
 public:
  Properties() = default;
  explicit Properties(InputStream& input);

  /// The value of the key that is `name`, or ends with a point and `name`; empty if there is none.
  [[nodiscard]] std::string operator[](std::string_view name) const;
  /// Throws `InputError` if the value is no number.
  [[nodiscard]] std::optional<uint64_t> number(std::string_view name) const;

  [[nodiscard]] bool is_of_webgraph() const { return !(*this)["graphclass"].empty(); }
  [[noreturn]] void refuse(const std::string& why) const;

 private:
  std::string file_;
  std::map<std::string, std::string> values_;
};

/// Delimited edges, with the weight that the properties of an LDBC Graphalytics graph name, if any.
Understood read_described_edges(Reading& reading, InputStream& input, const Properties& properties);

/// The `.graph` file of WebGraph's BV format.
Understood read_webgraph(Reading& reading, InputStream& input, const Properties& properties);

}  // namespace windrow
