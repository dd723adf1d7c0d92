#include "windrow/programs/service/parameters.h"

#include <fmt/core.h>

#include <thread>
#include <unordered_map>

#include "windrow/base/interrupt.h"
#include "windrow/base/stopwatch.h"
#include "windrow/base/text.h"

namespace windrow {

Parameters::Parameters(Caller& caller, size_t servers, std::string name,
                       const ParameterSettings& settings)
    : caller_(caller), servers_(servers), name_(std::move(name)), settings_(settings) {
  settings.check();
  for (uint64_t server = 0; server < servers; ++server)
    caller
        .call(server, Service::kParameters,
              request(ParameterOperation::kOpen)
                  .put(settings)
                  .put(server)
                  .put(uint64_t{servers})
                  .take())
        .get();
}

Packer Parameters::request(ParameterOperation operation) const {
  Packer out;
  out.put(operation).put_list(name_);
  return out;
}

std::vector<uint64_t> Parameters::ask_all(ParameterOperation operation) const {
  std::vector<PendingReply> replies;
  while (replies.size() < servers_)
    replies.push_back(
        caller_.call(replies.size(), Service::kParameters, request(operation).take()));
  std::vector<uint64_t> steps;
  steps.reserve(servers_);
  for (PendingReply& reply : replies) steps.push_back(Unpacker(reply.get()).get<uint64_t>());
  return steps;
}

void Parameters::exchange(ParameterOperation operation, std::span<const uint64_t> rows,
                          std::span<const float> given, std::span<float> pulled) const {
  const size_t columns = settings_.columns;
  if (given.size() + pulled.size() != rows.size() * columns)
    throw UsageError("pass one row of values for each row");
  std::vector<std::vector<size_t>> places(servers_);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (rows[i] >= settings_.rows) {
      throw InputError(fmt::format("the parameters {} have no row {}; their {} count from 0",
                                   excerpt(name_), static_cast<int64_t>(rows[i]),
                                   counted(settings_.rows, "row", "rows")));
    }
    places[rows[i] % servers_].push_back(i);
  }
  const size_t most = (kLargestFrame - 1024) / (sizeof(uint64_t) + columns * sizeof(float));
  for (size_t first = 0; first < rows.size(); first += most) {
    std::vector<std::pair<std::span<const size_t>, PendingReply>> calls;
    for (size_t server = 0; server < servers_; ++server) {
      if (places[server].size() <= first) continue;
      const auto piece =
          std::span(places[server]).subspan(first, std::min(most, places[server].size() - first));
      Packer out = request(operation);
      out.blob.reserve(
          1024 + piece.size() * (sizeof(uint64_t) + (given.empty() ? 0 : columns * sizeof(float))));
      out.put(uint64_t{piece.size()});
      for (const size_t i : piece) out.put(rows[i]);
      if (!given.empty()) {
        out.put(uint64_t{piece.size() * columns});
        for (const size_t i : piece)
          out.put_bytes(std::as_bytes(given.subspan(i * columns, columns)));
      }
      calls.emplace_back(piece, caller_.call(server, Service::kParameters, out.take()));
    }
    for (auto& [piece, pending] : calls) {
      const Blob reply = pending.get();
      Unpacker in(reply);
      for (const size_t i : pulled.empty() ? piece.first(0) : piece)
        std::memcpy(&pulled[i * columns], in.get_bytes(columns * sizeof(float)).data(),
                    columns * sizeof(float));
    }
  }
}

void Parameters::pull(std::span<const uint64_t> rows, std::span<float> values) const {
  exchange(ParameterOperation::kPull, rows, {}, values);
}

void Parameters::add(std::span<const uint64_t> rows, std::span<const float> values) const {
  exchange(ParameterOperation::kAdd, rows, values, {});
}

void Parameters::step(std::span<const uint64_t> rows, std::span<const float> gradients,
                      double timeout) const {
  const size_t columns = settings_.columns;
  if (gradients.size() != rows.size() * columns)
    throw UsageError("pass one row of gradients for each row");
  std::unordered_map<uint64_t, size_t> places;
  std::vector<uint64_t> distinct;
  std::vector<float> sums;
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto [place, is_new] = places.try_emplace(rows[i], sums.size());
    if (is_new) distinct.push_back(rows[i]);
    sums.resize(distinct.size() * columns);
    for (size_t column = 0; column < columns; ++column)
      sums[place->second + column] += gradients[i * columns + column];
  }
  exchange(ParameterOperation::kGradient, distinct, sums, {});
  if (settings_.workers == 0) return;

  // A server's thread never waits for a worker, so the workers ask until the step is made.
  const std::vector<uint64_t> before = ask_all(ParameterOperation::kCommit);
  for (const Stopwatch watch;
       !std::ranges::equal(ask_all(ParameterOperation::kSteps), before, std::greater());) {
    if (watch.seconds() > timeout) {
      throw NetworkError(
          fmt::format("not all {} workers of the parameters {} sent their gradients within {} s; "
                      "check the others, or raise the timeout",
                      settings_.workers, excerpt(name_), timeout));
    }
    check_interrupt();
    std::this_thread::sleep_for(
        std::chrono::duration<double>(std::clamp(watch.seconds() / 8, 1e-4, 2e-2)));
  }
}

void Parameters::drop() const { static_cast<void>(ask_all(ParameterOperation::kDrop)); }

}  // namespace windrow
