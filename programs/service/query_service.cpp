#include "windrow/programs/service/query_service.h"

#include <fmt/core.h>

#include "windrow/base/option_names.h"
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

bool has_core_rows(const FeatureFile& features, const Manifest& graph) {
  const std::optional<Membership>& part = graph.membership;
  const uint64_t rows = features.header().shape[0];
  if (part && rows == part->core && rows != graph.whole_vertices()) return true;
  features.header().require_rows(
      features.name(), graph.whole_vertices(),
      part ? ", of which this part owns " + with_commas(part->core) : "");
  return false;
}

QueryService::QueryService(Engine& engine, Engine& roaming, FeatureFile* features,
                           uint64_t answer_memory)
    : engine_(engine),
      directory_(roaming.placement().directory()),
      features_(features),
      most_items_(answer_memory / kItemCost),
      reserved_(engine.workspace().memory, most_items_ * kItemCost),
      queries_(engine, directory_),
      has_core_rows_(features != nullptr && has_core_rows(*features, engine.graph())) {
  if (directory_ != nullptr) roaming_queries_.emplace(roaming);
  if (!has_core_rows_ || directory_ != nullptr) return;
  const size_t part = engine.graph().membership.value_or(Membership{}).part;
  feature_rows_ = engine.vertex_array<Vertex>();
  for (Vertex id_index = 0, row = 0; id_index < engine.vertex_count(); ++id_index)
    feature_rows_[id_index] = owner_of(id_index) == part ? row++ : kNoVertex;
}

Blob QueryService::answer(Bytes request) {
  return pack_lists(answer_questions(QueryRequest::unpack(request)));
}

size_t QueryService::owner_of(int64_t id_index) {
  return directory_ != nullptr ? directory_->id_owners().owner(checked_id_index(engine_, id_index))
                               : engine_.placement().part_of(queries_.vertex_at(id_index));
}

Vertex QueryService::feature_row(int64_t id_index) {
  if (!has_core_rows_) return checked_id_index(engine_, id_index);
  return directory_ != nullptr ? queries_.row_of(id_index)
                               : feature_rows_[queries_.row_of(id_index)];
}

IdIndexes QueryService::affordable(const QueryRequest& request,
                                   const std::function<uint64_t(int64_t)>& items) const {
  size_t count = 0;
  for (uint64_t total = 0; count < request.id_indexes.size() &&
                           (total += items(request.id_indexes[count])) <= most_items_;)
    ++count;
  if (count == 0 && !request.id_indexes.empty()) {
    throw BudgetError(
        fmt::format("one answer may have {}, and the server's budget allows {}; give it more {}",
                    counted(items(request.id_indexes[0]), "item", "items"),
                    with_commas(most_items_), command_option("memory")));
  }
  return std::span(request.id_indexes).first(count);
}

uint64_t QueryService::most_scores(const PprOptions& options) const {
  options.check();
  return std::min<uint64_t>(options.top.value_or(UINT64_MAX), engine_.whole_vertex_count());
}

