#include "windrow/storage/input/records/read_options.h"

#include <cctype>

#include "windrow/base/error.h"
#include "windrow/base/text.h"

namespace windrow {

char parse_delimiter(const std::string& given) {
  if (given == "tab" || given == "\\t") return '\t';
  if (given == "space") return ' ';
  if (given == "comma") return ',';
  if (given == "semicolon") return ';';
  if (given == "pipe") return '|';
  if (given == "::") return kDoubleColon;
  if (given.size() == 1 && std::isalnum(static_cast<unsigned char>(given[0])) == 0 &&
      given[0] > 0 && std::string_view("\"\r\n.+-").find(given[0]) == std::string_view::npos) {
    return given[0];
  }
  throw UsageError(excerpt(given) +
                   " is not tab, space, comma, semicolon, pipe or one other separating character");
}

}  // namespace windrow
