#include "windrow/programs/service/parameters.h"

#include <fmt/core.h>

#include <thread>
#include <unordered_map>

#include "windrow/base/interrupt.h"
#include "windrow/base/option_names.h"
#include "windrow/base/stopwatch.h"
#include "windrow/base/text.h"
#include "windrow/programs/service/server_function.h"

namespace windrow {

namespace {

/// Room in a frame for all of a request but its rows.
constexpr size_t kRequestHead = 2048;

Packer parameter_request(ParameterOperation operation, const std::string& name) {
  Packer out;
  out.blob.reserve(kRequestHead);
  out.put(operation).put_list(name);
  return out;
}

/// The number that each server replies with.
std::vector<uint64_t> ask_all_servers(Caller& caller, size_t servers, const std::string& name,
                                      ParameterOperation operation) {
  std::vector<PendingReply> replies;
  while (replies.size() < servers)
    replies.push_back(caller.call(replies.size(), Service::kParameters,
                                  parameter_request(operation, name).take()));
  std::vector<uint64_t> numbers;
  numbers.reserve(servers);
  for (PendingReply& reply : replies) numbers.push_back(Unpacker(reply.get()).get<uint64_t>());
  return numbers;
}

}  // namespace

Parameters::Parameters(Caller& caller, size_t servers, std::string name,
                       const ParameterSettings& settings)
    : caller_(caller), servers_(servers), name_(std::move(name)), settings_(settings) {
  settings.check();
  refuse_lost_shares();
  for (uint64_t server = 0; server < servers; ++server) {
    Packer out = parameter_request(ParameterOperation::kOpen, name_);
    out.put(settings).put(ParameterPlace{server, servers});
    caller.call(server, Service::kParameters, out.take()).get();
  }
  const auto behind = ask_all_servers(caller_, servers_, name_, ParameterOperation::kComplete);
  if (const auto first = std::ranges::find(behind, 1); first != behind.end()) {
    warning_ = fmt::format(
        "the server of part {} was killed, and its share of the parameters {} may lack the steps "
        "since its last checkpoint; train on, or call drop_parameters to begin anew",
        first - behind.begin(), excerpt(name_));
  }
}

void Parameters::refuse_lost_shares() const {
  const auto states = [&] {
    return ask_all_servers(caller_, servers_, name_, ParameterOperation::kState);
  };
  const auto first_in = [](const std::vector<uint64_t>& all, ParameterState state) {
    return static_cast<size_t>(std::ranges::find(all, static_cast<uint64_t>(state)) - all.begin());
  };
  if (first_in(states(), ParameterState::kComplete) == servers_) return;
  // Another worker may have made the matrix between two of those replies, so ask again.
  const std::vector<uint64_t> again = states();
  const size_t lost = first_in(again, ParameterState::kMissing);
  if (lost == servers_ || first_in(again, ParameterState::kComplete) == servers_) return;
  throw StoreError(fmt::format(
      "the server of part {} has lost its share of the parameters {}, which other servers still "
      "have; start it with the {} that it saved to, or call drop_parameters to begin anew",
      lost, excerpt(name_), command_option("checkpoint")));
}

void Parameters::check_row(uint64_t row) const {
  if (row < settings_.rows) return;
  throw InputError(fmt::format("the parameters {} have no row {}; their {} count from 0",
                               excerpt(name_), static_cast<int64_t>(row),
                               counted(settings_.rows, "row", "rows")));
}

void Parameters::exchange(const Exchange& plan) const {
  const bool by_rows = settings_.split == Split::kRows;
  std::vector<std::vector<size_t>> positions(by_rows ? servers_ : 1);
  for (size_t i = 0; i < plan.count; ++i) {
    const uint64_t row = plan.row_at(i);
    check_row(row);
    positions[by_rows ? row % servers_ : 0].push_back(i);
  }
  const size_t most = std::max<size_t>((kLargestFrame - kRequestHead) / plan.bytes_each, 1);
  for (size_t first = 0; first < plan.count; first += most) {
    std::vector<std::pair<Piece, PendingReply>> calls;
    for (size_t server = 0; server < servers_; ++server) {
      const std::span<const size_t> own = positions[by_rows ? server : 0];
      if (own.size() <= first) continue;
      const Piece piece{{server, servers_}, own.subspan(first, std::min(most, own.size() - first))};
      Packer out = parameter_request(plan.operation, name_);
      plan.pack(piece, out);
      calls.emplace_back(piece, caller_.call(server, Service::kParameters, out.take()));
    }
    for (auto& [piece, pending] : calls) {
      const Blob reply = pending.get();
      Unpacker in(reply);
      if (plan.take) plan.take(piece, in);
    }
  }
}

Parameters::Exchange Parameters::about_rows(ParameterOperation operation,
                                            std::span<const uint64_t> rows,
                                            size_t values_each) const {
  return {.operation = operation,
          .count = rows.size(),
          .bytes_each = sizeof(uint64_t) + values_each * sizeof(float),
          .row_at = [rows](size_t i) { return rows[i]; },
          .pack =
              [rows](const Piece& piece, Packer& out) {
                out.put(uint64_t{piece.positions.size()});
                for (const size_t i : piece.positions) out.put(rows[i]);
              }};
}

void Parameters::pull(std::span<const uint64_t> rows, std::span<float> values) const {
  if (values.size() != rows.size() * settings_.columns)
    throw UsageError("pass one row of values for each row");
  Exchange plan = about_rows(ParameterOperation::kPull, rows, settings_.columns);
  plan.take = [&](const Piece& piece, Unpacker& in) {
    const size_t first = piece.place.first_column(settings_);
    const size_t size = piece.place.columns(settings_) * sizeof(float);
    for (const size_t i : piece.positions)
      std::ranges::copy(
          in.get_bytes(size),
          std::as_writable_bytes(values.subspan(i * settings_.columns + first)).begin());
  };
  exchange(plan);
}

void Parameters::push(ParameterOperation operation, std::span<const uint64_t> rows,
                      std::span<const float> values) const {
  if (values.size() != rows.size() * settings_.columns)
    throw UsageError("pass one row of values for each row");
  Exchange plan = about_rows(operation, rows, settings_.columns);
  plan.pack = [&, pack_rows = plan.pack](const Piece& piece, Packer& out) {
    const size_t first = piece.place.first_column(settings_);
    const size_t columns = piece.place.columns(settings_);
    pack_rows(piece, out);
    out.put(uint64_t{piece.positions.size() * columns});
    for (const size_t i : piece.positions)
      out.put_bytes(std::as_bytes(values.subspan(i * settings_.columns + first, columns)));
  };
  exchange(plan);
}

void Parameters::add(std::span<const uint64_t> rows, std::span<const float> values) const {
  push(ParameterOperation::kAdd, rows, values);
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
  push(ParameterOperation::kGradient, distinct, sums);
  if (settings_.workers == 0) return;

  // A server's thread never waits for a worker, so the workers ask until the step is made.
  const std::vector<uint64_t> before =
      ask_all_servers(caller_, servers_, name_, ParameterOperation::kCommit);
  for (const Stopwatch watch;
       !std::ranges::equal(ask_all_servers(caller_, servers_, name_, ParameterOperation::kSteps),
                           before, std::greater());) {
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

std::vector<double> Parameters::sum(std::span<const uint64_t> rows) const {
  std::vector<double> sums(settings_.columns);
  Exchange plan = about_rows(ParameterOperation::kSum, rows, 0);
  plan.take = [&](const Piece& piece, Unpacker& in) {
    for (double& total : std::span(sums).subspan(piece.place.first_column(settings_),
                                                 piece.place.columns(settings_)))
      total += in.get<double>();
  };
  exchange(plan);
  return sums;
}

std::vector<float> Parameters::call(const std::string& function, const Parameters& other,
                                    std::span<const RowPair> pairs,
                                    std::span<const float> arguments) const {
  if (other.settings_.columns != settings_.columns || other.settings_.split != settings_.split)
    throw UsageError(fmt::format("the parameters {} and {} need the same columns and split",
                                 excerpt(name_), excerpt(other.name_)));
  const size_t each = pairs.empty() ? 0 : arguments.size() / pairs.size();
  if (each * pairs.size() != arguments.size() || each > ServerFunction::kMostNumbers)
    throw UsageError("pass the same number of arguments for each pair of rows, and at most 16");
  for (const auto& [own, theirs] : pairs) {
    check_row(own);
    other.check_row(theirs);
    if (settings_.split == Split::kRows && own % servers_ != theirs % servers_)
      throw UsageError(fmt::format(
          "rows {} and {} are on different servers; make the parameters with a split by columns",
          own, theirs));
  }
  std::vector<float> results;
  const auto pack = [&](const Piece& piece, Packer& out) {
    out.blob.reserve(kRequestHead +
                     piece.positions.size() * (sizeof(RowPair) + each * sizeof(float)));
    out.put_list(function).put_list(other.name_).put(uint64_t{piece.positions.size()});
    for (const size_t i : piece.positions) out.put(pairs[i]);
    out.put(uint64_t{piece.positions.size() * each});
    for (const size_t i : piece.positions)
      out.put_bytes(std::as_bytes(arguments.subspan(i * each, each)));
  };
  const auto take = [&](const Piece& piece, Unpacker& in) {
    const size_t width = in.rest().size() / sizeof(float) / piece.positions.size();
    if (results.empty()) results.resize(pairs.size() * width);
    expect_well_formed(results.size() == pairs.size() * width);
    for (const size_t i : piece.positions) {
      for (float& result : std::span(results).subspan(i * width, width)) result += in.get<float>();
    }
  };
  exchange({ParameterOperation::kCall, pairs.size(),
            sizeof(RowPair) + ServerFunction::kMostNumbers * sizeof(float),
            [&](size_t i) { return pairs[i][0]; }, pack, take});
  return results;
}

void Parameters::save() const {
  ask_all_servers(caller_, servers_, name_, ParameterOperation::kSave);
}

void Parameters::drop(Caller& caller, size_t servers, const std::string& name) {
  ask_all_servers(caller, servers, name, ParameterOperation::kDrop);
}

}  // namespace windrow