Lists QueryService::answer_questions(const QueryRequest& request) {
  const QuerySettings& settings = request.settings;
  const bool incoming = settings.incoming != 0;
  const std::optional<Membership>& part = engine_.graph().membership;
  if (part && goes_to_owner(settings.kind) && settings.kind != QueryKind::kSeeds) {
    for (const int64_t id_index : request.id_indexes) {
      if (owner_of(id_index) != part->part)
        throw NetworkError("it was asked about a vertex of another part; connect again");
    }
  }
  const auto degree = [&](int64_t id_index) {
    return std::min<uint64_t>(queries_.degree(id_index, incoming), settings.count);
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
      return one_item_each(request.id_indexes,
                           [&](int64_t id_index) { return owner_of(id_index); });
    case QueryKind::kId:
      if (ids_.size() == 0) {
        auto ids = engine_.vertex_state<Id>();
        read_ids(engine_, ids);
        ids_ = std::move(ids);
      }
      return one_item_each(request.id_indexes,
                           [&](int64_t id_index) { return ids_.get(queries_.row_of(id_index)); });
    case QueryKind::kText:
      for (size_t i = 0; i < request.id_indexes.size() && lists.items.size() < most_items_; ++i) {
        const std::string text = queries_.texts({&request.id_indexes[i], 1})[0];
        append_bytes(lists, std::as_bytes(std::span(text)));
      }
      return lists;
    case QueryKind::kTextIdIndex:
      return one_item_each(queries_.text_id_indexes(request.texts), std::identity());
    case QueryKind::kDegree:
      return one_item_each(request.id_indexes, degree);
    case QueryKind::kPushWeight:
      return one_item_each(queries_.push_weights(request.id_indexes, settings.ppr()),
                           [](double weight) { return std::bit_cast<int64_t>(weight); });
    case QueryKind::kNeighbors:
      return only_among(request.among, queries_.neighbors(affordable(request,
                                                                     [&](int64_t id_index) {
                                                                       return queries_.degree(
                                                                           id_index, incoming);
                                                                     }),
                                                          incoming));
    case QueryKind::kSample:
    case QueryKind::kTypedSample:
      return samples_of(request);
    case QueryKind::kPpr: {
      const uint64_t each = std::min(most_scores(settings.ppr()), most_items_);
      return roaming().ppr(affordable(request, [&](int64_t) { return each; }), settings.ppr(),
                           most_items_);
    }
    case QueryKind::kSeeds: {
      std::vector<double> weights;
      for (const uint64_t bits : request.numbers) weights.push_back(std::bit_cast<double>(bits));
      return roaming().ppr_from_seeds(request.id_indexes, weights, settings.ppr(), most_items_);
    }
    case QueryKind::kWalk:
      return walks_of(request);
    case QueryKind::kShadow: {
      const uint64_t members = most_scores(settings.ppr()) + 1;
      const uint64_t each = 2 * members + std::min(members * members, engine_.graph().arcs());
      return flatten(
          roaming().shadow(affordable(request, [&](int64_t) { return each; }), settings.ppr()));
    }
    default:
      return features_of(request);
  }
}

Lists QueryService::samples_of(const QueryRequest& request) {
  const QuerySettings& settings = request.settings;
  const bool typed = settings.kind == QueryKind::kTypedSample;
  const bool incoming = settings.incoming != 0;
  const FanOut fan_out{.count = settings.count,
                       .by_weight = settings.by_weight != 0,
                       .seed = settings.seed,
                       .streams = request.numbers,
                       .replace = settings.replace != 0,
                       .type_counts = request.type_counts};
  const IdIndexes some = affordable(request, [&](int64_t id_index) {
    return fan_out.most_of(typed ? queries_.typed_degree(id_index)
                                 : queries_.degree(id_index, incoming));
  });
  return typed ? queries_.sample_typed(some, fan_out)
               : queries_.sample_neighbors(some, incoming, fan_out);
}

Lists QueryService::walks_of(const QueryRequest& request) {
  const QuerySettings& settings = request.settings;
  const WalkOptions options{settings.count, 1, settings.reals[0], settings.reals[1], settings.seed};
  options.check();
  const size_t width = options.length + 1;
  const Paths paths = roaming().random_walks(affordable(request, [&](int64_t) { return width; }),
                                             options, request.numbers);
  Lists lists;
  for (size_t walk = 0; walk < paths.steps.size(); ++walk) {
    lists.items.push_back(paths.steps[walk]);
    lists.items.insert(lists.items.end(), &paths.id_indexes[walk * width],
                       &paths.id_indexes[walk * width] + width);
    lists.offsets.push_back(static_cast<int64_t>(lists.items.size()));
  }
  return lists;
}

Lists QueryService::features_of(const QueryRequest& request) {
  if (features_ == nullptr)
    throw UsageError("it has no features; start it with " + command_option("features"));
  const size_t size = features_->row_size();
  std::vector<uint64_t> rows;
  for (const int64_t id_index :
       affordable(request, [&](int64_t) { return size / sizeof(int64_t) + 2; }))
    rows.push_back(feature_row(id_index));
  Blob bytes(rows.size() * size);
  features_->gather(rows, bytes);
  Lists lists;
  for (size_t i = 0; i < rows.size(); ++i)
    append_bytes(lists, Bytes(bytes).subspan(i * size, size));
  return lists;
}

}  // namespace windrow
