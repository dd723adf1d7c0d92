#include "support/graphs.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "windrow/base/sizes.h"
#include "windrow/storage/output/edge_export.h"
#include "windrow/storage/store/column.h"

namespace windrow::test {

std::string as_text(const EdgeList& edges, bool weighted) {
  std::string text;
  for (const auto& [source, target, weight] : edges) {
    text += std::to_string(source) + ' ' + std::to_string(target);
    text += weighted ? fmt::format(" {}\n", weight) : "\n";
  }
  return text;
}

EdgeList parse_edges(const std::string& text) {
  EdgeList edges;
  for (char* at = const_cast<char*>(text.c_str()); *at != '\0'; ++at) {
    TestEdge& edge = edges.emplace_back();
    edge.source = std::strtoll(at, &at, 10);
    edge.target = std::strtoll(at, &at, 10);
    if (*at != '\n') edge.weight = std::strtod(at, &at);
  }
  return edges;
}

EdgeList random_edges(Random& random, size_t size) {
  const uint64_t vertices = 1 + random.below(random.below(2) == 0 ? size + 1 : size / 8 + 1);
  const uint64_t shape = random.below(5);
  const uint64_t id_kind = random.below(5);
  const uint64_t weight_kind = random.below(3);
  const auto id_of = [&](uint64_t vertex) -> int64_t {
    const auto number = static_cast<int64_t>(vertex);
    const std::array<int64_t, 5> ids{number, 1000 * number + 7, number - 20,
                                     static_cast<int64_t>(mix(vertex)),
                                     vertex % 64 == 63 ? INT64_MAX - number : number};
    return ids[id_kind];
  };
  const auto skewed = [&] { return random.below(1 + random.below(1 + random.below(vertices))); };
  EdgeList edges;
  for (uint64_t i = 0; i < size; ++i) {
    const uint64_t any = random.below(vertices);
    const std::array<std::pair<uint64_t, uint64_t>, 5> ends{
        {{any, random.below(vertices)},
         {skewed(), skewed()},
         {i % 3 == 0 ? any : 0, i % 3 == 0 ? 0 : any},
         {i % vertices, i % vertices + 1},
         {any, any / 12 * 12 + random.below(12)}}};
    // Dyadic, so that sums are exact in any order.
    const std::array<double, 3> weights{
        static_cast<double>(random.below(10)), static_cast<double>(random.below(1000)) / 8,
        std::ldexp(static_cast<double>(random.below(1ULL << 34)), -30)};
    edges.push_back({id_of(ends[shape].first), id_of(ends[shape].second), weights[weight_kind]});
  }
  return edges;
}

EdgeList merged_edges(const EdgeList& edges, const ShardOptions& options) {
  EdgeList all;
  std::map<std::pair<int64_t, int64_t>, double> merged;
  for (auto [source, target, weight] : edges) {
    if (!options.reading.weighted) weight = 1;
    if (options.undirected && source > target) std::swap(source, target);
    if (options.repeats == Repeats::kKeep) {
      all.push_back({source, target, weight});
      continue;
    }
    const auto [place, is_new] = merged.try_emplace({source, target}, weight);
    const double earlier = place->second;
    const std::array results{weight, earlier + weight, std::min(earlier, weight),
                             std::max(earlier, weight)};
    if (!is_new) place->second = results[static_cast<size_t>(options.repeats)];
  }
  for (const auto& [ends, weight] : merged) all.push_back({ends.first, ends.second, weight});
  std::sort(all.begin(), all.end());
  return all;
}

PlainGraph::PlainGraph(const EdgeList& edges, const ShardOptions& options) {
  std::map<int64_t, size_t> positions;
  for (const TestEdge& edge : edges) positions[edge.source] = positions[edge.target] = 0;
  for (uint64_t id = 0; id < options.declared_vertices; ++id)
    positions[static_cast<int64_t>(id)] = 0;
  for (auto& [id, position] : positions) {
    position = ids.size();
    ids.push_back(id);
  }
  out.resize(ids.size());
  for (const auto& [source, target, weight] : merged_edges(edges, options)) {
    out[positions[source]].push_back({positions[target], weight});
    if (options.undirected && source != target)
      out[positions[target]].push_back({positions[source], weight});
  }
}

ShardOptions random_options(Random& random, size_t edges) {
  ShardOptions options;
  options.undirected = random.below(3) == 0;
  options.reading.weighted = random.below(2) == 0;
  options.declared_vertices = random.below(3) == 0 ? random.below(200) : 0;
  options.repeats = random.below(2) == 0 ? Repeats::kLast : static_cast<Repeats>(random.below(5));
  options.order = static_cast<VertexOrder>(random.below(3));
  options.zstd = random.below(4) == 0;
  options.layout = {.widest_interval = static_cast<Vertex>(edges / 64 + 1 + random.below(500)),
                    .shares = 1 + random.below(20),
                    .smallest_share = 1,
                    .block_size = random.below(4) == 0 ? kBlockSize : 3 + random.below(200)};
  return options;
}

void RandomEngine::start(Random& random, Store opened, size_t edges) {
  engine.reset();
  store = std::make_unique<Store>(std::move(opened));
  workspace = std::make_unique<Workspace>((random.below(2) == 0 ? 5 : 32) * kMiB + 64 * edges,
                                          1 + random.below(4));
  const std::array<std::optional<uint64_t>, 3> caches{std::nullopt, 0, store->bytes() / 4};
  const IoOptions io{static_cast<IoMode>(random.below(3)), caches[random.below(3)],
                     random.below(3) != 0};
  const uint64_t largest_state = random.below(2) == 0 ? UINT64_MAX : 2 * store->manifest().vertices;
  engine = std::make_unique<Engine>(*workspace, *store,
                                    EngineOptions{.io = io, .largest_state = largest_state});
}

RandomCase::RandomCase(uint64_t seed, size_t most_edges)
    : random(seed),
      edges(random_edges(random, 1 + random.below(most_edges))),
      options(random_options(random, edges.size())) {
  options.inputs = {scratch.file("edges", as_text(edges, options.reading.weighted))};
  Workspace sharding(random.below(2) == 0 ? 384 * kKiB : 8 * kMiB, 1 + random.below(4));
  shard(sharding, options, scratch / "store");
  start(random, Store(scratch / "store"), edges.size());
}

std::unique_ptr<Store> make_store(const Scratch& scratch, const std::string& text,
                                  ShardOptions options) {
  options.inputs = {scratch.file("edges", text)};
  options.replace = true;
  Workspace workspace(64 * kMiB, 2);
  shard(workspace, options, scratch / "store");
  return std::make_unique<Store>(scratch / "store");
}

std::string exported(const Store& store) {
  const Scratch scratch;
  Workspace workspace(512 * kKiB + 16 * store.manifest().vertices, 3);
  OutputFile output(workspace, scratch / "export");
  export_edges(workspace, store, TableFormat::kTsv, output);
  output.commit();
  std::string text = read_file(scratch / "export");
  std::replace(text.begin(), text.end(), '\t', ' ');
  return text;
}

std::vector<Vertex> vertices_by_id(const Store& store) {
  Workspace workspace(1 * kMiB, 1);
  std::vector<Vertex> vertices(store.manifest().vertices);
  read_column<uint64_t>(workspace, store, StoreFile::kVertices, std::span(vertices));
  return vertices;
}

double distance_between(const std::vector<double>& found, const std::vector<double>& expected) {
  double distance = found.size() == expected.size() ? 0 : HUGE_VAL;
  for (size_t i = 0; i < std::min(found.size(), expected.size()); ++i)
    distance += std::abs(found[i] - expected[i]);
  return distance;
}

double relative_error(const std::vector<double>& found, const std::vector<double>& expected) {
  if (found.size() != expected.size()) return HUGE_VAL;
  double largest = 0;
  for (size_t i = 0; i < found.size(); ++i) {
    const double error = found[i] == expected[i] ? 0 : std::abs(found[i] / expected[i] - 1);
    largest = std::isnan(error) ? HUGE_VAL : std::max(largest, error);
  }
  return largest;
}

}  // namespace windrow::test
