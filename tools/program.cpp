#include "windrow/tools/program.h"

#include <fmt/core.h>

#include "windrow/base/sizes.h"
#include "windrow/storage/output/npy.h"

namespace windrow::cli {

constexpr uint64_t kTerminalRows = 20;

struct RunArguments {
  std::string graph;
  std::string output = "-";
  std::optional<uint64_t> top;
  bool unweighted = false;
  CheckpointOptions checkpoint;
  InputOptions input;
  JobOptions job;
};

Run::Run(const RunArguments& arguments)
    : job(arguments.job),
      arguments_(arguments),
      output_(job.workspace, arguments.output),
      store_(open_graph(job, arguments.graph, arguments.input)),
      engine_(job.workspace, *store_,
              {arguments.job.io, !arguments.unweighted, arguments.checkpoint}) {}

SideFile Run::side_file(const std::string& path) const {
  if (path == "-" && arguments_.graph == "-")
    throw UsageError("standard input can be read only once; give - once");
  const ReadOptions& options = arguments_.input.sharding.reading;
  return {input_file(path), store_->path().empty() ? options.for_other_files() : options};
}

std::string Run::input_file(const std::string& path) const {
  refuse_to_overwrite(path, arguments_.output);
  refuse_to_overwrite(path, arguments_.job.stats);
  return path;
}

void Run::refuse_top(const std::string& program) const {
  if (top()) throw UsageError(program + " has no values to rank; leave out --top");
}

void Run::summarize(const std::string& text) {
  job.progress.say(fmt::format("{} ({:.2f} s)", text, watch_.seconds()));
}

std::optional<uint64_t> Run::row_limit() {
  const bool to_terminal = job.progress.make_way_for(arguments_.output);
  return to_terminal ? arguments_.top.value_or(kTerminalRows) : arguments_.top;
}

void Run::write(const VertexValues& result) {
  engine_.release_memory();
  job.stats.set("program_seconds", watch_.seconds());

  const auto limit = row_limit();
  if (limit) {
    write_top_rows(job.workspace, *store_, result, *limit, format(), output_);
  } else {
    write_vertex_table(job.workspace, *store_, result, format(), output_);
  }
  finish(limit && !arguments_.top && engine_.vertex_count() > *limit);
}

void Run::write_pairs(const std::function<void(PairTable&)>& fill) {
  const auto limit = row_limit();
  PairTable table(job.workspace, *store_, format(), limit, output_);
  fill(table);
  finish(limit && !arguments_.top);
}

TableFormat Run::format() const { return table_format_for(arguments_.output); }
std::optional<uint64_t> Run::top() const { return arguments_.top; }

void Run::write_rows(std::vector<TableColumn> columns,
                     const std::function<void(const AddRow&)>& fill) {
  struct Enough {};
  uint64_t room = row_limit() && !top() ? kTerminalRows : UINT64_MAX;
  TableWriter table(job.workspace, *store_, format(), std::move(columns), output_);
  table.write_header(std::nullopt);
  try {
    fill([&](const uint64_t* cells) {
      if (room == 0) throw Enough();
      --room;
      table.add(cells);
    });
  } catch (const Enough&) {
    room = 0;
  }
  table.finish();
  job.stats.set("program_seconds", watch_.seconds());
  finish(room == 0);
}

void Run::write_matrix(const std::string& dtype, uint64_t rows, uint64_t columns,
                       const std::function<void(const std::function<void(Bytes)>&)>& fill) {
  std::string held = npy_header(dtype, fmt::format("({}, {})", rows, columns));
  fill([&](Bytes bytes) {
    if (held.size() + bytes.size() < 96 * kKiB) {
      held.append(reinterpret_cast<const char*>(bytes.data()), bytes.size());
      return;
    }
    output_.write(held);
    output_.write(bytes);
    held.clear();
  });
  output_.write(held);
  job.stats.set("program_seconds", watch_.seconds());
  finish(false);
}

void Run::write_vectors(RowShape shape, const std::function<void(const AddVectors&)>& fill) {
  refuse_top("a matrix");
  if (format() == TableFormat::kNpy) {
    return write_matrix(fmt::format("'<f{}'", shape.value_size), engine_.vertex_count(),
                        shape.columns, fill);
  }
  std::vector<TableColumn> columns{{"vertex", CellKind::kRank}};
  while (columns.size() <= shape.columns)
    columns.push_back({fmt::format("x{}", columns.size() - 1), CellKind::kReal});
  write_rows(columns, [&](const AddRow& add) {
    std::vector<uint64_t> cells(columns.size());
    fill([&](Bytes rows) {
      for (const std::byte* next = rows.data(); next < rows.data() + rows.size(); ++cells[0]) {
        for (size_t i = 1; i < cells.size(); ++i, next += shape.value_size) {
          cells[i] = shape.value_size == sizeof(float)
                         ? std::bit_cast<uint64_t>(double{load<float>(next)})
                         : load<uint64_t>(next);
        }
        add(cells.data());
      }
    });
  });
}

void Run::finish(bool cut_for_terminal) {
  output_.commit();
  if (cut_for_terminal)
    job.progress.say(
        fmt::format("a terminal gets the top {} rows; -o FILE writes them all", kTerminalRows));
  const RunLog& log = engine_.log();
  if (!arguments_.checkpoint.folder.empty() && !log.resumable)
    job.progress.note("this run had no iterations to checkpoint between");
  job.record(log.io);
  job.stats.set("iterations", log.iterations)
      .set("iteration_seconds", log.iteration_seconds)
      .set("scans", log.scans)
      .set("paged", log.paged);
  job.finish();
}

Command command_for(Program program) {
  const auto arguments = std::make_shared<RunArguments>();
  CheckpointOptions& checkpoint = arguments->checkpoint;
  Command command{program.name, program.summary, program.examples, program.options};
  command.add({required(text("GRAPH", "GRAPH", "A store, or an edge list (- is standard input)",
                             arguments->graph)),
               text("-o,--output", "FILE", "Write here: .csv, .npy, or else tab-separated",
                    arguments->output),
               integer("--top", "Only the N largest values, largest first", arguments->top),
               flag("--unweighted", "Ignore the graph's weights", arguments->unweighted)});
  const auto set_seconds = [&checkpoint](const std::string& given) {
    checkpoint.seconds = parse_real(given);
    if (!(*checkpoint.seconds >= 0)) throw UsageError("the time must be 0 or more");
  };
  command.add(
      {text("--checkpoint", "DIR", "Save the state here between iterations", checkpoint.folder),
       flag("--resume", "Go on from the checkpoint, if there is one", checkpoint.resume),
       {"--checkpoint-every", "SECONDS", "Default: as often as takes a tenth of the run",
        set_seconds}},
      "Checkpoints");
  arguments->input.add_to(command, "Input, if GRAPH is an edge list");
  arguments->job.add_to(command);
  command.run = [arguments, program = std::move(program)] {
    if ((arguments->checkpoint.resume || arguments->checkpoint.seconds) &&
        arguments->checkpoint.folder.empty()) {
      throw UsageError("--resume and --checkpoint-every need --checkpoint DIR");
    }
    refuse_to_overwrite(arguments->graph, arguments->output);
    refuse_to_overwrite(arguments->graph, arguments->job.stats);
    if (!program.reads_side_files && arguments->input.given_for_graph.empty())
      arguments->input.given_for_graph = arguments->input.given_for_text;
    if (program.check) program.check();
    Run run(*arguments);
    program.run(run);
  };
  return command;
}

int run_program(Program program, int argc, const char* const* argv) {
  return run_main(command_for(std::move(program)), argc, argv);
}

}  // namespace windrow::cli
