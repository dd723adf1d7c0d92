#include "windrow/programs/service/remote_queries.h"

#include <fmt/core.h>

#include <numeric>
#include <unordered_map>

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {

namespace {

constexpr size_t kMostQuestions = 8192;

void append_list(const Lists& from, size_t list, Lists& to) {
  const auto items = items_of(from, list);
  if (!from.values.empty()) {
    to.values.resize(to.items.size());
    to.values.insert(to.values.end(), from.values.data() + from.offsets[list],
                     from.values.data() + from.offsets[list + 1]);
  }
  if (!from.missing.empty()) to.missing.push_back(from.missing[list]);
  to.items.insert(to.items.end(), items.begin(), items.end());
  if (!to.values.empty()) to.values.resize(to.items.size());
  to.offsets.push_back(static_cast<int64_t>(to.items.size()));
}

/// Waits for a reply. After an error, no server goes on working for this client.
Lists await_lists(Client& client, PendingReply& reply) {
  try {
    return unpack_lists(reply.get());
  } catch (...) {
    client.abandon_calls();
    throw;
  }
}

std::string text_in(const Lists& lists, size_t list) {
  const Bytes bytes = bytes_in(lists, list);
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

QuerySettings settings_for(QueryKind kind, bool incoming, const FanOut& fan_out) {
  return {kind, incoming, fan_out.by_weight, fan_out.count, fan_out.seed, {}, fan_out.replace};
}

/// One server's share of a batch.
struct ServerShare {
  std::vector<uint64_t> questions;
  size_t answered = 0;
  PendingReply pending;
  Lists lists;
};

}  // namespace

RemoteQueries::RemoteQueries(std::vector<Address> servers, const NetworkOptions& options)
    : client(std::move(servers), options) {
  const std::vector<Address>& addresses = client.servers();
  if (addresses.empty()) throw UsageError("name at least one server, as HOST:PORT");
  for (size_t server = 0; server < addresses.size(); ++server) {
    const std::string name = addresses[server].text();
    const Manifest own = parse_manifest(text_in(ask_one(server, {}), 0), name);
    if (server == 0) manifest_ = own;
    const Membership place = own.membership.value_or(Membership{});
    if (place.parts != addresses.size() || place.part != server) {
      throw NetworkError(
          fmt::format("{}: it serves part {} of {}, and is number {} of {} in the list; list every "
                      "part's server, in order",
                      name, place.part, place.parts, server, addresses.size()));
    }
    if (place.partition != manifest_.membership.value_or(Membership{}).partition)
      throw NetworkError(
          fmt::format("{}: it serves another graph or partition than {}; copy the parts again",
                      name, addresses[0].text()));
  }
  manifest_.vertices = manifest_.whole_vertices();
}

Lists RemoteQueries::ask_one(size_t server, const QueryRequest& request) {
  PendingReply reply = client.call(server, Service::kQueries, request.pack());
  Lists lists = await_lists(client, reply);
  expect_well_formed(lists.offsets.size() > 1);
  return lists;
}

size_t RemoteQueries::server_for(QueryKind kind, int64_t id_index) {
  // A server explains what is wrong with an id index that is out of range.
  if (!goes_to_owner(kind) || client.servers().size() == 1 ||
      static_cast<uint64_t>(id_index) >= manifest_.vertices)
    return 0;
  if (owners_.empty()) {
    std::vector<uint16_t> owners;
    for_each_slice({QueryKind::kOwner},
                   [&](auto slice) { owners.insert(owners.end(), slice.begin(), slice.end()); });
    expect_well_formed(std::ranges::max(owners) < client.servers().size());
    owners_ = std::move(owners);
  }
  return owners_[static_cast<size_t>(id_index)];
}

Lists RemoteQueries::ask_owners(const QuerySettings& settings, IdIndexes id_indexes,
                                IdIndexes among, std::span<const uint64_t> type_counts) {
  std::vector<ServerShare> shares(client.servers().size());
  for (size_t i = 0; i < id_indexes.size(); ++i)
    shares[server_for(settings.kind, id_indexes[i])].questions.push_back(i);
  const auto ask_more = [&](size_t server, size_t most) {
    ServerShare& share = shares[server];
    const auto rest = std::span(share.questions).subspan(share.answered);
    QueryRequest request{.settings = settings,
                         .among = {among.begin(), among.end()},
                         .type_counts = {type_counts.begin(), type_counts.end()}};
    for (const uint64_t question : rest.first(std::min({rest.size(), most, kMostQuestions}))) {
      request.id_indexes.push_back(id_indexes[question]);
      request.numbers.push_back(question);
    }
    if (!rest.empty()) share.pending = client.call(server, Service::kQueries, request.pack());
  };
  for (size_t server = 0; server < shares.size(); ++server) ask_more(server, kMostQuestions);
  for (bool waited = true; std::exchange(waited, false);) {
    for (size_t server = 0; server < shares.size(); ++server) {
      ServerShare& share = shares[server];
      if (!share.pending.valid()) continue;
      const Lists lists = await_lists(client, share.pending);
      const size_t count = lists.offsets.size() - 1;
      expect_well_formed(count > 0 && count <= share.questions.size() - share.answered);
      share.answered += count;
      ask_more(server, 4 * count);
      for (size_t list = 0; list < count; ++list) append_list(lists, list, share.lists);
      waited = true;
    }
  }
  if (shares.size() == 1) return std::move(shares[0].lists);
  Lists merged;
  std::vector<size_t> next(shares.size());
  for (const int64_t id_index : id_indexes) {
    const size_t server = server_for(settings.kind, id_index);
    append_list(shares[server].lists, next[server]++, merged);
  }
  return merged;
}

void RemoteQueries::for_each_slice(const QuerySettings& settings,
                                   const std::function<void(std::span<const int64_t>)>& take) {
  for (uint64_t first = 0; first < manifest_.vertices; first += 16 * kMostQuestions) {
    std::vector<int64_t> id_indexes(
        std::min<uint64_t>(16 * kMostQuestions, manifest_.vertices - first));
    std::iota(id_indexes.begin(), id_indexes.end(), first);
    const Lists lists = ask_owners(settings, id_indexes);
    expect_well_formed(lists.items.size() == id_indexes.size());
    take(lists.items);
  }
}

std::vector<Id> RemoteQueries::integer_ids() {
  std::vector<Id> ids;
  for_each_slice({QueryKind::kId},
                 [&](auto slice) { ids.insert(ids.end(), slice.begin(), slice.end()); });
  return ids;
}

std::vector<int64_t> RemoteQueries::degrees(bool incoming) {
  std::vector<int64_t> counts;
  for_each_slice({QueryKind::kDegree, incoming},
                 [&](auto slice) { counts.insert(counts.end(), slice.begin(), slice.end()); });
  return counts;
}

std::vector<double> RemoteQueries::push_weights(IdIndexes id_indexes, const PprOptions& options) {
  const Lists lists = ask_owners(QuerySettings::of(QueryKind::kPushWeight, options), id_indexes);
  expect_well_formed(lists.items.size() == id_indexes.size());
  std::vector<double> weights;
  for (const int64_t bits : lists.items) weights.push_back(std::bit_cast<double>(bits));
  return weights;
}

std::vector<std::string> RemoteQueries::texts(IdIndexes id_indexes) {
  const Lists lists = ask_owners({QueryKind::kText}, id_indexes);
  std::vector<std::string> found;
  while (found.size() < id_indexes.size()) found.push_back(text_in(lists, found.size()));
  return found;
}

std::vector<int64_t> RemoteQueries::text_id_indexes(const std::vector<std::string>& texts) {
  std::vector<int64_t> id_indexes;
  while (id_indexes.size() < texts.size()) {
    QueryRequest request{{QueryKind::kTextIdIndex}};
    for (size_t i = id_indexes.size(), bytes = 0; i < texts.size() && bytes < kLargestFrame / 2;
         ++i)
      bytes += sizeof(uint64_t) +
               request.texts.emplace_back(texts[i].substr(0, kLongestTextId + 1)).size();
    std::vector<PendingReply> replies;
    while (replies.size() < client.servers().size())
      replies.push_back(client.call(replies.size(), Service::kQueries, request.pack()));
    id_indexes.resize(id_indexes.size() + request.texts.size(), -1);
    const auto found = std::span(id_indexes).last(request.texts.size());
    for (PendingReply& reply : replies) {
      const Lists lists = await_lists(client, reply);
      expect_well_formed(lists.items.size() == found.size());
      std::ranges::transform(found, lists.items, found.begin(), std::ranges::max);
    }
  }
  return id_indexes;
}

Lists RemoteQueries::neighbors(IdIndexes id_indexes, bool incoming) {
  return ask_owners({QueryKind::kNeighbors, incoming}, id_indexes);
}

Lists RemoteQueries::sample_neighbors(IdIndexes id_indexes, bool incoming, const FanOut& fan_out) {
  return ask_owners(settings_for(QueryKind::kSample, incoming, fan_out), id_indexes);
}

Lists RemoteQueries::sample_typed(IdIndexes id_indexes, const FanOut& fan_out) {
  return ask_owners(settings_for(QueryKind::kTypedSample, true, fan_out), id_indexes, {},
                    fan_out.type_counts);
}

Lists RemoteQueries::subgraph(IdIndexes id_indexes) {
  std::unordered_map<int64_t, int64_t> positions;
  for (size_t i = 0; i < id_indexes.size(); ++i) positions.emplace(id_indexes[i], i);
  std::vector<int64_t> members(id_indexes.begin(), id_indexes.end());
  std::ranges::sort(members);
  // The servers leave out the other neighbours, unless the members do not fit a request.
  const bool fit = members.size() * sizeof(int64_t) <= kLargestFrame / 4;
  Lists inner = only_among(
      members, ask_owners({QueryKind::kNeighbors}, id_indexes, fit ? members : IdIndexes()));
  for (int64_t& item : inner.items) item = positions.at(item);
  return inner;
}

Lists RemoteQueries::ppr(IdIndexes id_indexes, const PprOptions& options) {
  options.check();
  return ask_owners(QuerySettings::of(QueryKind::kPpr, options), id_indexes);
}

Lists RemoteQueries::ppr_from_seeds(IdIndexes id_indexes, std::span<const double> weights,
                                    const PprOptions& options) {
  QueryRequest request{QuerySettings::of(QueryKind::kSeeds, options),
                       {id_indexes.begin(), id_indexes.end()}};
  for (const double weight : weights) request.numbers.push_back(std::bit_cast<uint64_t>(weight));
  return ask_one(id_indexes.empty() ? 0 : server_for(QueryKind::kSeeds, id_indexes[0]), request);
}

Shadows RemoteQueries::shadow(IdIndexes id_indexes, const PprOptions& options) {
  options.check();
  return unflatten(ask_owners(QuerySettings::of(QueryKind::kShadow, options), id_indexes));
}

Paths RemoteQueries::random_walks(IdIndexes id_indexes, const WalkOptions& options) {
  options.check();
  std::vector<int64_t> sources;
  for (uint64_t walk = 0; walk < options.walks && !id_indexes.empty(); ++walk)
    sources.insert(sources.end(), id_indexes.begin(), id_indexes.end());
  const Lists lists = ask_owners({.kind = QueryKind::kWalk,
                                  .count = options.length,
                                  .seed = options.seed,
                                  .reals = {options.p, options.q}},
                                 sources);
  Paths paths;
  for (size_t walk = 0; walk < sources.size(); ++walk) {
    const auto items = items_of(lists, walk);
    expect_well_formed(items.size() == options.length + 2);
    paths.steps.push_back(items[0]);
    paths.id_indexes.insert(paths.id_indexes.end(), items.begin() + 1, items.end());
  }
  return paths;
}

std::vector<int64_t> RemoteQueries::feature_shape() {
  std::vector<int64_t> shape;
  for (size_t server = 0; server < client.servers().size(); ++server) {
    const std::vector<int64_t> own = ask_one(server, {{QueryKind::kFeatureShape}}).items;
    if (server == 0) shape = own;
    if (own.empty() || own != shape) {
      throw UsageError(
          fmt::format("{}: it has {} features; start every server with {} of one type and width",
                      client.servers()[server].text(), own.empty() ? "no" : "other",
                      command_option("features")));
    }
  }
  return shape;
}

std::vector<uint8_t> RemoteQueries::features(IdIndexes id_indexes) {
  const Lists lists = ask_owners({QueryKind::kFeatures}, id_indexes);
  std::vector<uint8_t> rows;
  for (size_t i = 0; i < id_indexes.size(); ++i) {
    const Bytes row = bytes_in(lists, i);
    const auto* first = reinterpret_cast<const uint8_t*>(row.data());
    rows.insert(rows.end(), first, first + row.size());
  }
  return rows;
}

}  // namespace windrow
