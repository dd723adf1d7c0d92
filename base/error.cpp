#include "windrow/base/error.h"

#include <cerrno>
#include <system_error>

#include "windrow/base/option_names.h"

namespace windrow {
namespace {

std::string remedy_for(int code) {
  switch (code) {
    case ENOSPC:
    case EDQUOT:
      return "; free some space, or use another disk for the results, or for scratch files with " +
             option("temp");
    case EFBIG:
      return "; raise the file size limit (ulimit -f) or use another file system";
    case ENOENT:
    case ENOTDIR:
      return "; check the path";
    case EISDIR:
      return "; name a file";
    case EACCES:
    case EPERM:
    case EROFS:
      return "; check the permissions or choose another place";
    case EMFILE:
      return "; raise the limit on open files (ulimit -n)";
    case EIO:
      return "; check the disk";
    default:
      return "";
  }
}

}  // namespace

IoError::IoError(const std::string& place, const std::string& action, int code)
    : Error(place + ": cannot " + action + ": " + std::generic_category().message(code) +
            remedy_for(code)),
      code_(code) {}

}  // namespace windrow
