#pragma once

#include <string>
#include <vector>

#include "windrow/storage/io/temporary_folder.h"
#include "windrow/storage/io/workspace.h"

namespace windrow::test {

std::string read_file(const std::string& path);
void write_file(const std::string& path, const std::string& content);

/// A folder for one test.
class Scratch : public TemporaryFolder {
 public:
  Scratch() : TemporaryFolder(default_temp()) {}

  /// Writes a file and returns its path.
  [[nodiscard]] std::string file(const std::string& name, const std::string& content) const;
};

/// The path of a file of the public test data (see the README), or "" if it is not there.
std::string data_file(const std::string& name);
inline constexpr const char* kNoData = "the public test data is missing; set WINDROW_TEST_DATA";

/// Keeps the notes that a job prints.
struct Notes : Progress {
  void note(const std::string& text) override { all += text + "\n"; }
  void begin(const std::string& step, uint64_t /*total*/, Unit /*unit*/) override {
    steps += step + "\n";
  }
  void warn(const std::string& text) override { warnings += text + "\n"; }
  std::string all;
  std::string warnings;
  std::string steps;
};

}  // namespace windrow::test
