#pragma once

#include <string>

#include "support/graphs.h"

namespace windrow::test {

/// What `shard` makes of some files.
struct Imported {
  std::string edges;  ///< As `exported` gives them.
  Manifest graph;
  std::string told;  ///< The formats and the notes.
  uint64_t skipped = 0;
  std::string warnings;
};

Imported import_paths(const std::vector<std::string>& paths, ShardOptions options = {},
                      uint64_t memory = 16 << 20);

/// Of one file with this content.
Imported import_text(const std::string& content, const ReadOptions& options = {},
                     const std::string& name = "edges");

/// The message of the `InputError`.
std::string refusal(const std::string& content, const ReadOptions& options = {},
                    const std::string& name = "edges");

}  // namespace windrow::test
