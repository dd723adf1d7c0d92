#include <thread>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"
#include "windrow/engine/distributed/peers.h"
#include "windrow/engine/distributed/widening.h"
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

/// The graph behind a server. A divided part is widened first, which takes the other servers. So it
/// is opened once they are there, or when a request needs it.
class ServedGraph {
 public:
  ServedGraph(Workspace& workspace, const Store& store, const ServeArguments& arguments,
              const NetworkOptions& network, FeatureFile* features, uint64_t answer_memory)
      : workspace_(workspace),
        store_(store),

        features_(features),
        answer_memory_(answer_memory),
        other_parts_(arguments.network.peers, network) {
    options_.io = arguments.job.io;
    options_.peers = peers_behind(other_parts_);
    if (features != nullptr) has_core_rows(*features, store.manifest());
    if (store.manifest().is_divided()) {
      core_ = post_core(workspace, store);
    } else {
      open();
    }
  }

  std::array<Handler, kServices> handlers() {
    std::array<Handler, kServices> all;
    const auto handler_of = [&](Service service) -> Handler& {
      return all[static_cast<size_t>(service)];
    };
    handler_of(Service::kQueries) = [this](Bytes request) {
      return open().queries.answer(request);
    };
    if (store_.manifest().membership)
      handler_of(Service::kLists) = [this](Bytes request) { return open().lists(request); };
    if (core_) handler_of(Service::kPostings) = std::bind_front(&Postings::answer, core_.get());
    return all;
  }

  /// Call it before the first request, after all other memory is taken.
  void preload() {
    if (opened_) opened_->preload();
  }

  void open_if_possible() {
    try {
      open();
    } catch (const NetworkError&) {
      return;  // Another server is not there yet.
    } catch (const Interrupted&) {
      return;
    }
  }

  [[nodiscard]] IoReport io() const {
    return opened_ ? opened_->engine.reader().log().io : IoReport();
  }

 private:
  struct Opened {
    explicit Opened(ServedGraph& graph)
        : widened(graph.core_ ? widen(graph.workspace_, graph.store_, *graph.core_,
                                      graph.other_parts_, true)
                              : nullptr),
          engine(graph.workspace_, widened ? *widened : graph.store_, graph.options_),
          queries(engine, graph.features_, graph.answer_memory_),
          lists(engine.graph().membership ? serve_lists(engine, true) : nullptr) {
      if (widened) preload();
    }

    void preload() {
      if (lists) engine.lists(true).preload();
    }

    std::unique_ptr<Store> widened;
    Engine engine;
    QueryService queries;
    Handler lists;
  };

  Opened& open() {
    const std::lock_guard lock(opening_);
    if (!opened_) opened_ = std::make_unique<Opened>(*this);
    return *opened_;
  }

  Workspace& workspace_;
  const Store& store_;
  FeatureFile* features_;
  uint64_t answer_memory_;
  Client other_parts_;
  EngineOptions options_;
  std::unique_ptr<Postings> core_;
  std::mutex opening_;
  std::unique_ptr<Opened> opened_;
};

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

  ServedGraph graph(workspace, store, arguments, network, features ? &*features : nullptr,
                    answer_memory);
  std::array<Handler, kServices> handlers = graph.handlers();
  handlers[static_cast<size_t>(Service::kParameters)] =
      std::bind_front(&ParameterService::answer, &parameters);
  std::optional<Server> server(std::in_place, workspace, network, handlers);
  graph.preload();
  server->accept_from(std::move(listener));

  print("listening on " + address + "\n");
  for (; !stop_requested(); std::this_thread::sleep_for(std::chrono::milliseconds(100)))
    graph.open_if_possible();
  server.reset();
  interrupt_requested = false;  // The signal has been obeyed.

  job.record(graph.io());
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
