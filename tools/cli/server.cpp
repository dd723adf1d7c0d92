#include "windrow/tools/cli/server.h"

#include <thread>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/base/stopwatch.h"
#include "windrow/base/text.h"
#include "windrow/network/client.h"
#include "windrow/network/server.h"
#include "windrow/programs/service/parameter_service.h"
#include "windrow/programs/service/served_graph.h"
#include "windrow/storage/input/features/feature_table.h"
#include "windrow/storage/partition/part_features.h"
#include "windrow/storage/partition/partition.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/cli/network_options.h"

namespace windrow::cli {

namespace {

struct ServeArguments {
  std::string store;
  std::string features;
  std::optional<uint64_t> rank;
  std::optional<uint64_t> parameter_memory;
  std::vector<ServerFunction> functions;
  CheckpointOptions checkpoint;
  NetworkArguments network;
  JobOptions job;
};

/// A share of a job's budget, for a thread that must not compete with the engine's caches.
struct Allowance {
  Allowance(Workspace& whole, uint64_t bytes)
      : reserved(whole.memory, bytes), workspace(bytes, 1) {}

  Pages reserved;  // Untouched.
  Workspace workspace;
};

Address address_for(const ServeArguments& arguments, const Store& store) {
  const Membership place = store.manifest().membership.value_or(Membership{});
  require_part(store, arguments.rank);
  if (place.parts > 1 || !arguments.network.peers.empty())
    return arguments.network.own_address(place.part, place.parts);
  return arguments.network.listen.value_or(Address::parse("7447"));
}

std::string features_for(const ServeArguments& arguments, const Store& store) {
  if (!arguments.features.empty() || !store.manifest().membership) return arguments.features;
  const std::string own = features_of_part(store);
  return system_files().kind(own) == FileSystem::Kind::kFile ? own : "";
}

/// Restores a server's parameters, and saves them from time to time.
class ParameterKeeper {
 public:
  ParameterKeeper(Job& job, Workspace& workspace, ParameterService& parameters,
                  const CheckpointOptions& options, const Store& store)
      : job_(job), parameters_(parameters), seconds_(options.seconds) {
    std::string folder = options.folder;
    if (folder.empty()) return;
    if (const auto& member = store.manifest().membership) {
      workspace.files->make_folder(folder);
      folder = part_folder(folder, member->part);
    }
    const auto [sets, is_behind] = parameters.keep_in(workspace, folder);
    if (sets > 0)
      job.progress.note("restored " + counted(sets, "set", "sets") + " of parameters from " +
                        folder);
    if (is_behind)
      job.progress.warn("the last server on " + folder +
                        " was killed, and the steps since its last checkpoint are lost");
  }

  /// A save that fails does not end the server, which holds the only copy.
  void save_if_due() {
    constexpr double kLeastSeconds = 1;
    constexpr double kPausesForEachSave = 9;
    if (since_.seconds() < seconds_.value_or(std::max(kLeastSeconds, kPausesForEachSave * took_)))
      return;
    const Stopwatch watch;
    try {
      parameters_.save();
      failing_ = false;
    } catch (const Interrupted&) {
      return;
    } catch (const Error& error) {
      if (!std::exchange(failing_, true))
        job_.progress.note(std::string("the parameters were not saved: ") + error.what());
    }
    took_ = watch.seconds();
    since_ = {};
  }

 private:
  Job& job_;
  ParameterService& parameters_;
  std::optional<double> seconds_;
  Stopwatch since_;
  double took_ = 0;
  bool failing_ = false;
};

void serve(const ServeArguments& arguments) {
  keep_frames_on_the_heap();
  arguments.checkpoint.check();
  const NetworkOptions network = arguments.network.load();
  Job job(arguments.job);
  Workspace& workspace = job.workspace;
  const Store store = open_store(workspace, store_in(arguments.store, arguments.rank));
  Listener listener(address_for(arguments, store), network);
  const std::string address = listener.address().text();

  // The parameters' default share is part of the command's contract. The rest is planned.
  const uint64_t limit = workspace.memory.limit();
  const uint64_t parameter_memory = arguments.parameter_memory.value_or(limit / 16);
  workspace.memory.require(parameter_memory + workspace.memory.standing_share({Priority::kMain}),
                           "a server with this --parameter-memory");
  Allowance for_parameters(workspace, parameter_memory);
  ParameterService parameters(for_parameters.workspace.memory, arguments.functions);
  ParameterKeeper keeper(job, for_parameters.workspace, parameters, arguments.checkpoint, store);

  const uint64_t answer_memory = workspace.memory.grant({Priority::kMajor});
  const auto [feature_memory] =
      plan_memory(workspace.memory.available() - answer_memory, {{Priority::kMajor}});
  const std::string feature_path = features_for(arguments, store);
  Allowance for_features(workspace, feature_path.empty() ? 0 : feature_memory);
  std::optional<FeatureFile> features;
  if (!feature_path.empty())
    features.emplace(for_features.workspace, FeaturePath(workspace, store, feature_path).npy,
                     arguments.job.io.mode != IoMode::kBuffered);

  Client servers(arguments.network.peers, network);
  ServedGraph graph(workspace, store, arguments.job.io, servers, features ? &*features : nullptr,
                    answer_memory);
  std::array<Handler, kServices> handlers = graph.handlers();
  handlers[static_cast<size_t>(Service::kParameters)] =
      std::bind_front(&ParameterService::answer, &parameters);
  std::optional<Server> server(std::in_place, workspace, network, handlers);
  graph.preload();
  server->accept_from(std::move(listener));

  print("listening on " + address + "\n");
  for (; !stop_requested(); std::this_thread::sleep_for(std::chrono::milliseconds(100))) {
    graph.open_if_possible();
    keeper.save_if_due();
  }
  server.reset();
  interrupt_requested = false;  // The signal has been obeyed.
  parameters.save();

  job.record(graph.io());
  job.finish();
}

}  // namespace

Command serve_command(std::vector<ServerFunction> functions) {
  const auto arguments = std::make_shared<ServeArguments>();
  arguments->functions = std::move(functions);
  Command command{
      "serve",
      "Answer queries on a store or a part, until stopped",
      "  windrow serve graph --features x.npy --listen 127.0.0.1:7447\n"
      "  windrow serve parts/part-0 --peers pc0:7447,pc1:7447 --secret-file secret",
      {required(
           text("STORE", "STORE", "A store, a part, or with --rank a partition", arguments->store)),
       text("--features", "X.npy", "A row for each vertex, or for each of this part",
            arguments->features),
       integer("--rank", "The part to serve", arguments->rank),
       byte_size("--parameter-memory", "The share of --memory for parameters (default: 1/16)",
                 arguments->parameter_memory),
       text("--checkpoint", "DIR", "Restore the parameters from here, and save them here",
            arguments->checkpoint.folder),
       {"--checkpoint-every", "SECONDS", "Default: spaced to take at most 10% of the time",
        [arguments](const std::string& given) {
          arguments->checkpoint.seconds = parse_real(given);
        }}}};
  command.add(arguments->network.options(),
              "Network (a whole store listens on 127.0.0.1:7447 by default)");
  arguments->job.add_to(command);
  command.run = [arguments] { serve(*arguments); };
  return command;
}

int run_server(std::vector<ServerFunction> functions, int argc, const char* const* argv) {
  return run_main(serve_command(std::move(functions)), argc, argv);
}

}  // namespace windrow::cli
