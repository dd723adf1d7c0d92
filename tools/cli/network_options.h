#pragma once

#include "windrow/network/address.h"
#include "windrow/storage/store/store.h"
#include "windrow/tools/cli/command.h"

namespace windrow::cli {

/// The options that `run` and `serve` share.
struct NetworkArguments {
  std::vector<Address> peers;
  std::optional<Address> listen;
  std::string secret_file;
  NetworkOptions settings;

  std::vector<Option> options();

  /// With the secret read.
  [[nodiscard]] NetworkOptions load() const;
  /// Where part `part` of `parts` listens. Throws `UsageError` unless each has a peer.
  [[nodiscard]] Address own_address(size_t part, size_t parts) const;
};

/// Whether `path` is the folder that `partition` wrote, or holds some of its parts.
bool is_partition_folder(const std::string& path);

/// The store that `path` names: itself, or its part `part` if it is a partition.
std::string store_in(const std::string& path, std::optional<uint64_t> part);

/// Throws `UsageError` if `store` is not the part that the rank `wanted` needs.
void require_part(const Store& store, std::optional<uint64_t> wanted);

/// Frames come and go all the time, and are too large for the usual threshold.
void keep_frames_on_the_heap();

}  // namespace windrow::cli
