#include "windrow/storage/output/edge_export.h"
#include "windrow/storage/output/table_printer.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

Command export_command() {
  struct Arguments {
    std::string store;
    std::string output = "-";
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  Command command{"export",
                  "Write a store's edges as a table, sorted by id",
                  "  windrow export graph -o edges.tsv\n  windrow export graph | head",
                  {required(text("STORE", "STORE", "The store", arguments->store)),
                   text("-o,--output", "FILE",
                        ".csv, .json, .jsonl, .parquet, .arrow, .mtx, or else tab-separated; .gz "
                        "compresses text",
                        arguments->output)}};
  arguments->job.add_to(command);
  command.run = [arguments] {
    if (table_format_for(arguments->output) == TableFormat::kNpy)
      throw UsageError("export writes no .npy file; name a .tsv, .csv or .parquet file");
    refuse_to_overwrite(arguments->store, arguments->output);
    Job job(arguments->job);
    const Store store = open_store(job.workspace, arguments->store);
    store.require_whole();
    const TableFormat format = edge_format_for(arguments->output, job.workspace);
    OutputFile output(job.workspace, arguments->output, codec_named_by(arguments->output));
    job.progress.make_way_for(arguments->output);
    export_edges(job.workspace, store, format, output);
    output.commit();
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
