#include "support/faulty_files.h"

#include <algorithm>

#include "windrow/base/error.h"

namespace windrow::test {
namespace {

class FaultyFile final : public File {
 public:
  FaultyFile(FaultyFiles& files, std::unique_ptr<File> real)
      : files_(files), real_(std::move(real)) {}

  [[nodiscard]] const std::string& name() const override { return real_->name(); }
  [[nodiscard]] int descriptor() const override { return -1; }
  uint64_t size() override { return real_->size(); }
  void advise(uint64_t offset, uint64_t length, Advice advice) override {
    real_->advise(offset, length, advice);
  }

  // The whole read is made and less of it reported, so a direct file still checks its alignment.
  int64_t read_some(uint64_t offset, MutableBytes into) override {
    if (const int code = files_.fault("read", into.size()); code != 0) return -code;
    if (offset == kNext)
      return real_->read_some(offset, into.first(std::min(into.size(), files_.most_bytes)));
    const int64_t result = real_->read_some(offset, into);
    if (result < 0 || static_cast<size_t>(result) <= files_.most_bytes) return result;
    std::fill(into.begin() + static_cast<int64_t>(files_.most_bytes), into.end(), std::byte{0xee});
    return static_cast<int64_t>(files_.most_bytes);
  }

  int64_t write_some(uint64_t offset, Bytes from) override {
    from = from.first(std::min(from.size(), files_.most_bytes));
    const int code = files_.fault("write", from.size());
    return code != 0 ? -code : real_->write_some(offset, from);
  }

  void sync() override {
    files_.pass("sync", name());
    real_->sync();
  }

  std::unique_ptr<File> reopen_direct() override {
    auto direct = files_.refuse_direct ? nullptr : real_->reopen_direct();
    return direct ? std::make_unique<FaultyFile>(files_, std::move(direct)) : nullptr;
  }

 private:
  FaultyFiles& files_;
  std::unique_ptr<File> real_;
};

}  // namespace

FileSystem& FaultyFiles::pass(const char* call, const std::string& path) const {
  if (const int code = fault(call, 0); code != 0) throw IoError(path, call, code);
  if (observe) observe(call, path);
  return system_files();
}

FileSystem::Kind FaultyFiles::kind(const std::string& path) {
  return pass("kind", path).kind(path);
}

std::unique_ptr<File> FaultyFiles::open(const std::string& path) {
  return std::make_unique<FaultyFile>(*this, pass("open", path).open(path));
}

std::unique_ptr<File> FaultyFiles::create(const std::string& path) {
  return std::make_unique<FaultyFile>(*this, pass("create", path).create(path));
}

std::unique_ptr<File> FaultyFiles::create_scratch(const std::string& folder) {
  return std::make_unique<FaultyFile>(*this, pass("create_scratch", folder).create_scratch(folder));
}

bool FaultyFiles::make_folder(const std::string& path) {
  return pass("make_folder", path).make_folder(path);
}

std::vector<std::string> FaultyFiles::list(const std::string& folder) {
  return pass("list", folder).list(folder);
}

void FaultyFiles::sync_folder(const std::string& folder) {
  pass("sync_folder", folder).sync_folder(folder);
}

std::unique_ptr<File> FaultyFiles::lock(const std::string& path) {
  return pass("lock", path).lock(path);
}

void FaultyFiles::rename(const std::string& from, const std::string& to) {
  pass("rename", to).rename(from, to);
}

bool FaultyFiles::remove(const std::string& path) noexcept { return system_files().remove(path); }

}  // namespace windrow::test
