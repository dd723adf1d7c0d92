#include "windrow/tools/command.h"

int main(int argc, char** argv) {
  using namespace windrow::cli;
  const Command root{
      .name = "windrow",
      .summary = "Graph algorithms on graphs larger than memory.",
      .examples =
          "  windrow run pagerank edges.txt --top 10\n"
          "  windrow shard edges.txt.gz -o graph --memory 1G\n"
          "  windrow run pagerank graph -o ranks.tsv\n"
          "  windrow shard --help",
      .subcommands = {shard_command(), run_command(), update_command(), compact_command(),
                      stream_command(), info_command(), verify_command(), export_command(),
                      generate_command(), bench_command(), partition_command(), serve_command()}};
  return run_main(root, argc, argv);
}
