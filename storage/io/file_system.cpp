#include "windrow/storage/io/file_system.h"

#include <cerrno>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"

namespace windrow {
namespace {

uint64_t past(uint64_t offset, size_t done) {
  return offset == File::kNext ? offset : offset + done;
}

}  // namespace

bool is_transient(int code) { return code == EINTR || code == EAGAIN; }

size_t File::read_up_to(uint64_t offset, MutableBytes into) {
  size_t done = 0;
  while (done < into.size()) {
    check_interrupt();
    const int64_t result = read_some(past(offset, done), into.subspan(done));
    if (result == 0) break;
    if (result > 0) {
      done += static_cast<size_t>(result);
    } else if (const int code = static_cast<int>(-result); !is_transient(code)) {
      throw IoError(name(), "read", code);
    }
  }
  return done;
}

void File::read(uint64_t offset, MutableBytes into) {
  if (read_up_to(offset, into) < into.size()) throw IoError(name(), "read past its end", EIO);
}

void File::write(uint64_t offset, Bytes from) {
  for (size_t done = 0; done < from.size();) {
    check_interrupt();
    const int64_t result = write_some(past(offset, done), from.subspan(done));
    if (result > 0) {
      done += static_cast<size_t>(result);
    } else if (const int code = result == 0 ? ENOSPC : static_cast<int>(-result);
               !is_transient(code)) {
      throw IoError(name(), "write", code);
    }
  }
}

std::string parent_folder(const std::string& path) {
  const size_t name_end = path.find_last_not_of('/');
  if (name_end == std::string::npos) return "/";
  const size_t slash = path.rfind('/', name_end);
  if (slash == std::string::npos) return ".";
  return slash == 0 ? "/" : path.substr(0, slash);
}

}  // namespace windrow
