#pragma once

#include <map>
#include <memory>

#include "windrow/storage/format/block_writer.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// Where the files of a graph are being written.
class StoreBuilder {
 public:
  StoreBuilder() = default;
  StoreBuilder(const StoreBuilder&) = delete;
  StoreBuilder& operator=(const StoreBuilder&) = delete;
  virtual ~StoreBuilder() = default;

  /// For the writers to fill in.
  Manifest manifest;

  [[nodiscard]] virtual std::unique_ptr<BlockWriter> create(StoreFile which) = 0;
  void finish(StoreFile which, BlockWriter& writer);

  /// Takes the settings of `from`, and no files, shards or counts of edges.
  void copy_settings(const Manifest& from);
  void copy(Workspace& workspace, const Store& from, StoreFile which);
  /// Shares the file, until it is written anew. A builder to publish must be in the folder of
  /// `from`.
  void keep(const Store& from, StoreFile which) { keep(from, which, which); }
  /// The same under another name, for a builder that is not published.
  void keep(const Store& from, StoreFile which, StoreFile as);

  /// A finished file.
  [[nodiscard]] BlockFile open(StoreFile which) const;

 private:
  [[nodiscard]] virtual std::shared_ptr<File> written_file(StoreFile which) const = 0;

  std::map<StoreFile, BlockFile> kept_;
};

/// The files of the adjacency lists or of the shards: the edges first, then each of their columns.
struct EdgeFiles {
  EdgeFiles(StoreBuilder& owner, StoreFile edges, StoreFile EdgeColumn::*side)
      : builder(owner), files{edges} {
    for (const EdgeColumn& column : builder.manifest.edge_columns()) files.push_back(column.*side);
    for (const StoreFile which : files) writers.push_back(builder.create(which));
  }

  void finish() {
    for (size_t i = 0; i < files.size(); ++i) builder.finish(files[i], *writers[i]);
  }

  StoreBuilder& builder;
  std::vector<StoreFile> files;
  std::vector<std::unique_ptr<BlockWriter>> writers;
};

/// Builds a store in scratch files, which last as long as something has them open.
class ScratchStoreBuilder final : public StoreBuilder {
 public:
  explicit ScratchStoreBuilder(Workspace& workspace) : workspace_(workspace) {}

  [[nodiscard]] std::unique_ptr<BlockWriter> create(StoreFile which) override {
    files_[which] = workspace_.files->create_scratch(workspace_.temp_folder());
    return std::make_unique<BlockWriter>(workspace_, files_[which], false);
  }

 private:
  [[nodiscard]] std::shared_ptr<File> written_file(StoreFile which) const override {
    return files_.at(which);
  }

  Workspace& workspace_;
  std::map<StoreFile, std::shared_ptr<File>> files_;
};

}  // namespace windrow
