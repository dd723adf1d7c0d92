#include "windrow/python/binding/given_options.h"

#include "windrow/storage/input/bytes/encoding.h"

namespace windrow::python {

ReadOptions GivenOptions::reading() const {
  ReadOptions reading;
  take("bipartite", reading.bipartite);
  choose("escapes", "auto|none|backslash", reading.escapes);
  choose("format", kFormatNames, reading.format);
  choose("ids", "auto|integer|text", reading.ids);
  choose("decimal", "auto|point|comma", reading.decimal);
  choose("quotes", "auto|double|none", reading.quotes);
  take("weighted", reading.weighted);
  take("columns", reading.columns);
  take("type_column", reading.type_column);
  take("header", reading.header);
  take("skip_lines", reading.skip_lines);
  take("comments", reading.comments);
  take("encoding", reading.encoding);
  take("skip_bad_lines", reading.skip_bad_lines);
  std::string delimiter;
  take("delimiter", delimiter);
  if (!delimiter.empty()) reading.delimiter = parse_delimiter(delimiter);
  if (!reading.encoding.empty()) check_encoding(reading.encoding);
  return reading;
}

}  // namespace windrow::python
