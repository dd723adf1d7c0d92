#include "windrow/programs/service/local_queries.h"

#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/programs/sampling/subgraphs.h"
#include "windrow/storage/store/column.h"

namespace windrow {

namespace {

/// The targets stay as they are.
Lists lists_of(EdgeLists edges) {
  return {{edges.offsets.begin(), edges.offsets.end()},
          {edges.targets.begin(), edges.targets.end()},
          std::move(edges.weights)};
}

MissingVisitor keeping_missing(std::vector<double>& missing) {
  return [&missing](double mass) { missing.push_back(mass); };
}

ScoreVisitor keeping_scores(Lists& found, size_t queries, uint64_t most) {
  found.offsets.resize(queries + 1);
  return [&found, most](uint64_t query, std::span<const Score> scores) {
    if (found.items.size() + scores.size() > most)
      throw BudgetError(
          "the scores do not fit the server's budget; ask for the top ones, or give it more " +
          command_option("memory"));
    for (const Score& score : scores) {
      found.items.push_back(score.id_index);
      found.values.push_back(score.value);
    }
    found.offsets[query + 1] = static_cast<int64_t>(found.items.size());
  };
}

}  // namespace

std::vector<Id> LocalQueries::integer_ids() {
  std::vector<Id> ids(engine_.vertex_count());
  engine_.memory().make_room(2 * kMiB);
  read_column<uint64_t>(engine_.workspace(), engine_.reader().store(), StoreFile::kIds,
                        std::span(ids));
  return ids;
}

std::vector<std::string> LocalQueries::texts(IdIndexes given) {
  std::vector<std::string> found;
  for (const int64_t id_index : given) found.emplace_back(text_ids().text_of(row_of(id_index)));
  return found;
}

std::vector<int64_t> LocalQueries::text_id_indexes(const std::vector<std::string>& given) {
  std::vector<int64_t> found;
  found.reserve(given.size());
  for (const std::string& text : given) {
    const std::optional<Id> row = text_ids().id_index_of(text);
    found.push_back(!row                    ? -1
                    : directory_ == nullptr ? static_cast<int64_t>(*row)
                                            : id_indexes()[vertices()[static_cast<Vertex>(*row)]]);
  }
  return found;
}

std::vector<double> LocalQueries::push_weights(IdIndexes given, const PprOptions& options) {
  std::vector<double> weights;
  for (const int64_t id_index : given) {
    const double weight = out_weights()[vertex_at(id_index)];
    const bool by_degree = options.per_edge && weight > 0 && out_weights().weighted();
    weights.push_back(by_degree ? degree(id_index, false) : weight);
  }
  return weights;
}

std::vector<int64_t> LocalQueries::degrees(bool incoming) {
  const VertexTable& counts = side(incoming).degrees;
  std::vector<int64_t> ordered;
  for (const Vertex vertex : vertices().array()) ordered.push_back(counts[vertex]);
  return ordered;
}

Lists LocalQueries::neighbors(IdIndexes given, bool incoming) {
  return with_id_indexes(windrow::neighbors(side(incoming).engine, vertices_at(given)));
}

Lists LocalQueries::sample_neighbors(IdIndexes given, bool incoming, const FanOut& fan_out) {
  const Side& edges = side(incoming);
  return with_id_indexes(
      windrow::sample_neighbors(edges.engine, edges.degrees, vertices_at(given), fan_out));
}

Lists LocalQueries::sample_typed(IdIndexes given, FanOut fan_out) {
  fan_out.typing = typing();
  fan_out.by_weight = fan_out.by_weight && engine_.weighted();
  if (fan_out.by_weight) engine_.require_nonnegative_weights("sampling by weight");
  const Side& edges = typed_side();
  return with_id_indexes(
      windrow::sample_neighbors(edges.engine, edges.degrees, vertices_at(given), fan_out));
}

Lists LocalQueries::subgraph(IdIndexes given) {
  return lists_of(induced_subgraphs(engine_, {{0, given.size()}, vertices_at(given), {}}));
}

Lists LocalQueries::ppr(IdIndexes given, const PprOptions& options, uint64_t most_scores) {
  const Sources sources = Sources::of(vertices_at(given));
  Lists found;
  pusher().run(options, sources, keeping_scores(found, given.size(), most_scores),
               keeping_missing(found.missing));
  return found;
}

Lists LocalQueries::ppr_from_seeds(IdIndexes given, std::span<const double> weights,
                                   const PprOptions& options, uint64_t most_scores) {
  if (weights.size() != given.size()) throw UsageError("each seed needs one weight");
  std::vector<Seed> seeds;
  for (const Vertex vertex : vertices_at(given)) seeds.push_back({vertex, weights[seeds.size()]});
  Lists found;
  pusher().run(options, std::move(seeds), keeping_scores(found, 1, most_scores),
               keeping_missing(found.missing));
  return found;
}

Shadows LocalQueries::shadow(IdIndexes given, const PprOptions& options) {
  const std::vector<Vertex> roots = vertices_at(given);
  std::vector<double> missing;
  RootedSubgraphs found =
      shadow_subgraphs(engine_, pusher(), vertices(), roots, options, keeping_missing(missing));
  Shadows shadows{lists_of(std::move(found.members)), lists_of(std::move(found.edges))};
  shadows.members.missing = std::move(missing);
  return shadows;
}

Paths LocalQueries::random_walks(IdIndexes given, const WalkOptions& options,
                                 std::span<const uint64_t> numbers) {
  options.check();
  const size_t width = options.length + 1;
  Paths paths;
  paths.id_indexes.reserve(given.size() * options.walks * width);
  Sources sources = Sources::of(vertices_at(given));
  if (!numbers.empty()) sources.number = [numbers](uint64_t walk) { return numbers[walk]; };
  windrow::random_walks(engine_, out_weights(), id_indexes(), sources, options,
                        [&](std::span<const Vertex> walked) {
                          for (; !walked.empty(); walked = walked.subspan(width)) {
                            const auto path = walked.first(width);
                            const auto end = path.back() != kNoVertex
                                                 ? path.end()
                                                 : std::find(path.begin(), path.end(), kNoVertex);
                            paths.id_indexes.insert(paths.id_indexes.end(), path.begin(), end);
                            paths.id_indexes.insert(paths.id_indexes.end(),
                                                    static_cast<size_t>(path.end() - end), end[-1]);
                            paths.steps.push_back(end - path.begin() - 1);
                          }
                        });
  return paths;
}

Vertex LocalQueries::row_of(int64_t id_index) const {
  const Vertex checked = checked_id_index(engine_, id_index);
  if (directory_ == nullptr) return checked;
  expect_well_formed(directory_->id_owners().owns(checked));
  return directory_->id_owners().position(checked);
}

const VertexTable& LocalQueries::id_indexes() {
  if (ppr_) return ppr_->id_indexes();
  return id_indexes_ ? *id_indexes_ : id_indexes_.emplace(VertexTable::id_indexes(engine_));
}

const VertexTable& LocalQueries::vertices() {
  return vertices_ ? *vertices_ : vertices_.emplace(VertexTable::vertices(engine_));
}

const OutWeights& LocalQueries::out_weights() {
  return out_weights_ ? *out_weights_ : out_weights_.emplace(engine_, "this query");
}

Engine& LocalQueries::reversed(Access access) {
  if (!reversed_ || (access == Access::kFetchAndScan && !(*reversed_)->reader().can_scan())) {
    sides_[1].reset();
    reversed_.reset();
    reversed_.emplace(engine_.placement().is_lone_part()
                          ? GraphView::reversed_core(engine_)
                          : GraphView::reversed(engine_, true, access));
  }
  return **reversed_;
}

void LocalQueries::release_memory() {
  for (auto& edges : sides_) edges.reset();
  texts_.reset();
  ppr_.reset();
  out_weights_.reset();
  vertices_.reset();
  id_indexes_.reset();
  if (reversed_) (*reversed_)->memory().release();
  if (typed_) typed_->memory().release();
  engine_.memory().release();
}

LocalQueries::Side& LocalQueries::side(bool incoming) {
  incoming = incoming && engine_.graph().directed;
  Engine& edges = incoming ? reversed(Access::kFetch) : engine_;
  std::optional<Side>& found = sides_[incoming ? 1 : 0];
  return found ? *found : found.emplace(Side{edges, VertexTable::degrees(edges)});
}

LocalQueries::Side& LocalQueries::typed_side() {
  if (!typed_) typed_ = typed_in_edges(engine_, typing(), Access::kFetch);
  return sides_[2] ? *sides_[2] : sides_[2].emplace(Side{*typed_, VertexTable::degrees(*typed_)});
}

Ppr& LocalQueries::pusher() {
  id_indexes_.reset();
  return ppr_ ? *ppr_ : ppr_.emplace(engine_);
}

TextIds& LocalQueries::text_ids() {
  if (engine_.graph().id_type != IdType::kText) throw UsageError("the graph's ids are no texts");
  return texts_ ? *texts_
                : texts_.emplace(engine_.workspace(), engine_.reader().store(),
                                 engine_.memory().grant({Priority::kMinor}));
}

std::vector<Vertex> LocalQueries::vertices_at(IdIndexes given) {
  std::vector<Vertex> found(given.size());
  std::ranges::transform(given, found.begin(), [&](int64_t id_index) { return row_of(id_index); });
  vertices().translate(found);
  return found;
}

Lists LocalQueries::with_id_indexes(EdgeLists edges) {
  id_indexes().translate(edges.targets);
  return lists_of(std::move(edges));
}

}  // namespace windrow
