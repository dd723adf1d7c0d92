#include "windrow/programs/service/remote_queries.h"

#include <fmt/core.h>

#include <numeric>
#include <unordered_map>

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
}

Lists RemoteQueries::ask_one(size_t server, const QueryRequest& request) {
  PendingReply reply = client.call(server, Service::kQueries, request.pack());
  Lists lists = await_lists(client, reply);
  Unpacker::expect(lists.offsets.size() > 1);
  return lists;
}

size_t RemoteQueries::server_for(QueryKind kind, int64_t rank) {
  // A server explains what is wrong with a rank that is out of range.
  if (kind < QueryKind::kDegree || client.servers().size() == 1 ||
      static_cast<uint64_t>(rank) >= manifest_.vertices)
    return 0;
  if (owners_.empty()) {
    std::vector<uint8_t> owners;
    for_each_slice({QueryKind::kOwner},
                   [&](auto slice) { owners.insert(owners.end(), slice.begin(), slice.end()); });
    Unpacker::expect(std::ranges::max(owners) < client.servers().size());
    owners_ = std::move(owners);
  }
  return owners_[static_cast<size_t>(rank)];
}

Lists RemoteQueries::ask_owners(const QuerySettings& settings, Ranks ranks) {
  std::vector<ServerShare> shares(client.servers().size());
  for (size_t i = 0; i < ranks.size(); ++i)
    shares[server_for(settings.kind, ranks[i])].questions.push_back(i);
  const auto ask_more = [&](size_t server, size_t most) {
    ServerShare& share = shares[server];
    const auto rest = std::span(share.questions).subspan(share.answered);
    QueryRequest request{settings};
    for (const uint64_t question : rest.first(std::min({rest.size(), most, kMostQuestions}))) {
      request.ranks.push_back(ranks[question]);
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
      Unpacker::expect(count > 0 && count <= share.questions.size() - share.answered);
      share.answered += count;
      ask_more(server, 4 * count);
      for (size_t list = 0; list < count; ++list) append_list(lists, list, share.lists);
      waited = true;
    }
  }
  if (shares.size() == 1) return std::move(shares[0].lists);
  Lists merged;
  std::vector<size_t> next(shares.size());
  for (const int64_t rank : ranks) {
    const size_t server = server_for(settings.kind, rank);
    append_list(shares[server].lists, next[server]++, merged);
  }
  return merged;
}

