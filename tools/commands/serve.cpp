#include <thread>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/network/client.h"
#include "windrow/network/server.h"
#include "windrow/programs/service/parameter_service.h"
#include "windrow/programs/service/query_service.h"
#include "windrow/storage/partition/part_features.h"
#include "windrow/storage/update/update.h"
#include "windrow/tools/cli/job.h"
#include "windrow/tools/cli/network_options.h"
#include "windrow/tools/commands/commands.h"

namespace windrow::cli {

namespace {

struct ServeArguments {
  std::string store;
  std::string features;
  std::optional<uint64_t> rank;
  std::optional<uint64_t> parameter_memory;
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

void serve(const ServeArguments& arguments) {
  keep_frames_on_the_heap();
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
  ParameterService parameters(for_parameters.workspace.memory);

  const uint64_t answer_memory = workspace.memory.grant({Priority::kMajor});
  const auto [feature_memory] =
      plan_memory(workspace.memory.available() - answer_memory, {{Priority::kMajor}});
  const std::string feature_path = features_for(arguments, store);
  Allowance for_features(workspace, feature_path.empty() ? 0 : feature_memory);
  std::optional<FeatureFile> features;
  if (!feature_path.empty())
    features.emplace(for_features.workspace, feature_path,
                     arguments.job.io.mode != IoMode::kBuffered);

  Client other_parts(arguments.network.peers, network);
  EngineOptions options;
  options.io = arguments.job.io;
  options.peers = peers_behind(other_parts);
  Engine engine(workspace, store, options);
  QueryService queries(engine, features ? &*features : nullptr, answer_memory);
  const Handler lists = store.manifest().membership ? serve_lists(engine, true) : nullptr;
  std::optional<Server> server(
      std::in_place, workspace, network,
      std::array<Handler, kServices>{lists, std::bind_front(&QueryService::answer, &queries),
                                     std::bind_front(&ParameterService::answer, &parameters)});
  if (lists) engine.lists(true).preload();
  server->accept_from(std::move(listener));

  print("listening on " + address + "\n");
  while (!stop_requested()) std::this_thread::sleep_for(std::chrono::milliseconds(100));
  server.reset();
  interrupt_requested = false;  // The signal has been obeyed.

  job.record(engine.reader().log().io);
  job.finish();
}

}  // namespace

Command serve_command() {
  const auto arguments = std::make_shared<ServeArguments>();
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
                 arguments->parameter_memory)}};
  command.add(arguments->network.options(),
              "Network (a whole store listens on 127.0.0.1:7447 by default)");
  arguments->job.add_to(command);
  command.run = [arguments] { serve(*arguments); };
  return command;
}

}  // namespace windrow::cli
