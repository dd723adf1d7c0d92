#pragma once

#include <map>
#include <memory>

#include "windrow/storage/store/block_writer.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Where the parts of a graph are being written.
class Draft {
 public:
  Draft() = default;
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  virtual ~Draft() = default;

  /// For the writers to fill in.
  Manifest manifest;

  [[nodiscard]] virtual std::unique_ptr<BlockWriter> create(Part part) = 0;
  void finish(Part part, BlockWriter& writer);

  /// Takes the settings of `from`, and no parts, shards or counts of edges.
  void copy_settings(const Manifest& from);
  void copy(Workspace& workspace, const Store& from, Part part);
  /// Shares the file, until the part is written anew. A draft to publish must be in the folder of
  /// `from`.
  void keep(const Store& from, Part part);

  /// A finished part.
  [[nodiscard]] BlockFile open(Part part) const;

 private:
  [[nodiscard]] virtual std::shared_ptr<File> written_file(Part part) const = 0;

  std::map<Part, BlockFile> kept_;
};

/// The files of the rows or of the shards: the edges first, then each of their columns.
struct EdgeFiles {
  EdgeFiles(Draft& owner, Part edges, Part EdgeColumn::*side) : draft(owner), parts{edges} {
    for (const EdgeColumn& column : draft.manifest.edge_columns()) parts.push_back(column.*side);
    for (const Part part : parts) writers.push_back(draft.create(part));
  }

  void finish() {
    for (size_t i = 0; i < parts.size(); ++i) draft.finish(parts[i], *writers[i]);
  }

  Draft& draft;
  std::vector<Part> parts;
  std::vector<std::unique_ptr<BlockWriter>> writers;
};

/// A draft in scratch files, which last as long as something has them open.
class ScratchDraft final : public Draft {
 public:
  explicit ScratchDraft(Workspace& workspace) : workspace_(workspace) {}

  [[nodiscard]] std::unique_ptr<BlockWriter> create(Part part) override {
    files_[part] = workspace_.files->create_scratch(workspace_.temp_folder());
    return std::make_unique<BlockWriter>(workspace_, files_[part], false);
  }

 private:
  [[nodiscard]] std::shared_ptr<File> written_file(Part part) const override {
    return files_.at(part);
  }

  Workspace& workspace_;
  std::map<Part, std::shared_ptr<File>> files_;
};

}  // namespace windrow
