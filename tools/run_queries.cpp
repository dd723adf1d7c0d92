// The programs that start from some vertices, and LINE, on the command line.
#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/engine/parts/collectives.h"
#include "windrow/programs/line/line.h"
#include "windrow/programs/sampling/subgraphs.h"
#include "windrow/programs/sampling/walks.h"
#include "windrow/storage/store/column.h"
#include "windrow/tools/program.h"

namespace windrow::cli {
namespace {

/// Where queries start.
struct SourceChoice {
  std::string one;
  std::string file;
  bool all = false;

  std::vector<Option> options() {
    return {text("--source", "V", "The id to start from", one),
            text("--sources", "FILE", "Ids to start from, one in each row", file),
            flag("--all", "Start from every vertex", all)};
  }

  [[nodiscard]] int given() const { return int{!one.empty()} + int{!file.empty()} + int{all}; }

  void check() const {
    if (given() > 1) throw UsageError("pass only one of --source, --sources and --all");
  }

  /// Every vertex if none is named. Only rank 0 has them.
  [[nodiscard]] Sources load(Run& run, const char* step) const {
    Engine& engine = run.engine();
    if (!engine.is_first_rank()) return {};
    Sources sources = !one.empty()    ? Sources::of({engine.vertex_named(one)})
                      : !file.empty() ? Sources::listed(engine, run.side_file(file))
                                      : Sources::all(engine);
    run.job.stats.set("sources", sources.size);
    run.job.progress.begin(step, sources.size, Progress::Unit::kVertices);
    return sources;
  }
};

std::vector<Option> joined(std::vector<Option> first, const std::vector<Option>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::vector<Option> push_options(PprOptions& options) {
  return {real("--alpha", "The chance of teleporting back (default: 0.15)", options.alpha),
          real("--epsilon", "The most residual for each unit of degree (default: 1e-6)",
               options.epsilon)};
}

std::vector<Seed> read_seeds(Run& run, const std::string& path) {
  Engine& engine = run.engine();
  engine.require_memory("reading the seeds", sizeof(Vertex) + sizeof(Id));
  SideFile file = run.side_file(path);
  file.options.weighted_if_possible = true;
  const auto vertices = load_vertices(engine);
  std::vector<Seed> seeds;
  read_side_file(engine.workspace(), engine.store(), file, 1,
                 [&](std::span<const Vertex> ranks, std::span<const double> weights) {
                   for (size_t i = 0; i < ranks.size(); ++i)
                     seeds.push_back({vertices[ranks[i]], weights.empty() ? 1 : weights[i]});
                   engine.workspace().memory.require(3 * seeds.size() * sizeof(Seed),
                                                     "this list of seeds");
                 });
  return seeds;
}

/// Writes the rows that `answer` gives for the chosen sources, or for each rank's share of them.
void write_answers(Run& run, const Sources& sources, const std::vector<TableColumn>& columns,
                   const std::function<void(const Sources&, const AddQueryRow&)>& answer) {
  run.write_rows(columns, [&](const Run::AddRow& add) {
    run.answer_queries(sources, columns.size(), add, answer);
  });
}

void write_scores(Run& run, const SourceChoice& choice, const PprOptions& options) {
  const Sources all = choice.load(run, "pushing");
  Ppr ppr(run.engine());
  write_answers(
      run, all,
      {{"source", CellKind::kRank}, {"vertex", CellKind::kRank}, {"score", CellKind::kReal}},
      [&](const Sources& sources, const AddQueryRow& add) {
        uint64_t done = 0;
        ppr.run(options, sources, [&](uint64_t query, std::span<const Score> scores) {
          const uint64_t source = ppr.ranks()[sources.slice(query, 1)[0]];
          const uint64_t number = sources.number(query);
          for (const Score& score : scores)
            add(number,
                std::array{source, uint64_t{score.rank}, std::bit_cast<uint64_t>(score.value)}
                    .data());
          run.job.progress.advance(number + 1 - std::exchange(done, number + 1));
        });
        run.summarize(counted(all.size, "query", "queries"));
      });
}

Program ppr_program() {
  struct Arguments {
    SourceChoice sources;
    std::string seeds;
    PprOptions ppr;
  };
  const auto arguments = std::make_shared<Arguments>();
  auto options = arguments->sources.options();
  options.push_back(text("--seeds", "FILE",
                         "One query from all these ids, each with an optional weight",
                         arguments->seeds));
  const auto run_seeds = [arguments](Run& run) {
    run.write_rows({{"vertex", CellKind::kRank}, {"score", CellKind::kReal}}, [&](const Run::AddRow&
                                                                                      add) {
      on_first_rank(run.engine(), true, [&] {
        std::vector<Seed> seeds = read_seeds(run, arguments->seeds);
        Ppr(run.engine())
            .run(arguments->ppr, std::move(seeds), [&](uint64_t, std::span<const Score> scores) {
              for (const Score& score : scores)
                add(std::array{uint64_t{score.rank}, std::bit_cast<uint64_t>(score.value)}.data());
            });
      });
    });
  };
  return {"ppr",
          "Personalized PageRank, by forward push",
          "  windrow run ppr graph --source 42 --top 10\n"
          "  windrow run ppr graph --sources roots.txt --top 100 --alpha 0.462 -o scores.npy\n"
          "  windrow run ppr graph --seeds liked.csv --epsilon 1e-10 --top 20",
          joined(options, push_options(arguments->ppr)),
          [=](Run& run) {
            arguments->ppr.top = run.row_limit();
            arguments->seeds.empty() ? write_scores(run, arguments->sources, arguments->ppr)
                                     : run_seeds(run);
          },
          [arguments] {
            arguments->ppr.check();
            if (arguments->sources.given() + int{!arguments->seeds.empty()} != 1)
              throw UsageError("pass one of --source V, --sources FILE, --seeds FILE and --all");
          },
          true};
}

void write_walks(Run& run, const SourceChoice& choice, const WalkOptions& options) {
  run.refuse_top("walk");
  Engine& engine = run.engine();
  const Sources sources = choice.load(run, "walking");
  engine.require_memory("walk", sizeof(Vertex) + OutWeights::bytes_per_vertex(engine));
  const OutWeights out_weights(engine, "walk");
  const auto ranks = load_ranks(engine);
  const uint64_t walks = sources.size * options.walks;
  run.job.progress.begin("walking", walks, Progress::Unit::kVertices);
  std::vector<uint64_t> row(options.length + 1);
  const auto each_walk = [&](const Sources& own, const AddQueryRow& add) {
    uint64_t done = 0;
    random_walks(engine, out_weights, ranks, own, options, [&](std::span<const Vertex> paths) {
      for (size_t i = 0; i < paths.size(); i += row.size()) {
        std::transform(&paths[i], &paths[i] + row.size(), row.begin(),
                       [](Vertex rank) { return rank == kNoVertex ? kNoCell : rank; });
        add(own.number(done++), row.data());
        run.job.progress.advance(1);
      }
    });
    run.summarize(counted(walks, "walk", "walks"));
  };
  if (run.format() == TableFormat::kNpy) {
    return run.write_matrix("'<i8'", walks, row.size(), [&](const auto& write) {
      run.answer_queries(
          sources, row.size(),
          [&](const uint64_t* cells) { write(std::as_bytes(std::span(cells, row.size()))); },
          each_walk);
    });
  }
  std::vector<TableColumn> columns;
  while (columns.size() < row.size())
    columns.push_back({fmt::format("step{}", columns.size()), CellKind::kRank});
  write_answers(run, sources, columns, each_walk);
}

Program walk_program() {
  const auto choice = std::make_shared<SourceChoice>();
  const auto options = std::make_shared<WalkOptions>();
  return {
      "walk",
      "Random walks: uniform, weighted or node2vec",
      "  windrow run walk graph --walks 10 --length 80 -o walks.npy\n"
      "  windrow run walk graph --sources roots.txt --p 1 --q 0.5 --seed 7 -o walks.tsv",
      joined(choice->options(),
             {integer("--length", "Steps in a walk (default: 80)", options->length),
              integer("--walks", "Walks from each source (default: 1)", options->walks),
              real("--p", "node2vec: above 1, walks turn back less (default: 1)", options->p),
              real("--q", "node2vec: above 1, walks stay near (default: 1)", options->q),
              integer("--seed", "The same seed gives the same walks (default: 1)", options->seed)}),
      [=](Run& run) { write_walks(run, *choice, *options); },
      [=] {
        choice->check();
        options->check();
      },
      true};
}

/// How many roots to take at once, if each needs about `bytes`, which it must get.
uint64_t roots_at_once(Engine& engine, double bytes) {
  const MemoryBudget& memory = engine.workspace().memory;
  const double spare = static_cast<double>(std::min(memory.limit() / 16, 8 * kMiB));
  memory.require(static_cast<uint64_t>(std::min(bytes, 1e18)), "the sample of one root");
  return static_cast<uint64_t>(std::clamp(spare / bytes, 1.0, 4096.0));
}

void write_samples(Run& run, const SourceChoice& choice, std::span<const uint64_t> counts,
                   uint64_t seed) {
  run.refuse_top("sample");
  Engine& engine = run.engine();
  const Sources sources = choice.load(run, "sampling");
  engine.require_memory("sample", 2 * sizeof(Vertex));
  const auto ranks = load_ranks(engine);
  const auto degrees = load_degrees(engine);
  double edges = 1;
  for (const uint64_t count : counts)
    edges = std::min(edges * (static_cast<double>(count) + 1),
                     static_cast<double>(engine.graph().arcs()) + 1);
  const uint64_t step = roots_at_once(engine, 100 * edges);
  const auto each_root = [&](const Sources& own, const AddQueryRow& add) {
    for (uint64_t first = 0; first < own.size; first += step) {
      const auto roots = own.slice(first, step);
      std::vector<uint64_t> numbers;
      while (numbers.size() < roots.size()) numbers.push_back(own.number(first + numbers.size()));
      for (const SampledEdge& edge :
           sample_hops(engine, degrees.span(), roots, numbers, counts, seed))
        add(numbers[edge.root], std::array<uint64_t, 4>{ranks[roots[edge.root]], edge.hop,
                                                        ranks[edge.source], ranks[edge.target]}
                                    .data());
      run.job.progress.advance(roots.size());
    }
  };
  write_answers(run, sources,
                {{"root", CellKind::kRank},
                 {"hop", CellKind::kCount},
                 {"source", CellKind::kRank},
                 {"target", CellKind::kRank}},
                each_root);
}

Program sample_program() {
  const auto choice = std::make_shared<SourceChoice>();
  const auto counts = std::make_shared<std::vector<uint64_t>>();
  const auto seed = std::make_shared<uint64_t>(1);
  const auto set_counts = [counts](const std::string& given) {
    counts->clear();
    for (const std::string& count : split_at_commas(given))
      counts->push_back(parse_count(count, 1));
  };
  return {"sample",
          "Fan-out samples of the neighbours of each root",
          "  windrow run sample graph --sources roots.txt --fanouts 10,5 -o samples.tsv",
          joined(choice->options(),
                 {required({"--fanouts", "N,N...", "Edges to draw from each vertex, hop by hop",
                            set_counts}),
                  integer("--seed", "The same seed gives the same samples (default: 1)", *seed)}),
          [=](Run& run) { write_samples(run, *choice, *counts, *seed); },
          [=] { choice->check(); },
          true};
}

void write_shadows(Run& run, const SourceChoice& choice, PprOptions options) {
  Engine& engine = run.engine();
  options.top = run.top().value_or(100);
  const Sources sources = choice.load(run, "extracting");
  engine.require_memory("shadow", 2 * sizeof(Vertex) + OutWeights::bytes_per_vertex(engine));
  Ppr ppr(engine);
  const auto vertices = load_vertices(engine);
  const double members =
      static_cast<double>(std::min<uint64_t>(*options.top, engine.vertex_count())) + 1;
  const uint64_t step = roots_at_once(
      engine,
      40 * members + 8 * std::min(members * members, static_cast<double>(engine.graph().arcs())));
  write_answers(
      run, sources,
      {{"root", CellKind::kRank}, {"source", CellKind::kRank}, {"target", CellKind::kRank}},
      [&](const Sources& own, const AddQueryRow& add) {
        for (uint64_t first = 0; first < own.size; first += step) {
          const auto roots = own.slice(first, step);
          const RootedSubgraphs found = shadow_subgraphs(engine, ppr, vertices, roots, options);
          for (size_t i = 0; i < roots.size(); ++i) {
            const auto set = found.members.of(i);
            for (size_t member = 0; member < set.size(); ++member) {
              for (const Vertex other : found.edges.of(found.members.offsets[i] + member))
                add(own.number(first + i),
                    std::array<uint64_t, 3>{ppr.ranks()[roots[i]], ppr.ranks()[set[member]],
                                            ppr.ranks()[set[other]]}
                        .data());
            }
          }
          run.job.progress.advance(roots.size());
        }
      });
}

Program shadow_program() {
  const auto choice = std::make_shared<SourceChoice>();
  const auto options = std::make_shared<PprOptions>();
  return {
      "shadow",
      "The subgraph that each root's --top (default: 100) personalized PageRanks induce",
      "  windrow run shadow graph --sources roots.txt --top 150 --epsilon 1e-5 -o subgraphs.tsv",
      joined(choice->options(), push_options(*options)),
      [=](Run& run) { write_shadows(run, *choice, *options); },
      [=] {
        choice->check();
        options->check();
      },
      true};
}

void write_embeddings(Run& run, const LineOptions& options) {
  run.refuse_top("line");
  Engine& engine = run.engine();
  if (engine.cluster() != nullptr) {
    return run.write_vectors({options.dimensions}, [&](const Run::AddVectors& add) {
      line_on_parts(engine, options, add);
    });
  }
  const Buffer<float> vectors = line(engine, options);
  engine.release_memory();
  run.summarize(fmt::format("trained {} dimensions", options.dimensions));
  ColumnReader<uint64_t> vertices(engine.workspace(), engine.store(), Part::kVertices);
  run.write_vectors({options.dimensions}, [&](const Run::AddVectors& add) {
    for (Vertex rank = 0; rank < engine.vertex_count(); ++rank)
      add(std::as_bytes(
          vectors.span().subspan(vertices.next() * options.dimensions, options.dimensions)));
  });
}

Program line_program() {
  const auto options = std::make_shared<LineOptions>();
  return {
      "line",
      "LINE embeddings; threads race, so only --threads 1 repeats exactly",
      "  windrow run line graph -o embeddings.npy\n  windrow run line graph --proximity second "
      "--dimensions 64 -o embeddings.npy",
      {integer("--dimensions", "Floats for each vertex (default: 128)", options->dimensions),
       choice("--proximity", "both|first|second",
              "The order of proximity (default: both, half each)", options->proximity),
       integer("--negatives", "Negative samples for each edge (default: 5)", options->negatives),
       integer("--samples", "Edges to train on (default: 1,000 for each vertex)", options->samples),
       real("--learning-rate", "At the start (default: 0.025)", options->learning_rate),
       integer("--seed", "Default: 1", options->seed)},
      [options](Run& run) { write_embeddings(run, *options); },
      [options] { options->check(); }};
}

}  // namespace

std::vector<Program> query_programs() {
  return {ppr_program(), walk_program(), sample_program(), shadow_program(), line_program()};
}

}  // namespace windrow::cli
