#include "windrow/storage/io/temporary_folder.h"

#include <cerrno>
#include <cstdlib>
#include <filesystem>

#include "windrow/base/error.h"

namespace windrow {

TemporaryFolder::TemporaryFolder(const std::string& parent) : path_(parent + "/windrow-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) throw IoError(parent, "create a temporary folder", errno);
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace windrow
