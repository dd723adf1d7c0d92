// Each rank sends the ids that it has seen to the owners of their ranges, in ascending order. An
// owner merges them, adds up the degrees, and answers each with its whole number.
#include "windrow/engine/sharding/id_ranges.h"

#include <numeric>

#include "windrow/network/postings.h"
#include "windrow/storage/store/id_lookup.h"
#include "windrow/storage/store/id_rows.h"

namespace windrow {

namespace {

/// `Key` is a text, or an integer id in `id_order`.
template <class Key>
class IdRanges {
  static constexpr bool kTexts = std::is_same_v<Key, std::string>;

 public:
  IdRanges(Workspace& workspace, Cluster& cluster, const Store& share, VertexList& seen,
           VertexOrder order)
      : workspace_(workspace), cluster_(cluster), share_(share), seen_(seen), order_(order) {
    if (kTexts) texts_.emplace(workspace, share, 0);
  }

  CoreIds run() {
    find_range_starts();
    Postings questions(workspace_, cluster_);
    for_each_seen([&](size_t owner, const auto& key, const KeyValue& entry) {
      put_key(questions, owner, key);
      questions.put(owner, entry.value);
    });
    Postings answers(workspace_, cluster_);
    std::optional<CoreIds> core;
    questions.deliver(cluster_,
                      [&](PostingReaders& readers) { core = number_core(readers, answers); });
    answers.deliver(cluster_, [&](PostingReaders& readers) {
      for_each_seen(
          [&](size_t owner, const auto&, KeyValue& entry) {
            entry.value = readers.from[owner].get<Vertex>();
            expect_well_formed(entry.value < core->owners.vertices());
          },
          true);
    });
    return std::move(*core);
  }

 private:
  /// A vertex costs a rank about as much as so many edge ends.
  static constexpr uint64_t kVertexLoad = 4;

  [[nodiscard]] IdType id_type() const { return share_.manifest().id_type; }

  static void put_key(Postings& postings, size_t stream, std::string_view key) {
    postings.put_text(stream, key);
  }
  static void put_key(Postings& postings, size_t stream, uint64_t key) {
    postings.put(stream, key);
  }

  /// Calls `visit(owner, key, entry)` in ascending order of id. Negative ids are last in the list.
  template <class Visit>
  void for_each_seen(const Visit& visit, bool changes = false) {
    std::vector<KeyValue> buffer(kBlockSize);
    size_t owner = 0;
    const auto visit_piece = [&](uint64_t position, std::span<KeyValue> piece) {
      for (KeyValue& entry : piece) {
        const auto key = key_of_id(entry.key);
        while (owner < starts_.size() && key >= starts_[owner]) ++owner;
        visit(owner, key, entry);
      }
      if (changes) seen_.write(position, piece);
      workspace_.progress->advance(piece.size());
    };
    const uint64_t lowest = id_type() == IdType::kSigned ? first_negative() : 0;
    seen_.read_pieces(lowest, seen_.size(), buffer, visit_piece);
    seen_.read_pieces(0, lowest, buffer, visit_piece);
  }

  auto key_of_id(Id id) {
    if constexpr (kTexts) {
      return texts_->text_of(id);
    } else {
      return id_order(id, id_type());
    }
  }

  [[nodiscard]] uint64_t first_negative() const {
    uint64_t low = 0;
    for (uint64_t high = seen_.size(); low < high;) {
      KeyValue entry{};
      const uint64_t middle = std::midpoint(low, high);
      seen_.read(middle, {&entry, 1});
      entry.key <= INT64_MAX ? low = middle + 1 : high = middle;
    }
    return low;
  }

  /// All ranks merge the same samples, each of which stands for an equal load.
  void find_range_starts() {
    uint64_t own = 0;
    for_each_seen(
        [&](size_t, const auto&, const KeyValue& entry) { own += entry.value + kVertexLoad; });
    const std::vector<uint64_t> loads = cluster_.gather(own);
    const uint64_t total = std::reduce(loads.begin(), loads.end());
    const uint64_t step =
        total / (std::min<uint64_t>(cluster_.size(), 64) * 256 * cluster_.size()) + 1;
    Postings samples(workspace_, cluster_, 1);
    uint64_t load = 0;
    for_each_seen([&](size_t, const auto& key, const KeyValue& entry) {
      load += entry.value + kVertexLoad;
      if (load < step) return;
      put_key(samples, 0, key);
      samples.put(0, std::exchange(load, 0));
    });
    samples.deliver(cluster_, [&](PostingReaders& readers) {
      uint64_t passed = 0;
      readers.merge<Key>([&](size_t peer, const Key& key) {
        if (starts_.size() + 1 < cluster_.size() &&
            passed >= (starts_.size() + 1) * divide_up(total, cluster_.size()))
          starts_.push_back(key);
        passed += readers.from[peer].get<uint64_t>();
      });
    });
  }

