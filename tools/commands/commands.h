// The subcommands of `windrow`, each in a file of its own.
#pragma once

#include "windrow/tools/cli/command.h"
#include "windrow/tools/cli/server.h"

namespace windrow::cli {

Command shard_command();
Command run_command();
Command update_command();
Command compact_command();
Command prepare_command();
Command subgraph_command();
Command stream_command();
Command info_command();
Command verify_command();
Command export_command();
Command generate_command();
Command bench_command();
Command partition_command();
Command manual_command();
Command completion_command();

using CommandVisitor = std::function<void(const std::string& path, const Command&)>;

/// `path` has the words after "windrow", each led by a space.
inline void for_each_command(const Command& command, const CommandVisitor& visit,
                             const std::string& path = "") {
  visit(path, command);
  for (const Command& sub : command.subcommands)
    for_each_command(sub, visit, path + " " + sub.name);
}

inline Command windrow_command() {
  return {.name = "windrow",
          .summary = "Graph algorithms on graphs larger than memory.",
          .examples =
              "  windrow run pagerank edges.txt --top 10\n"
              "  windrow shard edges.txt.gz -o graph --memory 1G\n"
              "  windrow run pagerank graph -o scores.tsv\n"
              "  windrow shard --help",
          .subcommands = {shard_command(), run_command(), update_command(), compact_command(),
                          prepare_command(), subgraph_command(), stream_command(), info_command(),
                          verify_command(), export_command(), generate_command(), bench_command(),
                          partition_command(), serve_command(), manual_command(),
                          completion_command()}};
}

}  // namespace windrow::cli
