#include "windrow/tools/cli/program.h"

#include <fmt/core.h>
#include <unistd.h>

#include "windrow/engine/distributed/collectives.h"
#include "windrow/engine/results/rank_results.h"
#include "windrow/programs/program_option.h"
#include "windrow/storage/output/npy.h"
#include "windrow/storage/output/top_rows.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/tools/cli/ranks.h"

namespace windrow::cli {

constexpr uint64_t kTerminalRows = 20;

static std::string top_rows() { return fmt::format("the top {} rows", kTerminalRows); }

struct RunArguments {
  std::string graph;
  std::string output = "-";
  std::optional<uint64_t> top;
  bool unweighted = false;
  CheckpointOptions checkpoint;
  InputOptions input;
  JobOptions job;
  RankOptions ranks;
  OnRanks on_ranks = OnRanks::kWidened;
  /// The program, and the options that all ranks must share, as they were given.
  std::string name;
  std::map<std::string, std::string> shared_options;
};

Run::Run(const RunArguments& arguments, Rank* rank)
    : job(rank != nullptr ? rank->adapt(arguments.job) : arguments.job),
      arguments_(arguments),
      rank_(rank),
      format_(has_output() ? result_format_for(arguments.output, job.workspace)
                           : TableFormat::kTsv) {}

bool Run::is_first() const { return rank_ == nullptr || rank_->number() == 0; }

bool Run::writes_apart() const { return rank_ != nullptr && names_rank(arguments_.output); }

void Run::start() {
  const std::string path = writes_apart() ? with_rank(arguments_.output, rank_->number())
                           : is_first()   ? arguments_.output
                                          : "/dev/null";
  output_.emplace(job.workspace, path, codec_named_by(path));
  // Under mpirun, standard output is a terminal wherever it goes.
  to_terminal_ = arguments_.output == "-" && isatty(STDOUT_FILENO) != 0 && !arguments_.ranks.mpi;
  EngineOptions options{.io = arguments_.job.io,
                        .use_weights = !arguments_.unweighted,
                        .checkpoint = arguments_.checkpoint};
  if (rank_ == nullptr) {
    own_store_ = open_graph(job, arguments_.graph, arguments_.input);
  } else if (std::string& folder = options.checkpoint.folder; !folder.empty()) {
    job.workspace.files->make_folder(folder);
    folder = part_folder(folder, rank_->number());
  }
  if (cluster_) {
    part_ =
        std::make_unique<PartView>(arguments_.on_ranks, job.workspace, rank_->part(), *cluster_);
    options.peers = part_->peers();
  }
  store_ = part_ ? &part_->store() : own_store_ ? own_store_.get() : &rank_->part();
  engine_.emplace(job.workspace, *store_, options);
  if (!writes_apart()) format_ = from_first_rank(*engine_, format_);
  if (!has_output() && is_packed(format_)) format_ = TableFormat::kTsv;  // It needs no library.
  to_terminal_ = from_first_rank(*engine_, uint8_t{to_terminal_}) != 0;
  watch_ = {};
}

void Run::perform(const std::function<void(Run&)>& program) {
  if (rank_ != nullptr) {
    std::string command = arguments_.name;
    for (const auto& [name, value] : arguments_.shared_options)
      command += " " + name + (value.empty() ? "" : " " + value);
    if (writes_apart()) command += " -o {rank}";
    cluster_ = rank_->connect(job.workspace, command);
  }
  work_in(cluster_.get(), [&] {
    start();
    program(*this);
  });
}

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

std::string Run::shared_file(const std::string& path) {
  return cluster_ ? rank_->share_file(job.workspace, *cluster_, input_file(path))
                  : input_file(path);
}

std::unique_ptr<RowInput> Run::features(const ProgramInput& input,
                                        std::optional<size_t> value_size) {
  return ProgramRun::features({input_file(input.text)}, value_size);
}

// The ranks cannot stop halfway when a terminal has had enough.
uint64_t Run::query_limit() const {
  return cluster_ && to_terminal_ && !top() ? kTerminalRows : UINT64_MAX;
}

void Run::note_origin() {
  if (rank_ == nullptr && !top() && arguments_.output != "-" && format_ != TableFormat::kNpy)
    job.workspace.files->attach_note(arguments_.output, fingerprint(store_->manifest()));
}

void Run::record(const std::string& name, Figure figure) {
  std::visit([&](auto value) { job.stats.set(name, value); }, figure);
}

void Run::summarize(const std::string& text) {
  if (is_first()) job.progress.say(fmt::format("{} ({:.2f} s)", text, watch_.seconds()));
}

std::optional<uint64_t> Run::row_limit() {
  job.progress.make_way_for(arguments_.output);
  return to_terminal_ ? arguments_.top.value_or(kTerminalRows) : arguments_.top;
}

bool Run::looks_up_ids() {
  return !writes_apart() && !row_limit() && store_->manifest().id_type != IdType::kText;
}

void Run::write(const VertexValues& result) {
  engine_->memory().release();
  const auto limit = row_limit();
  const VertexValues named = looks_up_ids() && result.column.kind == CellKind::kIdIndex
                                 ? with_ids(*engine_, result)
                                 : result;
  job.stats.set("program_seconds", watch_.seconds());
  if (!cluster_) return write_whole(*store_, named);
  if (writes_apart()) {
    write_own_rows(*engine_, named, format_, *output_);
  } else if (top() && *limit <= kFewTopRows) {
    write_top_rows_of_ranks(*engine_, named, *limit, format_, *output_);
  } else if (const WholeResult whole = collect_at_first_rank(*engine_, named); is_first()) {
    return write_whole(*whole.ids, whole.values);
  }
  finish();
}

void Run::write_whole(const Store& ids, const VertexValues& result) {
  if (to_terminal_ && !top())
    return finish(write_overview(job.workspace, ids, result, overview, kTerminalRows, *output_));
  if (top()) {
    write_top_rows(job.workspace, ids, result, *top(), format_, *output_);
  } else {
    write_vertex_table(job.workspace, ids, result, format_, *output_);
  }
  finish();
}

void Run::write_pairs(const std::function<void(PairSink&)>& fill) {
  const auto limit = row_limit();
  PairTable table(job.workspace, all_ids(), format_, columns, limit, *output_);
  fill(table);
  finish(limit && !top() ? top_rows() : "");
}

std::optional<uint64_t> Run::top() const { return arguments_.top; }

void Run::write_rows(const FillRows& fill) {
  uint64_t room = row_limit() && !top() ? kTerminalRows : UINT64_MAX;
  TableWriter table(job.workspace, all_ids(), format_, columns, *output_);
  table.write_header(std::nullopt);
  try {
    fill([&](const uint64_t* cells) {
      if (room == 0 && cluster_) return;
      if (room == 0) throw Enough();
      --room;
      table.add(cells);
    });
  } catch (const Enough&) {
    room = 0;
  }
  table.finish();
  job.stats.set("program_seconds", watch_.seconds());
  finish(room == 0 ? top_rows() : "");
}

void Run::write_paths(const Sources& sources, uint64_t count, const Answer& answer) {
  if (format_ != TableFormat::kNpy) return write_answers(sources, answer);
  write_npy("'<i8'", count, columns.size(), [&](const AddVectors& add) {
    answer_queries(sources, answer, [&](const uint64_t* cells) {
      add(std::as_bytes(std::span(cells, columns.size())));
    });
  });
}

void Run::write_npy(const std::string& dtype, uint64_t rows, uint64_t width,
                    const std::function<void(const AddVectors&)>& fill) {
  NpyWriter matrix(*output_, dtype, fmt::format("({}, {})", rows, width));
  fill([&](Bytes bytes) { matrix.write(bytes); });
  matrix.flush();
  job.stats.set("program_seconds", watch_.seconds());
  finish();
}

void Run::write_vectors(RowShape shape, const std::function<void(const AddVectors&)>& fill) {
  refuse_top("a matrix");
  if (format_ == TableFormat::kNpy) {
    output_->expect_size(engine_->whole_vertex_count() * shape.bytes());
    return write_npy(fmt::format("'<f{}'", shape.value_size), engine_->whole_vertex_count(),
                     shape.columns, fill);
  }
  columns = {{"vertex", CellKind::kIdIndex}};
  while (columns.size() <= shape.columns)
    columns.push_back({fmt::format("x{}", columns.size() - 1), CellKind::kReal});
  write_rows([&](const AddRow& add) {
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

void Run::finish(const std::string& shown) {
  output_->commit();
  if (!shown.empty()) job.progress.say("a terminal gets " + shown + "; -o FILE writes every row");
  const RunLog& log = engine_->reader().log();
  if (is_first() && !arguments_.checkpoint.folder.empty() && !log.resumable)
    job.progress.note("this run had no iterations to checkpoint between");
  job.record(log.io);
  job.stats.set("iterations", log.iterations)
      .set("iteration_seconds", log.iteration_seconds)
      .set("scans", log.scans)
      .set("paged", log.paged);
  if (cluster_) report_ranks(job, *cluster_);
  job.finish();
}

namespace {

/// Notes the options in `given`. Paths may differ between machines, so only their presence counts.
std::vector<Option> noting_values(std::vector<Option> options,
                                  std::map<std::string, std::string>& given) {
  return watched(std::move(options), [&given](const Option& option, const std::string& value) {
    const bool is_path =
        option.value == "FILE" || option.value == "DIR" || option.value.ends_with(".npy");
    given[option.names] = is_path ? "" : value;
  });
}

void check_arguments(RunArguments& arguments, const Program& program) {
  arguments.checkpoint.check();
  table_format_for(arguments.output);  // It may refuse the name.
  refuse_to_overwrite(arguments.graph, arguments.output);
  refuse_to_overwrite(arguments.graph, arguments.job.stats);
  if (!program.reads_side_files && arguments.input.given_for_graph.empty())
    arguments.input.given_for_graph = arguments.input.given_for_text;
  arguments.ranks.check();
  if (arguments.ranks.given()) {
    refuse_input_options(arguments.graph, arguments.input);
    if (names_rank(arguments.output) &&
        (arguments.top || table_format_for(arguments.output) == TableFormat::kNpy))
      throw UsageError("--top and .npy need all rows in one file; leave {rank} out of -o");
  } else if (is_partition_folder(arguments.graph)) {
    throw UsageError(arguments.graph +
                     " is a partition; pass --local with its number of parts, --peers or --mpi");
  }
  if (program.check) program.check();
}

}  // namespace

std::vector<Option> checkpoint_options(CheckpointOptions& checkpoint, const std::string& when) {
  const auto set_seconds = [&checkpoint](const std::string& given) {
    checkpoint.seconds = parse_real(given);
  };
  return {text("--checkpoint", "DIR", "Save the state here " + when, checkpoint.folder),
          flag("--resume", "Go on from the checkpoint, if there is one", checkpoint.resume),
          {"--checkpoint-every", "SECONDS", "Default: spaced to cost about 10% of the run",
           set_seconds}};
}

Command command_for(Program program) {
  const auto arguments = std::make_shared<RunArguments>();
  arguments->name = program.name;
  arguments->on_ranks = program.on_ranks;
  CheckpointOptions& checkpoint = arguments->checkpoint;
  const auto shared = [&](std::vector<Option> options) {
    return noting_values(std::move(options), arguments->shared_options);
  };
  Command command{program.name, program.summary, program.examples, shared(program.options)};
  command.add({required(text("GRAPH", "GRAPH",
                             "A store, a partition, or an edge list (- is standard input)",
                             arguments->graph)),
               text("-o,--output", "FILE",
                    ".csv, .json, .jsonl, .parquet, .arrow, .npy, or else tab-separated; .gz "
                    "compresses text",
                    arguments->output)});
  command.add(shared({integer("--top", "Only the N largest values, largest first", arguments->top),
                      flag("--unweighted", "Ignore the graph's weights", arguments->unweighted)}));
  command.add(shared(checkpoint_options(checkpoint, "between iterations")), "Checkpoints");
  arguments->input.add_to(command, "Input, if GRAPH is an edge list");
  arguments->job.add_to(command);
  arguments->ranks.add_to(command);
  command.run = [arguments, program = std::move(program)] {
    check_arguments(*arguments, program);
    if (!arguments->ranks.given()) return Run(*arguments, nullptr).perform(program.run);
    Rank rank(arguments->ranks, arguments->graph);
    rank.run([&] { Run(*arguments, &rank).perform(program.run); });
  };
  return command;
}

int run_program(Program program, int argc, const char* const* argv) {
  return run_main(command_for(std::move(program)), argc, argv);
}

}  // namespace windrow::cli