  /// Calls `visit(key, degree, askers)` for each id of this rank's range.
  template <class Visit>
  static void for_each_owned(PostingReaders& readers, const Visit& visit) {
    Key last{};
    uint64_t degree = 0;
    std::vector<size_t> askers;
    const auto end_id = [&] {
      if (!askers.empty()) visit(last, std::exchange(degree, 0), askers);
      askers.clear();
    };
    for (PostingReader& reader : readers.from) reader.seek(0);
    readers.merge<Key>([&](size_t peer, const Key& key) {
      if (key != last) end_id();
      last = key;
      degree += readers.from[peer].get<uint64_t>();
      askers.push_back(peer);
    });
    end_id();
  }

  CoreIds number_core(PostingReaders& readers, Postings& answers) {
    ClassCounts own{};
    for_each_owned(readers, [&](const Key&, uint64_t degree, const auto&) {
      ++own[degree_class(degree, order_)];
    });
    const std::vector<ClassCounts> sizes = cluster_.gather(own);
    CoreIds core{WholeOwners(sizes), nullptr, 0, std::make_unique<Spill<Vertex>>(workspace_)};
    ClassCounts next{};
    for (size_t number = 0, first = 0; number < kClasses; ++number) {
      for (size_t rank = 0; rank < sizes.size(); first += sizes[rank++][number]) {
        if (rank == cluster_.rank()) next[number] = first;
        if (rank < cluster_.rank()) core.first_id_index += static_cast<Vertex>(sizes[rank][number]);
      }
    }

    ScratchStoreBuilder builder(workspace_);
    builder.manifest.id_type = id_type();
    IdRowWriter writer(builder);
    std::vector<Vertex> numbers;
    for_each_owned(readers,
                   [&](const Key& key, uint64_t degree, const std::vector<size_t>& askers) {
                     const auto number = static_cast<Vertex>(next[degree_class(degree, order_)]++);
                     for (const size_t asker : askers) answers.put(asker, number);
                     if constexpr (kTexts) {
                       writer.add({0, writer.size(), 0, key});
                     } else {
                       writer.add({0, writer.size(), id_order(key, id_type())});
                     }
                     numbers.push_back(number);
                     if (numbers.size() < kBlockSize) return;
                     core.numbers->append(numbers);
                     numbers.clear();
                   });
    core.numbers->append(numbers);
    builder.manifest.vertices = writer.size();
    writer.finish();
    core.ids = std::make_unique<Store>(builder);
    return core;
  }

  Workspace& workspace_;
  Cluster& cluster_;
  const Store& share_;
  VertexList& seen_;
  VertexOrder order_;
  std::optional<TextIds> texts_;
  std::vector<Key> starts_;  // The first key of rank 1, rank 2 and so on.
};

}  // namespace

WholeOwners::WholeOwners(std::span<const ClassCounts> sizes) {
  std::vector<Vertex> ends;
  for (size_t number = 0; number < kClasses; ++number) {
    for (size_t rank = 0; rank < sizes.size(); ++rank) {
      if (sizes[rank][number] == 0) continue;
      require_few_enough(vertices_ += sizes[rank][number]);
      ends.push_back(static_cast<Vertex>(vertices_));
      ranks_.push_back(static_cast<uint16_t>(rank));
    }
  }
  if (!ends.empty()) finder_.emplace(0, std::move(ends));
}

CoreIds number_whole_graph(Workspace& workspace, Cluster& cluster, const Store& share,
                           VertexList& seen, VertexOrder order) {
  workspace.progress->begin("numbering", 0, Progress::Unit::kVertices);
  return share.manifest().id_type == IdType::kText
             ? IdRanges<std::string>(workspace, cluster, share, seen, order).run()
             : IdRanges<uint64_t>(workspace, cluster, share, seen, order).run();
}

}  // namespace windrow
