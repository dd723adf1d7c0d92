#include "windrow/storage/input/formats/properties.h"

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {

Properties::Properties(InputStream& input) : file_(input.name()) {
  uint64_t size = 0;
  for (; const auto peeked = input.peek_line(); input.skip_line()) {
    const std::string_view line = trimmed(*peeked);
    const size_t equals = line.find('=');
    if (equals == std::string_view::npos || line[0] == '#' || line[0] == '!') continue;
    size += line.size() + 2 * sizeof(std::string);
    if (size > 256 * kKiB) refuse("it is too long for the properties of one graph; check the file");
    values_["." + std::string(trimmed(line.substr(0, equals)))] = trimmed(line.substr(equals + 1));
  }
}

std::string Properties::operator[](std::string_view name) const {
  const std::string ending = "." + std::string(name);
  for (const auto& [key, value] : values_) {
    if (key.ends_with(ending)) return value;
  }
  return "";
}

std::optional<uint64_t> Properties::number(std::string_view name) const {
  const std::string text = (*this)[name];
  const auto value = natural_number(text);
  if (!value && !text.empty())
    refuse(std::string(name) + " is " + excerpt(text) + ", and not a number; fix it");
  return value;
}

void Properties::refuse(const std::string& why) const { throw InputError(file_ + ": " + why); }

}  // namespace windrow
