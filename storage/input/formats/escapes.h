#pragma once

#include <string>
#include <string_view>

namespace windrow {

/// With each of XML's entities, such as `&amp;` or `&#246;`, replaced by its character.
std::string without_entities(std::string_view text);

/// With each `\uXXXX` and `\UXXXXXXXX` replaced by its character.
std::string without_unicode_escapes(std::string_view text);

}  // namespace windrow
