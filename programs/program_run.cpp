#include "windrow/programs/program_run.h"

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/distributed/gathered_ids.h"
#include "windrow/engine/features/dealt_rows.h"
#include "windrow/engine/queries/vertex_sets.h"
#include "windrow/programs/program_option.h"

namespace windrow {

Vertex ProgramRun::vertex(const ProgramInput& input) {
  return input.id_indexes ? vertex_at(engine(), input.id_indexes->front())
                          : engine().vertex_named(input.text);
}

Frontier ProgramRun::vertices(const ProgramInput& input) {
  Frontier listed = engine().frontier();
  if (input.id_indexes) {
    add_vertices_at(engine(), *input.id_indexes, listed);
  } else if (engine().placement().is_spread()) {
    deal_side_file(engine(), side_file(input.text),
                   [&](Vertex vertex, double) { listed.add(vertex); });
  } else {
    add_listed_vertices(engine(), side_file(input.text), listed);
  }
  return listed;
}

const Store& ProgramRun::all_ids() {
  const Placement& placement = engine().placement();
  if (!placement.is_divided() && placement.directory() == nullptr)
    return engine().reader().named_store();
  if (!gathered_ids_) gathered_ids_ = gather_all_ids(engine());
  return *gathered_ids_;
}

std::unique_ptr<RowInput> ProgramRun::features(const ProgramInput& input,
                                               std::optional<size_t> value_size) {
  return open_rows(engine(), input.text, value_size);
}

void ProgramRun::refuse_top(const std::string& program) const {
  if (top()) throw UsageError(program + " has no values to sort by; leave out " + option("top"));
}

void ProgramRun::answer_queries(Sources sources, const Answer& answer, const AddRow& add) {
  sources.size = std::min(sources.size, query_limit());
  answer_at_owners(engine(), sources, columns.size(), answer, add);
}

void ProgramRun::write_answers(const Sources& sources, const Answer& answer,
                               const std::function<void()>& conclude) {
  write_rows([&](const AddRow& add) {
    try {
      answer_queries(sources, answer, add);
    } catch (const Enough&) {
      conclude();
      throw;
    }
    conclude();
  });
}

void ProgramRun::write_matrix(RowShape shape, const std::function<void(RowOutput&)>& fill) {
  write_vectors(shape, [&](const AddVectors& add) { collect_rows(engine(), shape, fill, add); });
}

}  // namespace windrow
