// The subcommands of `windrow`, each in a file of its own.
#pragma once

#include "windrow/tools/command.h"

namespace windrow::cli {

Command shard_command();
Command run_command();
Command update_command();
Command compact_command();
Command stream_command();
Command info_command();
Command verify_command();
Command export_command();
Command generate_command();
Command bench_command();
Command partition_command();
Command serve_command();
Command manual_command();
Command completion_command();

inline Command windrow_command() {
  return {.name = "windrow",
          .summary = "Graph algorithms on graphs larger than memory.",
          .examples =
              "  windrow run pagerank edges.txt --top 10\n"
              "  windrow shard edges.txt.gz -o graph --memory 1G\n"
              "  windrow run pagerank graph -o ranks.tsv\n"
              "  windrow shard --help",
          .subcommands = {shard_command(), run_command(), update_command(), compact_command(),
                          stream_command(), info_command(), verify_command(), export_command(),
                          generate_command(), bench_command(), partition_command(), serve_command(),
                          manual_command(), completion_command()}};
}

}  // namespace windrow::cli
