#pragma once

#include <string>
#include <string_view>

namespace windrow {

// Some files would parse as an edge list and give the wrong graph. These functions look at a
// file's name and first bytes, and throw `InputError` for them.

void refuse_other_formats(const std::string& name, std::string_view start);
void refuse_text_as_binary(const std::string& name, std::string_view start);

}  // namespace windrow
