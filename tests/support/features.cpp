#include "support/features.h"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "windrow/storage/output/npy.h"

namespace windrow::test {

namespace {

/// One column of one hop.
std::vector<double> plain_hop(const PlainGraph& graph, const std::vector<double>& x,
                              Aggregation op) {
  std::vector<std::vector<PlainGraph::Arc>> in(x.size());
  std::vector<double> loops(x.size(), 1);
  for (size_t source = 0; source < x.size(); ++source) {
    for (const auto [target, weight] : graph.out[source]) {
      if (op == Aggregation::kGcn && target == source) {
        loops[source] = weight;
      } else {
        in[target].push_back({source, weight});
      }
    }
  }
  std::vector<double> degrees(x.size());
  for (size_t vertex = 0; vertex < x.size(); ++vertex) {
    if (op == Aggregation::kGcn) in[vertex].push_back({vertex, loops[vertex]});
    for (const auto& arc : in[vertex]) degrees[vertex] += arc.weight;
  }
  std::vector<double> y(x.size());
  for (size_t vertex = 0; vertex < x.size(); ++vertex) {
    std::vector<double> terms;
    for (const auto [source, weight] : in[vertex]) {
      const double divisor = op == Aggregation::kMean ? degrees[vertex]
                             : op == Aggregation::kGcn
                                 ? std::sqrt(degrees[vertex] * degrees[source])
                                 : 1;
      terms.push_back(divisor > 0 ? weight * x[source] / divisor : 0);
    }
    if (terms.empty()) continue;
    y[vertex] = op == Aggregation::kMax   ? std::ranges::max(terms)
                : op == Aggregation::kMin ? std::ranges::min(terms)
                                          : std::accumulate(terms.begin(), terms.end(), 0.0);
  }
  return y;
}

}  // namespace

Features Features::random(Random& random, size_t rows, size_t columns) {
  Features features{columns, std::vector<double>(rows * columns)};
  for (double& value : features.values) value = 1 + random.real();
  return features;
}

std::string Features::npy() const {
  return npy_header("'<f8'", fmt::format("({}, {})", values.size() / columns, columns)) +
         std::string(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double));
}

std::vector<double> plain_aggregate(const PlainGraph& graph, const Features& features,
                                    const AggregateOptions& options) {
  std::vector<double> result(features.values.size());
  for (size_t column = 0; column < features.columns; ++column) {
    const auto place = [&](size_t vertex) { return vertex * features.columns + column; };
    std::vector<double> x;
    while (x.size() < graph.ids.size()) x.push_back(features.values[place(x.size())]);
    for (uint64_t hop = 0; hop < options.hops; ++hop) {
      x = plain_hop(graph, x, options.aggregation);
      for (size_t i = 0; i < x.size(); ++i)
        x[i] = (1 - options.teleport) * x[i] + options.teleport * features.values[place(i)];
    }
    for (size_t i = 0; i < x.size(); ++i) result[place(i)] = x[i];
  }
  return result;
}

}  // namespace windrow::test
