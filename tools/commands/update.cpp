#include "windrow/storage/update/update.h"

#include <fmt/core.h>

#include "windrow/tools/cli/input_options.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {
namespace {

void report_update(Job& job, const UpdateReport& report) {
  const auto edges = [](uint64_t count) { return counted(count, "edge", "edges"); };
  const auto vertices = [](uint64_t count) { return counted(count, "vertex", "vertices"); };
  job.stats.set("events", report.events)
      .set("skipped_lines", report.skipped_lines)
      .set("compacted", report.compacted);
  if (report.skipped_lines > 0)
    job.progress.say(counted(report.skipped_lines, "bad line", "bad lines") + " skipped");
  if (!report.counts)
    return job.progress.say("logged " + counted(report.events, "change", "changes"));
  const ChangeCounts& counts = *report.counts;
  for (const auto& [name, count] : counts.by_name()) job.stats.set(name, count);
  if (counts.absent_edges > 0)
    job.progress.note(counted(counts.absent_edges, "edge to delete was", "edges to delete were") +
                      " not there");
  job.progress.say(fmt::format("added {} and {}, deleted {} and {}, merged {}{}, in {:.1f} s",
                               edges(counts.added_edges), vertices(counts.added_vertices),
                               edges(counts.deleted_edges), vertices(counts.deleted_vertices),
                               counted(counts.repeated_edges, "repeated edge", "repeated edges"),
                               report.compacted ? ", and compacted" : "", job.seconds()));
}

}  // namespace

Command update_command() {
  struct Arguments {
    std::string store;
    UpdateOptions update;
    JobOptions job;
  };
  const auto arguments = std::make_shared<Arguments>();
  UpdateOptions& options = arguments->update;
  Command command{
      "update",
      "Add and delete edges and vertices, all at once or not at all",
      "  windrow update graph changes.txt\n"
      "  printf '+ 1 2\\n- 3 4\\n+ 5\\n- 6\\n' | windrow update graph -    # Two edges, two "
      "vertices",
      {required(text("STORE", "STORE", "The store", arguments->store)),
       {"CHANGES", "CHANGES", "Files of lines such as `- 3 4`, or of JSON; - is standard input",
        [&options](const std::string& path) { options.inputs.push_back(path); }, true, true},
       flag("--defer", "Only log a small batch; a later update sorts it in", options.defer),
       {"--no-compact", "", "Leave the changes pending, however many they are",
        [&options](const std::string&) { options.compacts = false; }}}};
  add_event_options(command, options.reading, "Count and show them, instead of changing nothing");
  arguments->job.add_to(command);
  command.run = [arguments] {
    for (const std::string& input : arguments->update.inputs)
      refuse_to_overwrite(input, arguments->job.stats);
    refuse_to_overwrite(arguments->store, arguments->job.stats);
    Job job(arguments->job);
    report_update(job, update(job.workspace, arguments->store, arguments->update));
    job.finish();
  };
  return command;
}

}  // namespace windrow::cli
