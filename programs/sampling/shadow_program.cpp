#include "windrow/programs/ppr/missing_mass.h"
#include "windrow/programs/sampling/subgraphs.h"
#include "windrow/programs/source_choice.h"

namespace windrow {
namespace {

constexpr VertexMemory kShadowMemory = Ppr::memory(sizeof(Vertex));

void write_shadows(ProgramRun& run, const SourceChoice& choice, const PprOptions& options) {
  Engine& engine = run.engine();
  const Sources sources = choice.load(run, "extracting");
  require_tables(engine, "shadow", kShadowMemory);
  Ppr ppr(engine);
  const auto vertices = VertexTable::vertices(engine);
  const double members =
      static_cast<double>(std::min<uint64_t>(*options.top, engine.vertex_count())) + 1;
  const uint64_t step = roots_at_once(
      engine,
      40 * members + 8 * std::min(members * members, static_cast<double>(engine.graph().arcs())));
  MissingMass missing;
  run.write_answers(
      sources,
      [&](const Sources& own, const AddQueryRow& add) {
        for (uint64_t first = 0; first < own.size; first += step) {
          const auto roots = own.slice(first, step);
          const RootedSubgraphs found =
              shadow_subgraphs(engine, ppr, vertices, roots, options, missing.visitor());
          for (size_t i = 0; i < roots.size(); ++i) {
            const auto set = found.members.of(i);
            for (size_t member = 0; member < set.size(); ++member) {
              for (const Vertex other : found.edges.of(found.members.offsets[i] + member))
                add(own.number(first + i),
                    std::array<uint64_t, 3>{set[0], set[member], set[other]}.data());
            }
          }
          engine.workspace().progress->advance(roots.size());
        }
      },
      [&] { missing.report(run, sources.size); });
}

}  // namespace

BuiltinProgram shadow_program() {
  const auto sources = std::make_shared<SourceChoice>();
  const auto options = std::make_shared<PprOptions>();
  const auto top = std::make_shared<uint64_t>(100);
  const ProgramOptions of_python{
      ProgramOption("roots", "Ids to start from", sources->listed, InputKind::kVertices)
          .required()
          .positional()
          .only_for(FrontEnd::kPython),
      ProgramOption("top", "The vertices to take for each root", *top).only_for(FrontEnd::kPython)};
  return {.name = "shadow",
          .family = Family::kQueries,
          .summary = "The subgraph of each root's top personalized PageRanks",
          .description =
              "The edges among each root and the vertices with its highest personalized PageRanks. "
              "It takes the top 100 unless another number is given.",
          .examples =
              "  windrow run shadow graph --sources roots.txt --top 150 --epsilon 1e-5 -o "
              "subgraphs.tsv",
          .options = joined(joined(sources->options(FrontEnd::kCommand), of_python),
                            push_options(*options)),
          .result = ResultKind::kRows,
          .columns = {{"root", CellKind::kIdIndex},
                      {"source", CellKind::kIdIndex},
                      {"target", CellKind::kIdIndex}},
          .memory = kShadowMemory,
          .work = "As `ppr`, and then the adjacency lists of the chosen vertices",
          .on_ranks = OnRanks::kQueries,
          .check =
              [=] {
                sources->check();
                options->check();
              },
          .run =
              [=](ProgramRun& run) {
                options->top = run.top().value_or(*top);
                write_shadows(run, *sources, *options);
              },
          .python = {{"shadow", "Subgraph"}}};
}

}  // namespace windrow
