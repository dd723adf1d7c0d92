#include "support/changes.h"

#include <fmt/core.h>

#include <sstream>

#include "windrow/base/sizes.h"

namespace windrow::test {

ChangingGraph::ChangingGraph(Random& random, size_t edges)
    : options(random_options(random, edges)),
      random_(random),
      id_kind_(random.below(4)),
      id_range_(2 + random.below(edges / 2 + 1)),
      types_(random.below(4) == 0 ? 3 : 0) {
  options.declared_vertices = 0;
  options.reading.header = false;
  options.reading.ids = id_kind_ == 3 ? IdReading::kText : IdReading::kInteger;
  if (types_ > 0) options.reading.type_column = options.reading.weighted ? "4" : "3";
  for (size_t i = 0; i < edges + types_; ++i) {
    Key key = any_key();
    if (i < types_) std::get<2>(key) = fmt::format("t{}", i);
    add_edge(key);
  }
}

std::string ChangingGraph::any_id() {
  const auto number = static_cast<int64_t>(random_.below(1 + random_.below(id_range_)));
  const std::array ids{number, 1000 * number - 5000, static_cast<int64_t>(mix(number)), number};
  return fmt::format("{}{}", id_kind_ == 3 ? "v" : "", ids[id_kind_]);
}

ChangingGraph::Key ChangingGraph::any_key() {
  return {any_id(), any_id(), types_ > 0 ? fmt::format("t{}", random_.below(types_)) : ""};
}

ChangingGraph::Key ChangingGraph::normal(const Key& key) const {
  const auto& [source, target, type] = key;
  return options.undirected && target < source ? Key{target, source, type} : key;
}

std::string ChangingGraph::line_of(const Key& key, std::optional<double> weight) const {
  const auto& [source, target, type] = key;
  return fmt::format("{} {}{}{}{}\n", source, target,
                     weight && options.reading.weighted ? fmt::format(" {}", *weight) : "",
                     type.empty() ? "" : " ", type);
}

std::string ChangingGraph::add_edge(const Key& key) {
  const double weight = options.reading.weighted ? static_cast<double>(random_.below(40)) / 8 : 1;
  vertices_.insert({std::get<0>(key), std::get<1>(key)});
  if (const auto found = edges_.find(normal(key));
      found == edges_.end() || options.repeats == Repeats::kKeep) {
    edges_.emplace(normal(key), weight);
  } else {
    double& held = found->second;
    held = std::array{weight, held + weight, std::min(held, weight),
                      std::max(held, weight)}[static_cast<size_t>(options.repeats)];
  }
  return (random_.below(2) == 0 ? "+ " : "") + line_of(key, weight);
}

std::string ChangingGraph::delete_edge(const Key& key) {
  edges_.erase(normal(key));
  return "- " + line_of(key, std::nullopt);
}

std::string ChangingGraph::change(size_t count) {
  const uint64_t deleting = std::array{0, 20, 70}[random_.below(3)];
  const uint64_t on_vertices = std::array{0, 3, 30}[random_.below(3)];
  id_range_ += random_.below(count / 2 + 1);
  std::string lines;
  for (size_t i = 0; i < count; ++i) {
    const bool deletes = random_.below(100) < deleting;
    if (random_.below(100) >= on_vertices) {
      Key key = any_key();
      if (const auto near = edges_.lower_bound(key);
          near != edges_.end() && random_.below(4) < (deletes ? 3 : 1))
        key = near->first;
      lines += deletes ? delete_edge(key) : add_edge(key);
    } else if (const std::string id = any_id(); deletes) {
      vertices_.erase(id);
      std::erase_if(edges_, [&](const auto& edge) {
        return std::get<0>(edge.first) == id || std::get<1>(edge.first) == id;
      });
      lines += "- " + id + "\n";
    } else {
      vertices_.insert(id);
      lines += "+ " + id + "\n";
    }
  }
  // `shard` takes no graph without an edge.
  return edges_.empty() ? lines + add_edge(any_key()) : lines;
}

Store ChangingGraph::shard_afresh(const Scratch& scratch, const std::string& name) const {
  std::string edges;
  for (const auto& [key, weight] : edges_) {
    // Without weights, a sum counts the lines.
    for (int lines = options.reading.weighted ? 1 : static_cast<int>(weight); lines > 0; --lines)
      edges += line_of(key, weight);
  }
  std::string vertices;
  for (const std::string& id : vertices_) vertices += id + "\n";
  ShardOptions fresh = options;
  fresh.inputs = {scratch.file("edges", edges)};
  fresh.vertex_file = scratch.file("vertices", vertices);
  fresh.replace = true;
  Workspace workspace(8 * kMiB, 1);
  shard(workspace, fresh, scratch / name);
  return Store(scratch / name);
}

std::multiset<std::string> edge_set(const Store& store) {
  std::multiset<std::string> lines;
  std::istringstream text(exported(store));
  for (std::string line; std::getline(text, line);) lines.insert(line);
  return lines;
}

}  // namespace windrow::test
