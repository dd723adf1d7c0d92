// A checkpoint is one file: four lines of text (format, graph, identity, place in the run), the
// state's bytes, and a checksum chained over pieces of 64 KiB. It is replaced atomically.
#pragma once

#include "windrow/engine/checkpoint/archive.h"
#include "windrow/storage/io/output_file.h"

namespace windrow {

std::string checkpoint_path(const std::string& folder);

/// Makes and locks the folder. Throws `StoreError` if another run has it.
std::unique_ptr<File> lock_checkpoints(FileSystem& files, const std::string& folder);

class CheckpointWriter final : public Archive {
 public:
  CheckpointWriter(Workspace& workspace, const std::string& path, const std::string& graph,
                   const std::string& identity, const std::string& place);

  [[nodiscard]] bool restoring() const override { return false; }
  void transfer(MutableBytes bytes) override;
  void commit();

 private:
  void flush();

  OutputFile file_;
  std::vector<std::byte> piece_;
  uint64_t chained_ = 0;
};

/// Its functions throw `StoreError`.
class CheckpointReader final : public Archive {
 public:
  /// Checks the whole file first, so that nothing is restored from a damaged one.
  CheckpointReader(Workspace& workspace, const std::string& path);

  // Each of these takes a line.
  std::string line();
  void expect_format();
  void expect_identity(const std::string& wanted);

  [[nodiscard]] bool restoring() const override { return true; }
  void transfer(MutableBytes bytes) override;
  void expect(bool sound) const override;
  void expect_end() const { expect(unread_.empty() && position_ == end_); }

  [[noreturn]] void refuse(const std::string& cause) const;

 private:
  void read_piece();

  std::unique_ptr<File> file_;
  std::vector<std::byte> piece_;
  Bytes unread_;
  uint64_t position_ = 0;
  uint64_t end_ = 0;
};

}  // namespace windrow
