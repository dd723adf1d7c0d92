#include <fmt/core.h>

#include "windrow/base/text.h"
#include "windrow/programs/pagerank.h"
#include "windrow/storage/output/vertex_table.h"
#include "windrow/tools/graph_input.h"

namespace windrow::cli {
namespace {

constexpr uint64_t kTerminalRows = 20;

struct RunArguments {
  std::string graph;
  std::string output = "-";
  std::optional<uint64_t> top;
  bool unweighted = false;
  InputOptions input;
  JobOptions job;
};

/// A program's run on the graph that the arguments name.
class Run {
 public:
  explicit Run(const RunArguments& arguments)
      : job(arguments.job),
        arguments_(arguments),
        output_(job.workspace, arguments.output),
        store_(open_graph(job, arguments.graph, arguments.input)),
        engine_(job.workspace, *store_, {arguments.job.io, !arguments.unweighted}) {}

  Job job;

  Engine& engine() { return engine_; }

  void write(const VertexValues& result) {
    job.record(engine_.io_report());
    engine_.release_memory();
    const bool to_terminal = job.progress.make_way_for(arguments_.output);
    const TableFormat format = table_format_for(arguments_.output);
    if (arguments_.top || to_terminal) {
      write_top_rows(job.workspace, *store_, result, arguments_.top.value_or(kTerminalRows), format,
                     output_);
    } else {
      write_vertex_table(job.workspace, *store_, result, format, output_);
    }
    output_.commit();
    if (to_terminal && !arguments_.top && result.values.size() > kTerminalRows) {
      job.progress.say(fmt::format("these are the top {} of {} vertices; -o FILE writes them all",
                                   kTerminalRows, with_commas(result.values.size())));
    }
    job.finish();
  }

 private:
  const RunArguments& arguments_;
  OutputFile output_;
  std::unique_ptr<Store> store_;
  Engine engine_;
};

/// Gives a program's command the options that all programs have.
void add_run_options(Command& command, RunArguments& arguments) {
  command.add({required(text("GRAPH", "GRAPH", "A store, or an edge list (- is standard input)",
                             arguments.graph)),
               text("-o,--output", "FILE", "Write here: .csv, .npy, or else tab-separated",
                    arguments.output),
               integer("--top", "Only the N largest values, largest first", arguments.top),
               flag("--unweighted", "Ignore the graph's weights", arguments.unweighted)});
  arguments.input.add_to(command, "Input, if GRAPH is an edge list");
  arguments.job.add_to(command);
}

Command pagerank_command() {
  const auto arguments = std::make_shared<RunArguments>();
  const auto options = std::make_shared<PageRankOptions>();
  Command command{
      "pagerank",
      "PageRank; ranks add up to 1",
      "  windrow run pagerank edges.txt --top 10\n"
      "  windrow run pagerank graph -o ranks.csv --memory 512M\n"
      "  windrow run pagerank graph --iterations 20 --stats stats.json -o ranks.npy",
      {real("--damping", "The chance of following an edge (default: 0.85)", options->damping),
       real("--tolerance", "Stop when all changes add up to less (default: 1e-7)",
            options->tolerance),
       integer("--iterations", "Run exactly N iterations instead", options->iterations)}};
  add_run_options(command, *arguments);
  command.run = [arguments, options] {
    check(*options);
    Run run(*arguments);
    const Stopwatch watch;
    const PageRankResult result = pagerank(run.engine(), *options);
    run.job.progress.say(fmt::format(
        "PageRank: {} in {:.2f} s; the last changed the ranks by {:.2g}",
        counted(result.iterations, "iteration", "iterations"), watch.seconds(), result.change));
    if (!options->iterations && !result.converged) {
      run.job.progress.note(
          "the ranks did not settle within --tolerance; raise it, or lower --damping");
    }
    run.job.stats.set("iterations", result.iterations)
        .set("converged", result.converged)
        .set("iteration_seconds", result.iteration_seconds);
    run.write({"pagerank", result.ranks.span()});
  };
  return command;
}

}  // namespace

Command run_command() {
  return {.name = "run",
          .summary = "Run a program on a graph",
          .examples =
              "  windrow run pagerank graph --top 10\n"
              "  windrow run pagerank --help",
          .subcommands = {pagerank_command()}};
}

}  // namespace windrow::cli
