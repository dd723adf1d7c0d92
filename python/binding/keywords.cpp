// Options as Python spells them.
#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/python/binding/call.h"
#include "windrow/storage/spelling.h"

namespace windrow::python {
namespace {

std::string as_literal(std::string_view value) {
  const bool is_real =
      looks_numeric(value) && !padded_number(value) && value.find(',') == std::string_view::npos;
  if (value.starts_with('\'') || plain_integer(value) || is_real) return std::string(value);
  return fmt::format("\"{}\"", value);
}

std::string spell_keyword(std::string_view key, std::string_view value) {
  if (value.empty()) return keyword_for(key);
  if (key != "columns") return keyword_for(key) + "=" + as_literal(value);
  std::string list;
  for (const std::string& column : split_at_commas(std::string(value)))
    list += (list.empty() ? "" : ", ") + as_literal(column);
  return "columns=[" + list + "]";
}

std::string spell_switch(std::string_view key) {
  if (key == "unweighted") return "weighted=False";
  if (key == "no-header") return "header=False";
  return keyword_for(key) + "=True";
}

}  // namespace

std::string keyword_for(std::string_view key) {
  return key == "from" ? "start" : replaced(std::string(key), "-", "_");
}

void spell_options_as_keywords() { spell_options_as({spell_keyword, spell_switch}); }

}  // namespace windrow::python
