#include "windrow/programs/service/query_service.h"

#include <fmt/core.h>

#include "windrow/base/text.h"

namespace windrow {

namespace {

/// An item is held as it is found, sorted, ranked and packed, in vectors that grow by doubling.
constexpr uint64_t kItemCost = 64;

template <class Question, class Value>
Lists one_item_each(const std::vector<Question>& questions, const Value& value) {
  Lists lists;
  for (const Question& question : questions) {
    lists.items.push_back(static_cast<int64_t>(value(question)));
    lists.offsets.push_back(static_cast<int64_t>(lists.items.size()));
  }
  return lists;
}

}  // namespace

QueryService::QueryService(Engine& engine, FeatureFile* features)
    : engine_(engine),
      features_(features),
      most_items_(engine.workspace().memory.limit() / 6 / kItemCost),
      reserved_(engine.workspace().memory, most_items_ * kItemCost),
      queries_(engine) {
  if (features == nullptr || features->header().shape[0] == engine.vertex_count()) return;
  const std::optional<Membership>& part = engine.graph().membership;
  if (!part || features->header().shape[0] != part->core) {
    throw InputError(fmt::format(
        "{}: it has {} and the graph has {}{}; save a row for each, in ascending order of id",
        features->name(), counted(features->header().shape[0], "row", "rows"),
        counted(engine.vertex_count(), "vertex", "vertices"),
        part ? ", of which this part owns " + with_commas(part->core) : ""));
  }
  feature_rows_ = engine.vertex_array<Vertex>();
  for (Vertex rank = 0, row = 0; rank < engine.vertex_count(); ++rank)
    feature_rows_[rank] = owner_of(rank) == part->part ? row++ : kNoVertex;
}

Blob QueryService::answer(Bytes request) {
  return pack_lists(answer_questions(QueryRequest::unpack(request)));
}

size_t QueryService::owner_of(int64_t rank) { return engine_.part_of(queries_.vertex_at(rank)); }

Ranks QueryService::affordable(const QueryRequest& request,
                               const std::function<uint64_t(int64_t)>& items) const {
  size_t count = 0;
  for (uint64_t total = 0;
       count < request.ranks.size() && (total += items(request.ranks[count])) <= most_items_;)
    ++count;
  if (count == 0 && !request.ranks.empty()) {
    throw BudgetError(fmt::format(
        "one answer may have {}, and the server's budget allows {}; give it more --memory",
        counted(items(request.ranks[0]), "item", "items"), with_commas(most_items_)));
  }
  return std::span(request.ranks).first(count);
}

uint64_t QueryService::most_scores(const PprOptions& options) const {
  options.check();
  return std::min<uint64_t>(options.top.value_or(UINT64_MAX), engine_.vertex_count());
}

Lists QueryService::answer_questions(const QueryRequest& request) {
  const QuerySettings& settings = request.settings;
  const bool incoming = settings.incoming != 0;
  const std::optional<Membership>& part = engine_.graph().membership;
  if (part && settings.kind >= QueryKind::kDegree && settings.kind != QueryKind::kSeeds) {
    for (const int64_t rank : request.ranks) {
      if (owner_of(rank) != part->part)
        throw NetworkError("it was asked about a vertex of another part; connect again");
    }
  }
  const auto degree = [&](int64_t rank) {
    return std::min<uint64_t>(queries_.degree(rank, incoming), settings.count);
  };
  Lists lists;
  switch (settings.kind) {
    case QueryKind::kManifest: {
      const std::string text = serialize(engine_.graph());
      append_bytes(lists, std::as_bytes(std::span(text)));
      return lists;
    }
    case QueryKind::kFeatureShape:
      if (features_ != nullptr) {
        const NpyHeader& header = features_->header();
        lists.items = {header.kind, static_cast<int64_t>(header.width)};
        lists.items.insert(lists.items.end(), header.shape.begin() + 1, header.shape.end());
      }
      lists.offsets.push_back(static_cast<int64_t>(lists.items.size()));
      return lists;
    case QueryKind::kOwner:
      return one_item_each(request.ranks, [&](int64_t rank) { return owner_of(rank); });
    case QueryKind::kId:
      if (ids_.size() == 0) {
        auto ids = engine_.vertex_state<Id>();
        engine_.read_ids(ids);
        ids_ = std::move(ids);
      }
      return one_item_each(request.ranks,
                           [&](int64_t rank) { return ids_.get(queries_.checked(rank)); });
    case QueryKind::kText:
      for (size_t i = 0; i < request.ranks.size() && lists.items.size() < most_items_; ++i) {
        const std::string text = queries_.texts({&request.ranks[i], 1})[0];
        append_bytes(lists, std::as_bytes(std::span(text)));
      }
      return lists;
    case QueryKind::kTextRank:
      return one_item_each(queries_.text_ranks(request.texts), std::identity());
    case QueryKind::kDegree:
      return one_item_each(request.ranks, degree);
    case QueryKind::kNeighbors:
      return queries_.neighbors(
          affordable(request, [&](int64_t rank) { return queries_.degree(rank, incoming); }),
          incoming);
    case QueryKind::kSample:
      return queries_.sample_neighbors(
          affordable(request, degree), incoming,
          {settings.count, settings.by_weight != 0, settings.seed, request.numbers});
    case QueryKind::kPpr: {
      const uint64_t each = std::min(most_scores(settings.ppr()), most_items_);
      return queries_.ppr(affordable(request, [&](int64_t) { return each; }), settings.ppr(),
                          most_items_);
    }
    case QueryKind::kSeeds: {
      std::vector<double> weights;
      for (const uint64_t bits : request.numbers) weights.push_back(std::bit_cast<double>(bits));
      return queries_.ppr_from_seeds(request.ranks, weights, settings.ppr(), most_items_);
    }
    case QueryKind::kWalk:
      return walks_of(request);
    case QueryKind::kShadow: {
      const uint64_t members = most_scores(settings.ppr()) + 1;
      const uint64_t each = 2 * members + std::min(members * members, engine_.graph().arcs());
      return flatten(
          queries_.shadow(affordable(request, [&](int64_t) { return each; }), settings.ppr()));
    }
    default:
      return features_of(request);
  }
}

Lists QueryService::walks_of(const QueryRequest& request) {
  const QuerySettings& settings = request.settings;
  const WalkOptions options{settings.count, 1, settings.reals[0], settings.reals[1], settings.seed};
  options.check();
  const size_t width = options.length + 1;
  const Paths paths = queries_.random_walks(affordable(request, [&](int64_t) { return width; }),
                                            options, request.numbers);
  Lists lists;
  for (size_t walk = 0; walk < paths.steps.size(); ++walk) {
    lists.items.push_back(paths.steps[walk]);
    lists.items.insert(lists.items.end(), &paths.ranks[walk * width],
                       &paths.ranks[walk * width] + width);
    lists.offsets.push_back(static_cast<int64_t>(lists.items.size()));
  }
  return lists;
}

Lists QueryService::features_of(const QueryRequest& request) {
  if (features_ == nullptr) throw UsageError("it has no features; start it with --features");
  const size_t size = features_->row_size();
  std::vector<uint64_t> rows;
  for (const int64_t rank :
       affordable(request, [&](int64_t) { return size / sizeof(int64_t) + 2; }))
    rows.push_back(feature_rows_.size() > 0 ? feature_rows_[queries_.checked(rank)]
                                            : queries_.checked(rank));
  Blob bytes(rows.size() * size);
  features_->gather(rows, bytes);
  Lists lists;
  for (size_t i = 0; i < rows.size(); ++i)
    append_bytes(lists, Bytes(bytes).subspan(i * size, size));
  return lists;
}

}  // namespace windrow
