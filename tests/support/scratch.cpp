#include "support/scratch.h"

#include <cstdlib>
#include <fstream>
#include <sstream>

namespace windrow::test {

std::string read_file(const std::string& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

void write_file(const std::string& path, const std::string& content) {
  std::ofstream(path, std::ios::binary) << content;
}

std::string Scratch::file(const std::string& name, const std::string& content) const {
  write_file(*this / name, content);
  return *this / name;
}

std::string data_file(const std::string& name) {
  const char* chosen = secure_getenv("WINDROW_TEST_DATA");
  std::string path =
      (chosen != nullptr ? chosen : WINDROW_SOURCE_DIR "/../shared/data") + ("/" + name);
  return system_files().kind(path) == FileSystem::Kind::kMissing ? "" : path;
}

}  // namespace windrow::test
