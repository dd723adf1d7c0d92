#include "windrow/tools/cli/network_options.h"

#include <fmt/core.h>
#include <malloc.h>

#include "windrow/network/frame.h"
#include "windrow/storage/partition/partition.h"

namespace windrow::cli {

std::vector<Option> NetworkArguments::options() {
  const auto set_peers = [this](const std::string& given) {
    peers.clear();
    for (const std::string& peer : split_at_commas(given)) {
      if (peers.emplace_back(Address::parse(peer)).port == 0)
        throw UsageError("a peer's port cannot be 0");
    }
  };
  Option timeout =
      real("--timeout", "Silence after which a peer is lost (default: 60)", settings.timeout);
  timeout.value = "SECONDS";
  return {{"--peers", "HOST:PORT,...", "The address of each part, in order", set_peers},
          {"--listen", "HOST:PORT", "Listen here, and not at this part's address",
           [this](const std::string& given) { listen = Address::parse(given); }},
          text("--secret-file", "FILE", "Use TLS with this shared secret; needed beyond loopback",
               secret_file),
          timeout};
}

NetworkOptions NetworkArguments::load() const {
  NetworkOptions loaded = settings;
  loaded.check();
  if (!secret_file.empty()) loaded.read_secret(secret_file);
  return loaded;
}

Address NetworkArguments::own_address(size_t part, size_t parts) const {
  if (peers.size() != parts) {
    throw UsageError(fmt::format("the graph has {} and --peers names {}; give one for each",
                                 counted(parts, "part", "parts"),
                                 counted(peers.size(), "address", "addresses")));
  }
  return listen.value_or(peers[part]);
}

bool is_partition_folder(const std::string& path) {
  return some_part_in(system_files(), path).has_value();
}

std::string store_in(const std::string& path, std::optional<uint64_t> part) {
  if (!is_partition_folder(path)) return path;
  if (!part) throw UsageError(path + " holds several parts; pass --rank, or the folder of one");
  return part_folder(path, *part);
}

void require_part(const Store& store, std::optional<uint64_t> wanted) {
  const uint64_t part = store.manifest().membership.value_or(Membership{}).part;
  if (wanted.value_or(part) == part) return;
  throw UsageError(fmt::format(
      "{} is part {}, and rank {} needs part {}; give it that, or the partition's folder",
      store.path(), part, *wanted, *wanted));
}

void keep_frames_on_the_heap() {
  mallopt(M_MMAP_THRESHOLD, 2 * kLargestFrame);
  mallopt(M_TRIM_THRESHOLD, 8 * kLargestFrame);
}

}  // namespace windrow::cli
