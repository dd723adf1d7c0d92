#include "windrow/storage/input/bytes/archive_reader.h"

#include <archive.h>
#include <archive_entry.h>
#include <dlfcn.h>

#include <clocale>

#include "windrow/base/error.h"
#include "windrow/base/finally.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

/// libarchive brings many other libraries, whose memory would count against every job's budget. So
/// it is loaded when the first archive is met.
void* libarchive_function(const char* name) {
  static void* const library = [] {
    // The Python wheel brings a copy, which is reached through this plugin.
    void* const bundled = dlopen("libwindrow_archive.so", RTLD_LAZY);
    return bundled != nullptr ? bundled : dlopen("libarchive.so.13", RTLD_LAZY);
  }();
  void* const function = library != nullptr ? dlsym(library, name) : nullptr;
  if (function == nullptr)
    throw Error(
        "reading an archive needs libarchive; install the package libarchive13, or unpack the "
        "archive");
  return function;
}

#define WINDROW_LIBARCHIVE(name)                                                                 \
  [] {                                                                                           \
    static auto* const function = reinterpret_cast<decltype(name)*>(libarchive_function(#name)); \
    return function;                                                                             \
  }()

}  // namespace

class ArchiveReader::Content final : public ByteSource {
 public:
  explicit Content(ArchiveReader& reader) : reader_(reader) {}

  size_t read(MutableBytes into) override {
    size_t size = 0;
    while (size < into.size() && !ended_) {
      const la_ssize_t count = WINDROW_LIBARCHIVE(archive_read_data)(
          reader_.handle_.get(), &into[size], into.size() - size);
      reader_.check(count >= 0);
      ended_ = count == 0;
      size += static_cast<size_t>(count);
    }
    return size;
  }

 private:
  ArchiveReader& reader_;
  bool ended_ = false;
};

bool ArchiveReader::starts_like_tar(std::string_view start) {
  using namespace std::string_view_literals;
  constexpr size_t kMagicOffset = 257;
  const std::string_view magic = start.substr(std::min(kMagicOffset, start.size()));
  return magic.starts_with("ustar\0"sv) || magic.starts_with("ustar  \0"sv);
}

ArchiveReader::ArchiveReader(std::string name)
    : name_(std::move(name)),
      handle_(WINDROW_LIBARCHIVE(archive_read_new)(), WINDROW_LIBARCHIVE(archive_read_free)) {
  if (!handle_) throw std::bad_alloc();
}

ArchiveReader::ArchiveReader(Workspace& workspace, File& file, std::string name)
    : ArchiveReader(std::move(name)) {
  workspace_ = &workspace;
  file_ = &file;
  size_ = file.size();
  WINDROW_LIBARCHIVE(archive_read_support_format_zip_seekable)(handle_.get());
  WINDROW_LIBARCHIVE(archive_read_set_seek_callback)
  (handle_.get(), [](archive*, void* self, la_int64_t offset, int origin) -> la_int64_t {
    auto& reader = *static_cast<ArchiveReader*>(self);
    const uint64_t place = static_cast<uint64_t>(offset) + (origin == SEEK_CUR   ? reader.offset_
                                                            : origin == SEEK_END ? reader.size_
                                                                                 : 0);
    return place > reader.size_ ? ARCHIVE_FATAL : static_cast<la_int64_t>(reader.offset_ = place);
  });
  open();
}

ArchiveReader::ArchiveReader(InputStream& input) : ArchiveReader(input.name()) {
  stream_ = &input;
  WINDROW_LIBARCHIVE(archive_read_support_format_tar)(handle_.get());
  open();
}

void ArchiveReader::open() {
  WINDROW_LIBARCHIVE(archive_read_set_callback_data)(handle_.get(), this);
  WINDROW_LIBARCHIVE(archive_read_set_read_callback)
  (handle_.get(), [](archive*, void* self, const void** bytes) -> la_ssize_t {
    auto& reader = *static_cast<ArchiveReader*>(self);
    try {
      const std::string_view more = reader.read_more();
      *bytes = more.data();
      return static_cast<la_ssize_t>(more.size());
    } catch (...) {
      reader.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  });
  check(WINDROW_LIBARCHIVE(archive_read_open1)(handle_.get()) == ARCHIVE_OK);
}

std::string_view ArchiveReader::read_more() {
  if (stream_ != nullptr) {
    const std::string_view bytes = stream_->peek();
    stream_->skip(bytes.size());
    return bytes;
  }
  buffer_.resize(64 * kKiB);
  const size_t size = file_->read_up_to(offset_, std::as_writable_bytes(std::span(buffer_)));
  offset_ += size;
  workspace_->bytes_read += size;
  workspace_->progress->advance(size);
  return {buffer_.data(), size};
}

void ArchiveReader::check(bool succeeded) const {
  if (failure_) std::rethrow_exception(failure_);
  if (!succeeded)
    throw InputError(name_ + ": the archive is damaged or truncated; copy or download it again");
}

std::optional<std::string> ArchiveReader::next() {
  // The library converts names to the thread's locale, and drops those that it cannot.
  static const auto kUtf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const Finally restore{[before = uselocale(kUtf8)] { uselocale(before); }};
  while (true) {
    archive_entry* entry = nullptr;
    const int status = WINDROW_LIBARCHIVE(archive_read_next_header)(handle_.get(), &entry);
    check(status == ARCHIVE_OK || status == ARCHIVE_WARN || status == ARCHIVE_EOF);
    if (status == ARCHIVE_EOF) break;
    const auto kind = WINDROW_LIBARCHIVE(archive_entry_filetype)(entry);
    if (kind == AE_IFDIR || kind == AE_IFLNK) continue;
    const char* const path = WINDROW_LIBARCHIVE(archive_entry_pathname)(entry);
    member_ = path != nullptr ? path : "file " + std::to_string(++members_);
    while (member_.starts_with("./")) member_.erase(0, 2);
    is_encrypted_ = WINDROW_LIBARCHIVE(archive_entry_is_encrypted)(entry) != 0;
    return member_;
  }
  // A codec's checksum comes after the padding of the last file.
  while (stream_ != nullptr && !read_more().empty()) continue;
  return std::nullopt;
}

std::unique_ptr<ByteSource> ArchiveReader::content() {
  // The other methods could take any amount of memory.
  const std::string_view format = WINDROW_LIBARCHIVE(archive_format_name)(handle_.get());
  const bool is_plain =
      stream_ != nullptr || format.ends_with("(uncompressed)") || format.ends_with("(deflation)");
  if (is_encrypted_ || !is_plain) {
    throw InputError(
        name_ + ": " + excerpt(member_) +
        (is_encrypted_ ? " is encrypted" : " is compressed by another method than deflate") +
        "; extract it, and name the file or folder of edges");
  }
  return std::make_unique<Content>(*this);
}

}  // namespace windrow
