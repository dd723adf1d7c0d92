#include "windrow/base/option_names.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/programs/ppr/missing_mass.h"
#include "windrow/programs/ppr/ppr.h"
#include "windrow/programs/source_choice.h"

namespace windrow {
namespace {

std::vector<Seed> read_seeds(ProgramRun& run, const Store& ids, const std::string& path) {
  std::vector<Seed> seeds;
  SideFile file = run.side_file(path);
  file.options.weighted_if_possible = true;
  read_listed_vertices(run.engine(), ids, file,
                       [&](std::span<const Vertex> vertices, std::span<const double> weights) {
                         for (size_t i = 0; i < vertices.size(); ++i)
                           seeds.push_back({vertices[i], weights.empty() ? 1 : weights[i]});
                         run.engine().workspace().memory.require(3 * seeds.size() * sizeof(Seed),
                                                                 "this list of seeds");
                       });
  return seeds;
}

void write_scores(ProgramRun& run, const SourceChoice& choice, const PprOptions& options) {
  const Sources all = choice.load(run, "pushing");
  Ppr ppr(run.engine());
  MissingMass missing;
  run.write_answers(
      all,
      [&](const Sources& sources, const AddQueryRow& add) {
        uint64_t done = 0;
        ppr.run(
            options, sources,
            [&](uint64_t query, std::span<const Score> scores) {
              const uint64_t source = ppr.id_indexes()[sources.slice(query, 1)[0]];
              const uint64_t number = sources.number(query);
              for (const Score& score : scores)
                add(number, std::array{source, uint64_t{score.id_index},
                                       std::bit_cast<uint64_t>(score.value)}
                                .data());
              run.engine().workspace().progress->advance(number + 1 -
                                                         std::exchange(done, number + 1));
            },
            missing.visitor());
      },
      [&] { missing.report(run, all.size); });
}

void write_scores_of_seeds(ProgramRun& run, const std::string& path, const PprOptions& options) {
  run.columns.erase(run.columns.begin());  // There is no single source.
  const Store& ids = run.all_ids();
  run.write_rows([&](const ProgramRun::AddRow& add) {
    MissingMass missing;
    on_first_rank(run.engine(), true, [&] {
      std::vector<Seed> seeds = read_seeds(run, ids, path);
      Ppr(run.engine())
          .run(
              options, std::move(seeds),
              [&](uint64_t, std::span<const Score> scores) {
                for (const Score& score : scores)
                  add(std::array{uint64_t{score.id_index}, std::bit_cast<uint64_t>(score.value)}
                          .data());
              },
              missing.visitor());
    });
    missing.report(run, 1);
  });
}

}  // namespace

BuiltinProgram ppr_program() {
  const auto sources = std::make_shared<SourceChoice>();
  const auto seeds = std::make_shared<ProgramInput>();
  const auto options = std::make_shared<PprOptions>();
  const ProgramOptions own{
      ProgramOption("seeds", "One query from all these ids, each with an optional weight", *seeds,
                    InputKind::kVertices)
          .only_for(FrontEnd::kCommand),
      ProgramOption("top", "Keep only this many scores of each source", options->top)
          .only_for(FrontEnd::kPython)};
  return {.name = "ppr",
          .family = Family::kQueries,
          .summary = "Personalized PageRank, by forward push",
          .description =
              "For each source, the chance that a random walk from it stops at each vertex. The "
              "scores of a source come in ascending order of id, or the top ones largest first.",
          .examples =
              "  windrow run ppr graph --source 42 --top 10\n"
              "  windrow run ppr graph --sources roots.txt --top 100 --alpha 0.462 -o scores.npy\n"
              "  windrow run ppr graph --seeds liked.csv --epsilon 1e-10 --top 20",
          .options = joined(joined(sources->options(), own), push_options(*options)),
          .result = ResultKind::kRows,
          .columns = {{"source", CellKind::kIdIndex},
                      {"vertex", CellKind::kIdIndex},
                      {"score", CellKind::kReal}},
          .memory = Ppr::memory(),
          .work = "For each source, the adjacency lists near it",
          .on_ranks = OnRanks::kQueries,
          .check =
              [=] {
                options->check();
                if (sources->given() + int{seeds->given()} != 1)
                  throw UsageError("pass one of " + option("source") + ", " + option("sources") +
                                   ", " + option("seeds") + " and " + option("all"));
              },
          .run =
              [=](ProgramRun& run) {
                if (const auto limit = run.row_limit()) options->top = limit;
                seeds->given() ? write_scores_of_seeds(run, seeds->text, *options)
                               : write_scores(run, *sources, *options);
              },
          .python = {{"ppr", "EdgeLists"}}};
}

}  // namespace windrow
