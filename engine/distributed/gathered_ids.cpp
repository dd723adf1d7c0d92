#include "windrow/engine/distributed/gathered_ids.h"

#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/owned_runs.h"
#include "windrow/engine/distributed/vertex_directory.h"
#include "windrow/network/postings.h"
#include "windrow/storage/sort/sorted_runs.h"

namespace windrow {

namespace {

/// `questions` has intervals of id indexes, which ascend.
std::unique_ptr<Store> ids_in(Engine& engine, Postings& questions, uint64_t count) {
  Workspace& workspace = engine.workspace();
  Cluster& cluster = *engine.placement().cluster();
  const VertexDirectory* const directory = engine.placement().directory();
  const Store& part = directory != nullptr ? directory->part() : engine.reader().named_store();
  const bool has_texts = part.manifest().id_type == IdType::kText;
  Postings answers(workspace, cluster);
  questions.deliver(cluster, [&](PostingReaders& readers) {
    for (size_t peer = 0; peer < cluster.size(); ++peer) {
      if (readers.from[peer].at_end()) continue;
      for (IdRowReader rows(workspace, part, true); !readers.from[peer].at_end();) {
        const auto wanted = readers.from[peer].get<Interval>();
        for (bool more = rows.seek(wanted.begin); more && rows.id_index() < wanted.end;
             more = rows.next()) {
          if (!part.manifest().is_divided() && !engine.placement().owns(rows.vertex())) continue;
          answers.put(peer, rows.id_index());
          has_texts ? answers.put_text(peer, rows.row().text) : answers.put(peer, rows.row().id);
        }
      }
    }
  });

  ScratchStoreBuilder builder(workspace);
  builder.manifest.vertices = count;
  builder.manifest.id_type = part.manifest().id_type;
  builder.manifest.block_size = part.manifest().block_size;
  IdRowWriter writer(builder);
  answers.deliver(cluster, [&](PostingReaders& readers) {
    readers.merge<Vertex>([&](size_t peer, Vertex) {
      const Vertex place = writer.size();
      has_texts ? writer.add({place, place, 0, readers.from[peer].get_text()})
                : writer.add({place, place, readers.from[peer].get<Id>()});
    });
  });
  expect_well_formed(writer.size() == count);
  writer.finish();
  builder.keep(Store(builder), StoreFile::kVertices, StoreFile::kIdIndexes);
  return std::make_unique<Store>(builder);
}

}  // namespace

VertexSubset no_id_indexes(Engine& engine) {
  engine.memory().make_room(VertexSubset::cost(engine.whole_vertex_count()));
  return {engine.workspace().memory, engine.whole_vertex_count()};
}

VertexSubset subset_of(Engine& engine, std::span<const Vertex> numbers) {
  VertexSubset subset = no_id_indexes(engine);
  for (const Vertex number : numbers) subset.add(number);
  subset.count();
  return subset;
}

std::unique_ptr<Store> gather_ids(Engine& engine, const VertexSubset& wanted) {
  Postings questions(engine.workspace(), *engine.placement().cluster(), 1);
  RunPoster runs(questions, 0);
  uint64_t count = 0;
  wanted.for_each([&](Vertex id_index) {
    runs.add(id_index);
    ++count;
  });
  runs.finish();
  return ids_in(engine, questions, count);
}

std::unique_ptr<Store> gather_all_ids(Engine& engine) {
  Postings questions(engine.workspace(), *engine.placement().cluster(), 1);
  const Vertex count = engine.placement().is_first_rank() ? engine.whole_vertex_count() : 0;
  if (count > 0) questions.put(0, Interval{0, count});
  return ids_in(engine, questions, count);
}

// Each rank counts a range of the words.
uint64_t count_over_ranks(Engine& engine, VertexSubset& id_indexes) {
  Cluster* const cluster = engine.placement().cluster();
  if (cluster == nullptr) return id_indexes.count();
  struct Word {
    uint64_t place;
    uint64_t bits;
  };
  const std::span<uint64_t> words = id_indexes.words();
  const uint64_t share = divide_up(words.size(), cluster->size());
  Exchange exchange(*cluster, 1, Exchange::each<Word>([&](size_t, Word word) {
    expect_well_formed(word.place < words.size());
    words[word.place] |= word.bits;
  }));
  for (uint64_t place = 0; place < words.size(); ++place) {
    if (words[place] != 0 && place / share != cluster->rank())
      exchange.send(0, place / share, Word{place, std::exchange(words[place], 0)});
  }
  exchange.finish();
  return sum_over_ranks(engine, id_indexes.count());
}

void deal_side_file(Engine& engine, const SideFile& file,
                    const std::function<void(Vertex vertex, double weight)>& take) {
  Workspace& workspace = engine.workspace();
  Cluster& cluster = *engine.placement().cluster();
  engine.memory().empty_caches();
  const std::unique_ptr<Store> ids = gather_all_ids(engine);
  Postings listed(workspace, cluster, 1);
  if (cluster.rank() == 0) {
    Sorter<KeyValue> sorter(workspace, workspace.memory.grant({Priority::kMinor, 16 * kMiB}));
    read_side_file(
        workspace, *ids, file, 1,
        [&](std::span<const Vertex> id_indexes, std::span<const double> weights) {
          for (size_t i = 0; i < id_indexes.size(); ++i)
            sorter.push({std::bit_cast<uint64_t>(weights.empty() ? 1 : weights[i]), id_indexes[i]});
        });
    sorter.drain(
        [&](std::span<const KeyValue> entries) { listed.write(0, std::as_bytes(entries)); });
  }
  listed.deliver(cluster, [&](PostingReaders& readers) {
    for (IdRowReader rows(workspace, engine.reader().named_store(), false);
         !readers.from[0].at_end();) {
      const auto entry = readers.from[0].get<KeyValue>();
      if (!rows.seek(entry.key)) return;
      if (rows.id_index() == entry.key && engine.placement().owns(rows.vertex()))
        take(rows.vertex(), std::bit_cast<double>(entry.value));
    }
  });
}

}  // namespace windrow
