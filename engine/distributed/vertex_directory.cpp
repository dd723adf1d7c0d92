#include "windrow/engine/distributed/vertex_directory.h"

#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/owned_runs.h"
#include "windrow/storage/store/id_rows.h"
#include "windrow/storage/store/part_owners.h"

namespace windrow {

namespace {

/// Each has the core as ascending intervals.
enum RunStream : size_t { kVertexRuns, kIdRuns, kRunStreams };

constexpr size_t kCacheTables = static_cast<size_t>(VertexDirectory::Fact::kOutWeight) + 2;
constexpr size_t kMostKeysInRequest = 16384;

/// The keys follow.
struct FactRequest {
  uint64_t partition;
  uint64_t fact;
};

/// Answers this part's own requests on the spot.
class PartCaller final : public Caller {
 public:
  PartCaller(size_t part, const Postings& own, Caller& peers)
      : part_(part), own_(own), peers_(peers) {}

  PendingReply call(size_t peer, Service service, Blob request) override {
    return peer == part_ ? PendingReply::of(own_.answer(request))
                         : peers_.call(peer, service, std::move(request));
  }

 private:
  size_t part_;
  const Postings& own_;
  Caller& peers_;
};

/// Queries mostly meet the border, so the cache is about that large.
uint64_t cache_cells(const Workspace& workspace, const Manifest& part) {
  const uint64_t wanted = std::max<uint64_t>(2 * (part.vertices - part.membership->core), 1 << 14);
  const uint64_t room =
      workspace.memory.standing_share({Priority::kMinor}) / kCacheTables / sizeof(uint64_t);
  return std::bit_floor(std::clamp<uint64_t>(room, 1, std::min(wanted, 2 * part.whole_vertices())));
}

}  // namespace

struct VertexDirectory::Question {
  uint32_t owner;
  Vertex key;
  size_t place;
};

VertexDirectory::VertexDirectory(Workspace& workspace, const Store& part, Caller& peers)
    : workspace_(workspace),
      part_(part),
      place_(*part.manifest().membership),
      peers_(peers),
      runs_(workspace, kRunStreams, place_.partition + place_.part),
      cells_in_table_(cache_cells(workspace, part.manifest())) {
  read_core();
  cache_ = {workspace.memory, kCacheTables * cells_in_table_};
}

void VertexDirectory::read_core() {
  const Manifest& graph = part_.manifest();
  MemoryBudget& memory = workspace_.memory;
  const PartOwners owners(workspace_, part_);
  const uint64_t weights = graph.weighted ? place_.core : 0;
  memory.require(3 * Buffer<Vertex>::cost(place_.core) + Buffer<double>::cost(weights),
                 "queries on this part");
  Buffer<Vertex> whole_numbers(memory, place_.core);
  const auto read_own = [&](StoreFile which, auto stored, const auto& values) {
    ColumnReader<decltype(stored)> column(workspace_, part_, which);
    for (Vertex vertex = 0, position = 0; vertex < graph.vertices; ++vertex) {
      stored = column.next();
      if (owners.owns(vertex))
        values[position++] = static_cast<std::remove_cvref_t<decltype(values[0])>>(stored);
    }
  };
  read_own(StoreFile::kWholeVertices, uint64_t{}, whole_numbers);
  RunPoster vertex_runs(runs_, kVertexRuns);
  for (const Vertex vertex : whole_numbers) vertex_runs.add(vertex);
  vertex_runs.finish();

  vertices_ = {memory, place_.core};
  RunPoster id_runs(runs_, kIdRuns);
  Vertex row = 0;
  bool in_id_order = true;
  for (IdRowReader rows(workspace_, part_, false); rows.next(); ++row) {
    if (!owners.owns(rows.vertex())) throw_damaged(part_.path(), "it has an id outside its core");
    vertices_[row] = whole_numbers[owners.position(rows.vertex())];
    in_id_order = in_id_order && vertices_[row] == rows.id_index();
    id_runs.add(rows.id_index());
  }
  id_runs.finish();
  runs_.finish();

  id_indexes_ = std::move(whole_numbers);
  if (in_id_order) {
    vertices_ = {};
    id_indexes_ = {};
  } else {
    read_own(StoreFile::kIdIndexes, uint64_t{}, id_indexes_);
  }
  degrees_ = {memory, place_.core};
  read_own(StoreFile::kDegrees, uint64_t{}, degrees_);
  weights_ = {memory, weights};
  if (graph.weighted) read_own(StoreFile::kWeightedDegrees, double{}, weights_);
}

Handler VertexDirectory::postings() const { return std::bind_front(&Postings::answer, &runs_); }

void VertexDirectory::meet_peers() {
  vertex_owners_ = merge_runs(kVertexRuns);
  id_owners_ = merge_runs(kIdRuns);
}

OwnerMap VertexDirectory::merge_runs(size_t stream) {
  const auto bound = static_cast<Vertex>(part_.manifest().whole_vertices());
  PartCaller parts(place_.part, runs_, peers_);
  return {workspace_.memory, bound, place_.part, [&](const OwnerMap::TakeRun& take) {
            PostingReaders readers(workspace_.memory, parts, place_.parts, stream,
                                   place_.partition);
            merge_owned_runs(readers, bound, take);
          }};
}

uint64_t VertexDirectory::own_fact(Fact fact, Vertex key) const {
  if (fact <= Fact::kVertex && vertices_.size() == 0) return key;
  const Vertex position = owners_for(fact).position(key);
  const bool weighted = weights_.size() > 0;
  switch (fact) {
    case Fact::kIdIndex:
      return id_indexes_[position];
    case Fact::kVertex:
      return vertices_[position];
    case Fact::kOutWeight:
      return std::bit_cast<uint64_t>(weighted ? weights_[position] : degrees_[position]);
    default:
      return fact == Fact::kUsableDegree && weighted && weights_[position] == 0
                 ? 0
                 : degrees_[position];
  }
}

Blob VertexDirectory::answer(Bytes request) const {
  Unpacker unpacker(request);
  const auto head = unpacker.get<FactRequest>();
  const auto keys = unpacker.get_list<Vertex>();
  expect_well_formed(head.partition == place_.partition && keys.size() <= kMostKeysInRequest &&
                     head.fact <= static_cast<uint64_t>(Fact::kOutWeight));
  const auto fact = static_cast<Fact>(head.fact);
  const OwnerMap& owners = owners_for(fact);
  Packer reply;
  for (const Vertex key : keys) {
    expect_well_formed(key < owners.bound() && owners.owns(key));
    const uint64_t value = own_fact(fact, key);
    fact == Fact::kOutWeight ? reply.put(value) : reply.put(static_cast<uint32_t>(value));
  }
  return reply.take();
}

std::optional<uint64_t> VertexDirectory::recall(Fact fact, Vertex key) const {
  uint64_t value = 0;
  for (size_t half = 0; half < (fact == Fact::kOutWeight ? 2 : 1); ++half) {
    const uint64_t cell =
        std::atomic_ref(cache_cell(fact, half, key)).load(std::memory_order_relaxed);
    if (cell >> 32 != key + 1) return std::nullopt;
    value |= (cell & UINT32_MAX) << 32 * half;
  }
  return value;
}

void VertexDirectory::remember(Fact fact, Vertex key, uint64_t value) const {
  for (size_t half = 0; half < (fact == Fact::kOutWeight ? 2 : 1); ++half) {
    std::atomic_ref(cache_cell(fact, half, key))
        .store(uint64_t{key + 1} << 32 | (value >> 32 * half & UINT32_MAX),
               std::memory_order_relaxed);
  }
}

void VertexDirectory::look_up(Fact fact, std::span<const Vertex> keys,
                              std::span<uint64_t> values) const {
  const OwnerMap& owners = owners_for(fact);
  std::vector<Question> questions;
  for (size_t i = 0; i < keys.size(); ++i) {
    const Vertex key = keys[i];
    if (key == kNoVertex) {
      values[i] = kNoVertex;
    } else if (const size_t owner = owners.owner(key); owner == place_.part) {
      values[i] = own_fact(fact, key);
    } else if (const auto known = recall(fact, key)) {
      values[i] = *known;
    } else {
      questions.push_back({static_cast<uint32_t>(owner), key, i});
      if (questions.size() < kMostKeysInRequest) continue;
      ask(fact, questions, values);
      questions.clear();
    }
  }
  ask(fact, questions, values);
}

void VertexDirectory::ask(Fact fact, std::span<Question> questions,
                          std::span<uint64_t> values) const {
  std::ranges::stable_sort(questions, {}, &Question::owner);
  std::vector<std::pair<std::span<const Question>, PendingReply>> shares;
  while (!questions.empty()) {
    const size_t owner = questions[0].owner;
    std::vector<Vertex> keys;
    while (keys.size() < questions.size() && questions[keys.size()].owner == owner)
      keys.push_back(questions[keys.size()].key);
    const FactRequest head{place_.partition, static_cast<uint64_t>(fact)};
    shares.emplace_back(
        questions.first(keys.size()),
        peers_.call(owner, Service::kVertices,
                    Packer().put(head).put_list(std::span<const Vertex>(keys)).take()));
    questions = questions.subspan(keys.size());
  }
  for (auto& [share, pending] : shares) {
    const Blob body = pending.get();
    Unpacker reply(body);
    for (const Question& question : share) {
      const uint64_t value =
          fact == Fact::kOutWeight ? reply.get<uint64_t>() : reply.get<uint32_t>();
      expect_well_formed(fact > Fact::kVertex || value < vertex_owners_.bound());
      remember(fact, question.key, values[question.place] = value);
    }
  }
}

}  // namespace windrow
