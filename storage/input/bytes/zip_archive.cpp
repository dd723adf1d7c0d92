#include "windrow/storage/input/bytes/zip_archive.h"

#include <minizip/unzip.h>

#include <array>

#include "windrow/base/error.h"
#include "windrow/base/text.h"

namespace windrow {

class ZipArchive::Member final : public ByteSource {
 public:
  explicit Member(ZipArchive& archive) : archive_(archive) {}

  size_t read(MutableBytes into) override {
    size_t size = 0;
    while (size < into.size() && !ended_) {
      void* handle = archive_.handle_.get();
      const int count =
          unzReadCurrentFile(handle, &into[size], static_cast<unsigned>(into.size() - size));
      ended_ = count == 0;
      // Closing compares the checksum, but only once the declared size has been read.
      archive_.check(count > 0 ||
                     (ended_ && unzeof(handle) == 1 && unzCloseCurrentFile(handle) == UNZ_OK));
      size += static_cast<size_t>(count);
    }
    return size;
  }

 private:
  ZipArchive& archive_;
  bool ended_ = false;
};

ZipArchive::ZipArchive(Workspace& workspace, std::shared_ptr<File> file, std::string name)
    : workspace_(workspace),
      file_(std::move(file)),
      name_(std::move(name)),
      size_(file_->size()),
      handle_(nullptr, unzClose) {
  open_directory();
  unz_global_info64 directory{};
  check(handle_ && unzGetGlobalInfo64(handle_.get(), &directory) == UNZ_OK);
  constexpr uint64_t kMostNameBytes = 2 << 20;
  uint64_t name_bytes = 0;
  for (uint64_t i = 0; i < directory.number_entry; ++i) {
    std::array<char, 4096> path{};
    unz64_file_pos position{};
    check((i == 0 || unzGoToNextFile(handle_.get()) == UNZ_OK) &&
          unzGetCurrentFileInfo64(handle_.get(), nullptr, path.data(), path.size() - 1, nullptr, 0,
                                  nullptr, 0) == UNZ_OK &&
          unzGetFilePos64(handle_.get(), &position) == UNZ_OK);
    const std::string member = path.data();
    name_bytes += member.size() + sizeof(Position);
    if (name_bytes > kMostNameBytes)
      throw InputError(name_ + ": the archive has too many files; unzip it and name the folder");
    if (member.ends_with('/')) continue;
    check(members_.emplace(member, Position{position.pos_in_zip_directory, position.num_of_file})
              .second);
  }
}

void ZipArchive::open_directory() {
  zlib_filefunc64_def calls{};
  calls.opaque = this;
  calls.zopen64_file = [](void* self, const void*, int) { return self; };
  calls.zclose_file = [](void*, void*) { return 0; };
  calls.zerror_file = [](void*, void*) { return 0; };
  calls.ztell64_file = [](void* self, void*) -> ZPOS64_T {
    return static_cast<ZipArchive*>(self)->offset_;
  };
  calls.zseek64_file = [](void* self, void*, ZPOS64_T offset, int origin) -> long {
    auto& archive = *static_cast<ZipArchive*>(self);
    if (origin == ZLIB_FILEFUNC_SEEK_CUR) offset += archive.offset_;
    if (origin == ZLIB_FILEFUNC_SEEK_END) offset += archive.size_;
    if (offset > archive.size_) return -1;
    archive.offset_ = offset;
    return 0;
  };
  calls.zread_file = [](void* self, void*, void* into, uLong size) -> uLong {
    auto& archive = *static_cast<ZipArchive*>(self);
    try {
      size = archive.file_->read_up_to(archive.offset_, {static_cast<std::byte*>(into), size});
      archive.offset_ += size;
      archive.workspace_.bytes_read += size;
      archive.workspace_.progress->advance(size);
      return size;
    } catch (...) {
      archive.failure_ = std::current_exception();
      return 0;
    }
  };
  handle_.reset(unzOpen2_64(this, &calls));
}

void ZipArchive::check(bool succeeded) const {
  if (failure_) std::rethrow_exception(failure_);
  if (!succeeded)
    throw InputError(name_ +
                     ": the zip archive is damaged or truncated; copy or download it again");
}

std::vector<std::string> ZipArchive::members() const {
  std::vector<std::string> paths;
  for (const auto& [path, position] : members_) paths.push_back(path);
  return paths;
}

std::unique_ptr<ByteSource> ZipArchive::open(const std::string& member) {
  const unz64_file_pos position{members_.at(member).offset, members_.at(member).number};
  unz_file_info64 about{};
  check(unzGoToFilePos64(handle_.get(), &position) == UNZ_OK &&
        unzGetCurrentFileInfo64(handle_.get(), &about, nullptr, 0, nullptr, 0, nullptr, 0) ==
            UNZ_OK);
  const bool encrypted = (about.flag & 1) != 0;
  if (encrypted || (about.compression_method != 0 && about.compression_method != Z_DEFLATED)) {
    throw InputError(
        name_ + ": " + excerpt(member) +
        (encrypted ? " is encrypted" : " is compressed by another method than deflate") +
        "; pipe it through `unzip -p` and read -");
  }
  check(unzOpenCurrentFile(handle_.get()) == UNZ_OK);
  return std::make_unique<Member>(*this);
}

}  // namespace windrow