void RemoteQueries::for_each_slice(const QuerySettings& settings,
                                   const std::function<void(std::span<const int64_t>)>& take) {
  for (uint64_t first = 0; first < manifest_.vertices; first += 16 * kMostQuestions) {
    std::vector<int64_t> ranks(std::min<uint64_t>(16 * kMostQuestions, manifest_.vertices - first));
    std::iota(ranks.begin(), ranks.end(), first);
    const Lists lists = ask_owners(settings, ranks);
    Unpacker::expect(lists.items.size() == ranks.size());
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

std::vector<std::string> RemoteQueries::texts(Ranks ranks) {
  const Lists lists = ask_owners({QueryKind::kText}, ranks);
  std::vector<std::string> found;
  while (found.size() < ranks.size()) found.push_back(text_in(lists, found.size()));
  return found;
}

std::vector<int64_t> RemoteQueries::text_ranks(const std::vector<std::string>& texts) {
  std::vector<int64_t> ranks;
  while (ranks.size() < texts.size()) {
    QueryRequest request{{QueryKind::kTextRank}};
    for (size_t i = ranks.size(), bytes = 0; i < texts.size() && bytes < kLargestFrame / 2; ++i)
      bytes += sizeof(uint64_t) +
               request.texts.emplace_back(texts[i].substr(0, kLongestTextId + 1)).size();
    const Lists lists = ask_one(0, request);
    Unpacker::expect(lists.items.size() == request.texts.size());
    ranks.insert(ranks.end(), lists.items.begin(), lists.items.end());
  }
  return ranks;
}

Lists RemoteQueries::neighbors(Ranks ranks, bool incoming) {
  return ask_owners({QueryKind::kNeighbors, incoming}, ranks);
}

Lists RemoteQueries::sample_neighbors(Ranks ranks, bool incoming, const FanOut& fan_out) {
  return ask_owners({QueryKind::kSample, incoming, fan_out.by_weight, fan_out.count, fan_out.seed},
                    ranks);
}

Lists RemoteQueries::subgraph(Ranks ranks) {
  std::unordered_map<int64_t, int64_t> positions;
  for (size_t i = 0; i < ranks.size(); ++i) positions.emplace(ranks[i], i);
  const Lists all = neighbors(ranks, false);
  Lists inner;
  for (size_t list = 0, edge = 0; list < ranks.size(); ++list) {
    for (; edge < static_cast<size_t>(all.offsets[list + 1]); ++edge) {
      const auto found = positions.find(all.items[edge]);
      if (found == positions.end()) continue;
      inner.items.push_back(found->second);
      if (!all.values.empty()) inner.values.push_back(all.values[edge]);
    }
    inner.offsets.push_back(static_cast<int64_t>(inner.items.size()));
  }
  return inner;
}

Lists RemoteQueries::ppr(Ranks ranks, const PprOptions& options) {
  options.check();
  return ask_owners(QuerySettings::of(QueryKind::kPpr, options), ranks);
}

Lists RemoteQueries::ppr_from_seeds(Ranks ranks, std::span<const double> weights,
                                    const PprOptions& options) {
  QueryRequest request{QuerySettings::of(QueryKind::kSeeds, options), {ranks.begin(), ranks.end()}};
  for (const double weight : weights) request.numbers.push_back(std::bit_cast<uint64_t>(weight));
  return ask_one(ranks.empty() ? 0 : server_for(QueryKind::kSeeds, ranks[0]), request);
}

Shadows RemoteQueries::shadow(Ranks ranks, const PprOptions& options) {
  options.check();
  return unflatten(ask_owners(QuerySettings::of(QueryKind::kShadow, options), ranks));
}

Paths RemoteQueries::random_walks(Ranks ranks, const WalkOptions& options) {
  options.check();
  std::vector<int64_t> sources;
  for (uint64_t walk = 0; walk < options.walks && !ranks.empty(); ++walk)
    sources.insert(sources.end(), ranks.begin(), ranks.end());
  const Lists lists = ask_owners({.kind = QueryKind::kWalk,
                                  .count = options.length,
                                  .seed = options.seed,
                                  .reals = {options.p, options.q}},
                                 sources);
  Paths paths;
  for (size_t walk = 0; walk < sources.size(); ++walk) {
    const auto items = items_of(lists, walk);
    Unpacker::expect(items.size() == options.length + 2);
    paths.steps.push_back(items[0]);
    paths.ranks.insert(paths.ranks.end(), items.begin() + 1, items.end());
  }
  return paths;
}

std::vector<int64_t> RemoteQueries::feature_shape() {
  std::vector<int64_t> shape;
  for (size_t server = 0; server < client.servers().size(); ++server) {
    const std::vector<int64_t> own = ask_one(server, {{QueryKind::kFeatureShape}}).items;
    if (server == 0) shape = own;
    if (own.empty() || own != shape) {
      throw UsageError(fmt::format(
          "{}: it has {} features; start every server with --features of one type and width",
          client.servers()[server].text(), own.empty() ? "no" : "other"));
    }
  }
  return shape;
}

std::vector<uint8_t> RemoteQueries::features(Ranks ranks) {
  const Lists lists = ask_owners({QueryKind::kFeatures}, ranks);
  std::vector<uint8_t> rows;
  for (size_t i = 0; i < ranks.size(); ++i) {
    const Bytes row = bytes_in(lists, i);
    const auto* first = reinterpret_cast<const uint8_t*>(row.data());
    rows.insert(rows.end(), first, first + row.size());
  }
  return rows;
}

}  // namespace windrow
