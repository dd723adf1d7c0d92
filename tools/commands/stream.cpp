#include <fmt/core.h>

#include <cstdio>
#include <thread>

#include "windrow/base/interrupt.h"
#include "windrow/network/server.h"
#include "windrow/programs/stream/embedding_table.h"
#include "windrow/programs/stream/hdrf.h"
#include "windrow/programs/stream/lookups.h"
#include "windrow/programs/stream/rank_worker.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/program.h"
#include "windrow/tools/cli/ranks.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {
namespace {

struct StreamArguments {
  std::string store;
  std::string events = "-";
  std::string model;
  std::string output;
  std::string emit;
  bool emit_all = false;
  std::optional<Address> serve;
  StreamOptions stream;
  JobOptions job;
  RankOptions ranks;

  /// Where changed embeddings go; empty for nowhere.
  [[nodiscard]] std::string destination() const {
    return emit.empty() && output.empty() && !serve ? "-" : emit;
  }

  void check() const {
    stream.check();
    RankOptions rank_options = ranks;
    if (serve) rank_options.network.secret_file.clear();  // It has a use without ranks.
    rank_options.check();
    if (const TableFormat format = table_format_for(emit);
        format == TableFormat::kNpy || format == TableFormat::kJson || is_packed(format))
      throw UsageError(
          "--emit writes lines as they come; name a .tsv, .csv or .jsonl file, or pass this one to "
          "-o");
    if (!emit.empty() && emit == output) throw UsageError("-o and --emit need different files");
    if (emit_all && destination().empty())
      throw UsageError("--emit-all needs --emit beside -o or --serve");
    for (const std::string& input : {store, events, model, stream.features}) {
      for (const std::string& written : {output, emit, job.stats})
        refuse_to_overwrite(input, written);
    }
  }
};

/// Answers lookups from `start` on. It is made first, as it takes a share of the budget.
class LookupServer {
 public:
  LookupServer(Workspace& workspace, const Address& address, const NetworkOptions& network)
      : listener_(address, network),
        server_(workspace, network, {nullptr, nullptr, nullptr, [this](Bytes request) {
                                       return answer_lookup(*stream_, request);
                                     }}) {}

  /// The server keeps the stream until it has stopped.
  void start(std::shared_ptr<Stream> stream) {
    stream_ = std::move(stream);
    std::fprintf(stderr, "listening on %s\n", listener_.address().text().c_str());
    server_.accept_from(std::move(listener_));
  }

 private:
  Listener listener_;
  std::shared_ptr<Stream> stream_;
  Server server_;
};

void report_stream(Job& job, const Stream& stream) {
  const StreamLog& log = stream.log();
  const double rate = static_cast<double>(log.events) / log.seconds;
  job.progress.say(fmt::format(
      "{} in {:.1f} s changed embeddings {}; latency {:.3g} ms, and {:.3g} ms at the 99th "
      "percentile",
      counted(log.events, "event", "events"), log.seconds, counted(log.changes, "time", "times"),
      1e3 * log.latencies.quantile(0.5), 1e3 * log.latencies.quantile(0.99)));
  job.stats.set("iterations", log.windows)
      .set("offset", stream.offset())
      .set("events", log.events)
      .set("bad_events", log.bad_events)
      .set("changed_embeddings", log.changes)
      .set("recomputed_aggregators", stream.state().repairs())
      .set("events_per_second", rate)
      .set("median_latency_seconds", log.latencies.quantile(0.5))
      .set("p99_latency_seconds", log.latencies.quantile(0.99))
      .set("paged", stream.has_paged());
  if (const auto& ranks = stream.state().ranks) {
    const std::vector<uint64_t> edges = ranks->hdrf.edges_by_rank();
    job.stats.set("replication", ranks->hdrf.replication())
        .set("edges_by_rank", std::vector<double>(edges.begin(), edges.end()));
  }
}

/// On one machine or rank 0.
class Leader {
 public:
  Leader(const StreamArguments& arguments, Job& job) : arguments_(arguments), job_(job) {}

  void follow(const std::shared_ptr<const Model>& model, Cluster* cluster) {
    Workspace& workspace = job_.workspace;
    std::optional<OutputFile> output;
    const TableFormat format = result_format_for(arguments_.output, workspace);
    if (!arguments_.output.empty())
      output.emplace(workspace, arguments_.output, codec_named_by(arguments_.output));
    LineSource lines(workspace, arguments_.events, arguments_.stream.reading.encoding, true);
    if (arguments_.serve)
      server_.emplace(workspace, *arguments_.serve, arguments_.ranks.network.load());
    StreamOptions options = arguments_.stream;
    options.cluster = cluster;
    stream_ = std::make_shared<Stream>(workspace, open_store(workspace, arguments_.store), model,
                                       options);
    if (server_) server_->start(stream_);

    stream_->follow(lines, {.changed = start_emitting(), .bad_event = [](const std::string& fault) {
                              std::fprintf(stderr, "windrow: bad event: %s\n",
                                           printable(fault).c_str());
                            }});
    stream_->require_caught_up();
    if (output) write_embeddings(*stream_, format, *output);
    stream_->release_ranks();
    report_stream(job_, *stream_);
  }

