#pragma once

#include <map>
#include <string>
#include <vector>

#include "windrow/storage/graph.h"

namespace windrow {

/// Numbers the names of edge types as they first come. Not thread-safe.
class EdgeTypes {
 public:
  /// Throws `InputError` past the limits of docs/input.md.
  EdgeType number(std::string_view name);

  /// Puts the names into `sorted`, by value if all are integers, and returns the place there of
  /// each number.
  std::vector<EdgeType> sort(std::vector<std::string>& sorted) const;

 private:
  std::map<std::string, EdgeType, std::less<>> numbers_;
  size_t bytes_ = 0;
};

}  // namespace windrow
