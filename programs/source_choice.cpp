#include "windrow/programs/source_choice.h"

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"

namespace windrow {

ProgramOptions SourceChoice::options(FrontEnd listed_for) {
  return {
      ProgramOption("source", "An id to start from; repeat it for more", one, InputKind::kVertex)
          .repeatable()
          .only_for(FrontEnd::kCommand),
      ProgramOption("sources", "Ids to start from, one in each row", listed, InputKind::kVertices)
          .positional()
          .only_for(listed_for),
      ProgramOption("all", "Start from every vertex", all).only_for(FrontEnd::kCommand)};
}

void SourceChoice::check() const {
  if (given() > 1)
    throw UsageError("pass only one of " + option("source") + ", " + option("sources") + " and " +
                     option("all"));
}

Sources SourceChoice::load(ProgramRun& run, const char* step) const {
  Engine& engine = run.engine();
  const Store& ids = run.all_ids();
  if (!engine.placement().is_first_rank()) return {};
  std::vector<std::string> names = one.earlier;
  names.push_back(one.text);
  Sources sources = one.given()         ? Sources::named(engine, ids, names)
                    : listed.id_indexes ? Sources::at(engine, *listed.id_indexes)
                    : listed.given()    ? Sources::listed(engine, ids, run.side_file(listed.text))
                                        : Sources::all(engine);
  run.record("sources", sources.size);
  engine.workspace().progress->begin(step, sources.size, Progress::Unit::kVertices);
  return sources;
}

uint64_t roots_at_once(Engine& engine, double bytes) {
  const MemoryBudget& memory = engine.workspace().memory;
  const auto for_roots = static_cast<double>(memory.standing_share({Priority::kMinor, 8 * kMiB}));
  memory.require(static_cast<uint64_t>(std::min(bytes, 1e18)), "the sample of one root");
  return static_cast<uint64_t>(std::clamp(for_roots / bytes, 1.0, 4096.0));
}

}  // namespace windrow
