// The built-in programs on the command line: their options, summaries and result columns.
#include <fmt/core.h>

#include <cmath>

#include "windrow/base/text.h"
#include "windrow/programs/bfs.h"
#include "windrow/programs/cdlp.h"
#include "windrow/programs/common_neighbors.h"
#include "windrow/programs/kcore.h"
#include "windrow/programs/louvain.h"
#include "windrow/programs/pagerank.h"
#include "windrow/programs/scc.h"
#include "windrow/programs/sssp.h"
#include "windrow/programs/triangles.h"
#include "windrow/programs/wcc.h"
#include "windrow/tools/commands.h"
#include "windrow/tools/program.h"

namespace windrow::cli {
namespace {

Option from_option(std::string& path) {
  return text("--from", "FILE", "Start from this result of the graph before an update", path);
}

Program pagerank_program() {
  const auto options = std::make_shared<PageRankOptions>();
  const auto from = std::make_shared<std::string>();
  return {"pagerank",
          "PageRank; ranks add up to 1",
          "  windrow run pagerank edges.txt --top 10\n"
          "  windrow run pagerank graph -o ranks.csv --memory 512M\n"
          "  windrow run pagerank graph -o ranks.npy --checkpoint saved --resume",
          {real("--damping", "The chance of following an edge (default: 0.85)", options->damping),
           real("--tolerance", "Stop when all changes add up to less (default: 1e-7)",
                options->tolerance),
           integer("--iterations", "Run exactly N iterations instead", options->iterations),
           flag("--delta", "Send only the changes that still matter", options->delta),
           from_option(*from)},
          [options, from](Run& run) {
            const auto earlier =
                from->empty() ? nullptr : read_earlier_numbers(run.engine(), *from, "pagerank");
            const PageRankResult result = pagerank(run.engine(), *options, earlier.get());
            run.summarize(fmt::format("{}; the last changed the ranks by {:.2g}",
                                      counted(result.iterations, "iteration", "iterations"),
                                      result.change));
            if (!options->iterations && !result.converged) {
              run.job.progress.note(
                  "the ranks did not settle within --tolerance; raise it, or lower --damping");
            }
            run.job.stats.set("converged", result.converged);
            run.write(values_of("pagerank", result.ranks));
          },
          [options] { options->check(); }};
}

/// `search` returns a state, and `as_distance` gives its values as doubles.
template <class Search, class AsDistance>
Program path_program(const std::string& name, const char* summary, const char* column,
                     Search search, AsDistance as_distance) {
  const auto source = std::make_shared<std::string>();
  return {name,
          summary,
          fmt::format("  windrow run {} graph --source 42 -o {}.tsv", name, column),
          {required(text("--source", "V", "The id to start from", *source))},
          [=](Run& run) {
            const auto state = search(run.engine(), run.engine().vertex_named(*source));
            const uint64_t reached = run.engine().for_each_vertex(
                [&](Vertex, auto value) { return uint64_t{as_distance(value) < HUGE_VAL}; }, state);
            run.summarize("reached " + counted(reached, "vertex", "vertices"));
            run.job.stats.set("reached", reached);
            run.write(values_of(column, state, as_distance));
          }};
}

void write_groups(Run& run, const Labels& labels, const char* one, const char* many,
                  const std::string& more = "") {
  const uint64_t groups = count_groups(run.engine(), labels);
  run.summarize(counted(groups, one, many) + more);
  run.job.stats.set(many, groups);
  run.write(ids_of(one, labels, run.engine()));
}

Labels wcc_after(Run& run, const std::string& path) {
  Engine& engine = run.engine();
  if (has_only_grown(engine, origin_of_result(engine, path))) {
    if (const auto earlier = read_earlier_labels(engine, path, "component"))
      return wcc_from(engine, *earlier);
  }
  run.job.progress.note(
      path + " is not known to be of this graph before additions alone, so all edges are read");
  return wcc(engine);
}

Program wcc_program() {
  const auto from = std::make_shared<std::string>();
  return {"wcc",
          "Weakly connected components",
          "  windrow run wcc graph -o components.tsv\n"
          "  windrow run wcc graph --from components.tsv -o components.tsv",
          {from_option(*from)},
          [from](Run& run) {
            write_groups(run, from->empty() ? wcc(run.engine()) : wcc_after(run, *from),
                         "component", "components");
            run.note_origin();
          }};
}

Program scc_program() {
  return {"scc",
          "Strongly connected components",
          "  windrow run scc graph -o components.tsv",
          {},
          [](Run& run) { write_groups(run, scc(run.engine()), "component", "components"); }};
}

Program cdlp_program() {
  const auto iterations = std::make_shared<uint64_t>(10);
  return {"cdlp",
          "Communities by label propagation",
          "  windrow run cdlp graph --iterations 5 -o communities.tsv",
          {integer("--iterations", "The most iterations (default: 10)", *iterations)},
          [iterations](Run& run) {
            write_groups(run, cdlp(run.engine(), *iterations), "community", "communities");
          }};
}

Program louvain_program() {
  const auto resolution = std::make_shared<double>(1);
  return {"louvain",
          "Communities of high modularity",
          "  windrow run louvain graph -o communities.tsv",
          {real("--resolution", "Higher gives smaller communities (default: 1)", *resolution)},
          [resolution](Run& run) {
            const Communities result = louvain(run.engine(), *resolution);
            run.job.stats.set("modularity", result.modularity);
            write_groups(run, result.labels, "community", "communities",
                         fmt::format(", modularity {:.6f}", result.modularity));
          }};
}

Program triangles_program() {
  return {"triangles",
          "Triangles at each vertex, and their total",
          "  windrow run triangles graph --top 10",
          {},
          [](Run& run) {
            const Triangles result = triangles(run.engine());
            run.summarize(counted(result.total, "triangle", "triangles"));
            run.job.stats.set("triangles", result.total);
            run.write(values_of("triangles", result.counts));
          }};
}

Program lcc_program() {
  return {"lcc",
          "Local clustering coefficients",
          "  windrow run lcc graph -o lcc.npy",
          {},
          [](Run& run) { run.write(values_of("lcc", lcc(run.engine()))); }};
}

Program kcore_program() {
  return {"kcore", "Core numbers", "  windrow run kcore graph -o cores.tsv", {}, [](Run& run) {
            run.write(values_of("core", kcore(run.engine())));
          }};
}

Program common_neighbors_program() {
  const auto pairs = std::make_shared<std::string>();
  return {"common-neighbors",
          "Shared neighbours and Jaccard similarity of pairs",
          "  windrow run common-neighbors graph --pairs candidates.txt -o scores.csv\n"
          "  windrow run common-neighbors graph --top 100",
          {text("--pairs", "FILE", "Two ids on each line (default: every edge)", *pairs)},
          [pairs](Run& run) {
            run.write_pairs([&](PairTable& table) {
              common_neighbors(
                  run.engine(),
                  pairs->empty() ? nullptr : pairs_in(run.engine(), run.side_file(*pairs)), table);
            });
          },
          {},
          true};
}

}  // namespace

Command run_command() {
  const std::vector<Program> programs{
      pagerank_program(),
      path_program("bfs", "Hops from a source", "depth", bfs,
                   [](Depth depth) { return depth == kUnreached ? HUGE_VAL : depth; }),
      path_program("sssp", "Shortest distances from a source", "distance", sssp, std::identity()),
      wcc_program(),
      scc_program(),
      cdlp_program(),
      lcc_program(),
      triangles_program(),
      kcore_program(),
      louvain_program(),
      common_neighbors_program(),
  };
  Command command{"run", "Run a program on a graph",
                  "  windrow run pagerank graph --top 10\n  windrow run bfs --help"};
  for (const auto& group : {programs, query_programs(), gnn_programs()}) {
    for (const Program& program : group) command.subcommands.push_back(command_for(program));
  }
  return command;
}

}  // namespace windrow::cli
