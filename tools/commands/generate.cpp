#include <unistd.h>

#include "windrow/base/text.h"
#include "windrow/storage/input/generator.h"
#include "windrow/storage/output/table_format.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

Command generate_command() {
  struct Arguments {
    GeneratorOptions graph;
    std::string output = "-";
    JobOptions job;
  };
  static constexpr const char* kFormats = "text|binary32|binary64";
  const auto arguments = std::make_shared<Arguments>();
  GeneratorOptions& graph = arguments->graph;
  Command command{
      "generate",
      "Write a synthetic edge list",
      "  windrow generate kronecker --scale 20 -o k20.txt\n"
      "  windrow generate grid --scale 16 --weighted | windrow shard - -o grid --undirected "
      "--weighted",
      {required(choice("MODEL", "kronecker|uniform|grid", "kronecker (Graph500), uniform or grid",
                       graph.model)),
       required(integer("--scale", "Ids are below 2^N", graph.scale, 1, 32)),
       integer("--edge-factor", "Edges for each id (default: 16); not for grids",
               graph.edge_factor),
       integer("--seed", "The same seed gives the same list (default: 1)", graph.seed),
       flag("--weighted", "Add a whole weight from 1 to 255", graph.weighted),
       {"--format", kFormats, "Text (default), or pairs of unsigned integers",
        [&graph](const std::string& given) {
          graph.format = std::array{InputFormat::kText, InputFormat::kBinary32,
                                    InputFormat::kBinary64}[parse_choice(given, kFormats)];
        }},
       text("-o,--output", "FILE", "Write here (default: standard output)", arguments->output)}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    const bool to_stdout = arguments->output == "-";
    if (to_stdout && arguments->graph.format != InputFormat::kText && isatty(STDOUT_FILENO) != 0) {
      throw UsageError("binary pairs are not for a terminal; pass -o FILE");
    }
    // In a pipeline, the display is the reader's.
    arguments->job.quiet = arguments->job.quiet || to_stdout;
    Job job(arguments->job);
    warn_of_foreign_extension(arguments->output, job.progress);
    if (table_format_for(arguments->output) != TableFormat::kTsv)
      job.progress.warn(
          arguments->output +
          " is written as a plain list of pairs; name it .txt, or shard and export it");
    OutputFile output(job.workspace, arguments->output, codec_named_by(arguments->output));
    const uint64_t edges = generate_edges(job.workspace, arguments->graph, output);
    output.commit();
    job.progress.say("wrote " + counted(edges, "edge", "edges") + " to " + arguments->output);
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
