#include "windrow/storage/sharder/edge_types.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/storage/spelling.h"

namespace windrow {

EdgeType EdgeTypes::number(std::string_view name) {
  constexpr uint64_t kMostNameBytes = 512 * kKiB;  // They are kept in the manifest.
  if (const auto known = numbers_.find(name); known != numbers_.end()) return known->second;
  bytes_ += name.size();
  if (numbers_.size() == kMostEdgeTypes || bytes_ > kMostNameBytes) {
    throw InputError(fmt::format(
        "with {}, the edge types pass the limit of {} names or {}; check {}", excerpt(name),
        with_commas(kMostEdgeTypes), format_size(kMostNameBytes), option("type-column")));
  }
  return numbers_.emplace(name, static_cast<EdgeType>(numbers_.size())).first->second;
}

std::vector<EdgeType> EdgeTypes::sort(std::vector<std::string>& sorted) const {
  for (const auto& [name, number] : numbers_) sorted.push_back(name);
  if (std::all_of(sorted.begin(), sorted.end(), plain_integer)) {
    const auto key = [](const std::string& name) {
      const Integer value = plain_integer(name).value_or(Integer{});
      return std::pair(!value.negative, value.bits);
    };
    std::sort(sorted.begin(), sorted.end(),
              [&](const std::string& a, const std::string& b) { return key(a) < key(b); });
  }
  std::vector<EdgeType> places(sorted.size());
  for (size_t i = 0; i < sorted.size(); ++i)
    places[numbers_.at(sorted[i])] = static_cast<EdgeType>(i);
  return places;
}

}  // namespace windrow