  /// After the other ranks have left.
  void finish() {
    job_.finish();
    if (server_) job_.progress.say("the events have ended; lookups go on until this is stopped");
    while (server_ && !stop_requested())
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
    server_.reset();
    if (const uint64_t bad = stream_->log().bad_events;
        bad > 0 && !arguments_.stream.reading.skip_bad_lines)
      throw InputError(counted(bad, "bad event was", "bad events were") +
                       " left out; with --skip-bad-lines that is no failure");
  }

 private:
  /// A write waits for the reader, and so does the input.
  EmbeddingSink start_emitting() {
    const std::string path = arguments_.destination();
    if (path.empty()) return {};
    job_.progress.make_way_for(path);
    const std::shared_ptr<File> file =
        job_.workspace.files->create(path == "/dev/stdout" ? "-" : path);
    const auto table =
        std::make_shared<EmbeddingTable>(result_format_for(path, job_.workspace),
                                         stream_->id_type(), stream_->state().columns(), true);
    const auto codec = codec_named_by(path);
    if (codec) for_codec_ = Pages(job_.workspace.memory, compression_memory(*codec));
    EmbeddingSink emit = [this, file, table, codec](const Embeddings& rows) {
      std::string_view text = table->print(rows);
      std::string member;
      if (codec) text = member = compressed_member(*codec, text);
      file->write(File::kNext, std::as_bytes(std::span(text)));
      job_.workspace.bytes_written += text.size();
    };
    // What was emitted before a crash may be ahead of the checkpoint, or behind it.
    arguments_.emit_all || stream_->resumed() ? stream_->read_all(emit)
                                              : emit(stream_->look_up({}));
    return emit;
  }

  const StreamArguments& arguments_;
  Job& job_;
  Pages for_codec_;  // Untouched: it stands in the budget.
  std::shared_ptr<Stream> stream_;
  std::optional<LookupServer> server_;
};

void run_stream(const StreamArguments& arguments, Rank* rank) {
  Job job(rank != nullptr ? rank->adapt(arguments.job) : arguments.job);
  Workspace& workspace = job.workspace;
  const auto cluster = rank != nullptr ? rank->connect(workspace, "stream") : nullptr;
  const bool leads = rank == nullptr || rank->number() == 0;
  Leader leader(arguments, job);
  work_in(cluster.get(), [&] {
    const auto model =
        load_model(workspace, cluster ? rank->share_file(workspace, *cluster, arguments.model)
                                      : arguments.model);
    if (leads) {
      leader.follow(model, cluster.get());
    } else {
      RankWorker(workspace, model, *cluster).serve();
    }
    if (cluster) report_ranks(job, *cluster);
  });
  if (leads) leader.finish();
}

}  // namespace

Command stream_command() {
  const auto arguments = std::make_shared<StreamArguments>();
  StreamOptions& options = arguments->stream;
  Option window =
      real("--window", "Gather events for at most this long (default: 0, none)", options.window);
  Option expire = real("--expire", "Delete an edge this long after it was last added; needs --time",
                       options.expire);
  window.value = expire.value = "SECONDS";
  Command command{
      "stream",
      "Keep a GNN's embeddings current while events change the graph",
      "  windrow stream graph events.txt --model model.safetensors --features x.npy -o final.npy\n"
      "  kcat -C -b broker -t events -u | windrow stream graph --model model.safetensors \\\n"
      "      --features x.npy --window 0.1 --checkpoint saved --resume --serve 127.0.0.1:7448",
      {required(text("STORE", "STORE", "The graph to start from; only --commit changes it",
                     arguments->store)),
       text("EVENTS", "EVENTS", "Lines of text or JSON (default: standard input)",
            arguments->events),
       required(text("--model", "FILE", "As windrow.torch.save_model writes it", arguments->model)),
       required(
           text("--features", "X.npy", "A row for each vertex of the store", options.features)),
       window,
       text("--time", "C", "The column with each event's time, which --window then follows",
            options.reading.time),
       expire,
       flag("--commit", "Also write the events into the store, exactly once", options.commit),
       text("-o,--output", "FILE", "At the end, write all embeddings here, as `run gnn` does",
            arguments->output),
       text("--emit", "FILE",
            "Changed embeddings (default: standard output, without -o or --serve)",
            arguments->emit),
       flag("--emit-all", "Emit every embedding at the start", arguments->emit_all),
       {"--serve", "HOST:PORT", "Answer lookups here, until stopped",
        [&serve = arguments->serve](const std::string& given) { serve = Address::parse(given); }}}};
  add_event_options(command, options.reading, "End with status 0 even if some events were bad");
  command.add(checkpoint_options(options.checkpoint, "with the offset of the input"),
              "Checkpoints");
  command.add({integer("--offset", "The input starts after N lines of the stream", options.offset,
                       0, INT64_MAX)},
              "Checkpoints");
  arguments->job.add_to(command);
  arguments->ranks.add_to(command, "Several machines; only rank 0 reads and writes files");
  command.run = [arguments] {
    arguments->check();
    if (!arguments->ranks.given()) return run_stream(*arguments, nullptr);
    check_stream_ranks(
        std::max<uint64_t>(arguments->ranks.local, arguments->ranks.network.peers.size()));
    Rank rank(arguments->ranks, std::nullopt);
    rank.run([&] { run_stream(*arguments, &rank); });
  };
  return command;
}

}  // namespace windrow::cli
