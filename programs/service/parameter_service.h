#pragma once

#include <map>
#include <mutex>

#include "windrow/network/message.h"
#include "windrow/programs/service/parameter_share.h"
#include "windrow/programs/service/server_function.h"
#include "windrow/storage/io/workspace.h"

namespace windrow {

/// One server's share of the matrices, in memory. Thread-safe.
class ParameterService {
 public:
  /// It has the built-in functions beside `functions`. Throws `UsageError` for a bad one.
  explicit ParameterService(MemoryBudget& memory, std::vector<ServerFunction> functions = {});

  struct Restored {
    size_t matrices;
    bool is_behind;  ///< The last server ended with steps that it had not saved.
  };
  /// Locks `folder`, restores the checkpoint in it if there is one, and saves there from now on.
  Restored keep_in(Workspace& workspace, const std::string& folder);
  /// Writes the checkpoint, if there is a folder and anything has changed.
  void save();

  /// Safe on any `request`.
  Blob answer(Bytes request);

 private:
  ParameterShare& open(const std::string& name, const ParameterSettings& settings,
                       ParameterPlace place);
  ParameterShare& share_named(const std::string& name);
  Blob work_on(ParameterShare& share, ParameterOperation operation, Unpacker& in);
  Blob call(ParameterShare& share, Unpacker& in);
  void note_step();
  void write_checkpoint();

  MemoryBudget& memory_;
  std::map<std::string, ServerFunction> functions_;
  std::mutex mutex_;
  std::map<std::string, ParameterShare> shares_;
  bool changed_ = false;
  bool is_marked_ = false;          // The folder says that steps are unsaved.
  Workspace* workspace_ = nullptr;  // Set if there are checkpoints.
  std::string checkpoint_;
  std::unique_ptr<File> folder_lock_;
};

}  // namespace windrow
