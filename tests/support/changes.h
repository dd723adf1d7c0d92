#pragma once

#include <tuple>

#include "support/graphs.h"

namespace windrow::test {

/// A graph in plain containers that makes up changes, and follows them by the manual's rules.
class ChangingGraph {
 public:
  /// Its kind of ids, weights, types and repeats follows from `random`, as do its first edges.
  ChangingGraph(Random& random, size_t edges);

  /// Lines in one of several mixes, from mostly adding to mostly deleting.
  std::string change(size_t count);

  /// Shards the graph as it is into the folder `name`.
  [[nodiscard]] Store shard_afresh(const Scratch& scratch, const std::string& name) const;

  ShardOptions options;

 private:
  /// The ends, and the type.
  using Key = std::tuple<std::string, std::string, std::string>;

  std::string any_id();
  Key any_key();
  std::string add_edge(const Key& key);
  std::string delete_edge(const Key& key);
  [[nodiscard]] Key normal(const Key& key) const;
  [[nodiscard]] std::string line_of(const Key& key, std::optional<double> weight) const;

  Random& random_;
  uint64_t id_kind_;
  uint64_t id_range_;
  uint64_t types_;
  std::set<std::string> vertices_;
  std::multimap<Key, double> edges_;
};

/// The lines of `exported`, sorted, as repeated edges may come in any order.
std::multiset<std::string> edge_set(const Store& store);

}  // namespace windrow::test
