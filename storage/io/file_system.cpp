#include "windrow/storage/io/file_system.h"

#include <unistd.h>

#include <cerrno>
#include <charconv>

#include "windrow/base/error.h"
#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"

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

std::optional<int> descriptor_named(const std::string& path) {
  if (path == "/dev/stdout") return STDOUT_FILENO;
  if (path == "/dev/stderr") return STDERR_FILENO;
  if (!path.starts_with("/dev/fd/") && !path.starts_with("/proc/self/fd/")) return std::nullopt;
  int descriptor = 0;
  const char* const end = path.data() + path.size();
  const auto parsed = std::from_chars(path.data() + path.find("/fd/") + 4, end, descriptor);
  return parsed.ec == std::errc() && parsed.ptr == end ? std::optional(descriptor) : std::nullopt;
}

void require_space(FileSystem& files, const std::string& folder, uint64_t bytes,
                   const std::string& need) {
  const uint64_t room = files.free_space(folder);
  if (bytes <= room) return;
  throw Error(folder + ": " + need + " needs at least " + format_size(bytes) + " here, and " +
              format_size(room) + " are free; make room, or choose another disk");
}

std::string parent_folder(const std::string& path) {
  const size_t name_end = path.find_last_not_of('/');
  if (name_end == std::string::npos) return "/";
  const size_t slash = path.rfind('/', name_end);
  if (slash == std::string::npos) return ".";
  return slash == 0 ? "/" : path.substr(0, slash);
}

}  // namespace windrow
