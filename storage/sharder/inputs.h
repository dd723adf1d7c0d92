#pragma once

#include "windrow/storage/input/edge_reader.h"
#include "windrow/storage/input/records/input_share.h"
#include "windrow/storage/sharder/sharder.h"

namespace windrow {

/// Checks the options and finds the files, so that a mistake shows before hours of work.
class Inputs {
 public:
  Inputs(FileSystem& files, const ShardOptions& options);

  [[nodiscard]] const std::vector<std::string>& paths() const { return paths_; }

  /// Loads what the files will need, so that the memory can be planned around it.
  void prepare(Workspace& workspace) const;

  /// With a `share`, `collector` gets only this reader's records. With `declared`, it gets only
  /// that range of the declared vertices.
  InputSummary read(Workspace& workspace, uint64_t memory, RecordSink& collector,
                    InputShare* share = nullptr,
                    std::optional<InputShare::Range> declared = {}) const;

 private:
  const ShardOptions& options_;
  std::vector<std::string> paths_;
  uint64_t bytes_ = 0;
};

/// Throws `InputError` if the graph's vertices and edge types do not fit a sort key together.
void require_keys_fit(const Manifest& graph);

/// Tells the user what has become of the weights.
void note_weights(Progress& progress, const Manifest& manifest, Repeats repeats, bool were_read,
                  bool repeats_differed);

}  // namespace windrow
