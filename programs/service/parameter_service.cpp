#include "windrow/programs/service/parameter_service.h"

#include <fmt/core.h>

#include <cmath>

#include "windrow/base/option_names.h"
#include "windrow/base/random.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/network/frame.h"

namespace windrow {

void ParameterSettings::check() const {
  if (rows > uint64_t{1} << 40 || columns < 1 || columns > kMostColumns)
    throw UsageError("parameters can have up to 2^40 rows, and 1 to 32,768 columns");
  if (optimizer > Optimizer::kAdam || !(learning_rate >= 0 && learning_rate <= 1e30) ||
      !(scale >= 0 && scale <= 1e30))
    throw UsageError("the learning rate and the scale of parameters must be finite, and 0 or more");
}

uint64_t ParameterService::Share::place_of(uint64_t row) const {
  expect_well_formed(row < settings.rows && row % servers == server);
  return row / servers;
}

// With PyTorch's default constants. A row that gets no gradient does not move.
void ParameterService::Share::descend(uint64_t place, const float* gradient, float factor) {
  constexpr float kAdagradEpsilon = 1e-10F;
  constexpr float kAdamEpsilon = 1e-8F;
  constexpr double kFirstDecay = 0.9;
  constexpr double kSecondDecay = 0.999;
  const auto rate = static_cast<float>(settings.learning_rate);
  const double step = settings.optimizer == Optimizer::kAdam ? ++updates[place] : 1;
  const auto first_bias = static_cast<float>(1 - std::pow(kFirstDecay, step));
  const auto second_bias = static_cast<float>(1 - std::pow(kSecondDecay, step));
  for (size_t i = place * settings.columns; i < (place + 1) * settings.columns; ++i) {
    float direction = *gradient++ * factor;
    if (settings.optimizer == Optimizer::kAdagrad) {
      squares[i] += direction * direction;
      direction /= std::sqrt(squares[i]) + kAdagradEpsilon;
    } else if (settings.optimizer == Optimizer::kAdam) {
      moments[i] += static_cast<float>(1 - kFirstDecay) * (direction - moments[i]);
      squares[i] += static_cast<float>(1 - kSecondDecay) * (direction * direction - squares[i]);
      direction = moments[i] / first_bias / (std::sqrt(squares[i] / second_bias) + kAdamEpsilon);
    }
    values[i] -= rate * direction;
  }
}

void ParameterService::Share::push(ParameterOperation operation, Unpacker& in) {
  auto places = in.get_list<uint64_t>();
  const auto given = in.get_list<float>();
  expect_well_formed(given.size() == places.size() * settings.columns);
  for (uint64_t& place : places) place = place_of(place);
  const float* next = given.data();
  for (const uint64_t place : places) {
    const bool adds = operation == ParameterOperation::kAdd;
    if (adds || settings.workers > 0) {
      float* sum = (adds ? values : pending).data() + place * settings.columns;
      std::transform(next, next + settings.columns, sum, sum, std::plus());
      if (!adds) touched[place] = 1;
    } else {
      descend(place, next, 1);
    }
    next += settings.columns;
  }
}

void ParameterService::Share::commit() {
  if (++commits < settings.workers) return;
  for (uint64_t place = 0; place < touched.size(); ++place) {
    if (std::exchange(touched[place], 0) == 0) continue;
    float* sum = pending.data() + place * settings.columns;
    descend(place, sum, 1 / static_cast<float>(settings.workers));
    std::fill_n(sum, settings.columns, 0);
  }
  commits = 0;
  ++steps;
}

void ParameterService::open(const std::string& name, Unpacker& in) {
  constexpr size_t kMostMatrices = 256;
  Share share{in.get<ParameterSettings>(), in.get<uint64_t>(), in.get<uint64_t>()};
  const ParameterSettings& settings = share.settings;
  settings.check();
  expect_well_formed(share.server < share.servers && share.servers <= UINT32_MAX);
  if (const auto found = shares_.find(name); found != shares_.end()) {
    const Share& known = found->second;
    if (known.settings == settings && known.server == share.server &&
        known.servers == share.servers)
      return;
    throw UsageError("the parameters " + excerpt(name) +
                     " exist with other settings; pass the same, or drop them first");
  }
  if (shares_.size() == kMostMatrices)
    throw UsageError("a server holds at most 256 sets of parameters; drop some");
  share.rows = (settings.rows + share.servers - 1 - share.server) / share.servers;
  const uint64_t size = share.rows * settings.columns;
  const bool adam = settings.optimizer == Optimizer::kAdam;
  const uint64_t copies =
      1 + static_cast<uint64_t>(settings.optimizer) + (settings.workers > 0 ? 1 : 0);
  if (const uint64_t bytes = copies * size * sizeof(float) + 5 * share.rows;
      bytes > memory_.available()) {
    throw BudgetError(fmt::format(
        "the parameters {} need {} here, and {} is free; raise {}", excerpt(name),
        format_size(bytes), format_size(memory_.available()), command_option("parameter-memory")));
  }
  share.values = {memory_, size};
  share.squares = {memory_, settings.optimizer != Optimizer::kSgd ? size : 0};
  share.moments = {memory_, adam ? size : 0};
  share.updates = {memory_, adam ? share.rows : 0};
  share.pending = {memory_, settings.workers > 0 ? size : 0};
  share.touched = {memory_, settings.workers > 0 ? share.rows : 0};
  for (uint64_t place = 0; place < share.rows && settings.scale > 0; ++place) {
    Random random(settings.seed, place * share.servers + share.server);
    for (float& value : share.values.span().subspan(place * settings.columns, settings.columns))
      value = static_cast<float>((2 * random.real() - 1) * settings.scale);
  }
  shares_.emplace(name, std::move(share));
}

Blob ParameterService::answer(Bytes request) {
  constexpr size_t kLongestName = 256;
  Unpacker in(request);
  const auto operation = in.get<ParameterOperation>();
  const std::string name = in.get_text();
  expect_well_formed(operation <= ParameterOperation::kDrop);
  if (name.size() > kLongestName)
    throw UsageError("the name of parameters can have at most 256 bytes");
  if (operation == ParameterOperation::kOpen) open(name, in);
  const auto found = shares_.find(name);
  if (found == shares_.end())
    throw UsageError("it has no parameters " + excerpt(name) +
                     "; they were dropped, or the server was started again");
  Share& share = found->second;
  Packer out;
  if (operation == ParameterOperation::kPull) {
    const size_t columns = share.settings.columns;
    const auto rows = in.get_list<uint64_t>();
    expect_well_formed(rows.size() * columns * sizeof(float) <= kLargestFrame);
    out.blob.reserve(rows.size() * columns * sizeof(float));
    for (const uint64_t row : rows)
      out.put_bytes(
          std::as_bytes(share.values.span().subspan(share.place_of(row) * columns, columns)));
    return out.take();
  }
  out.put(share.steps);
  if (operation == ParameterOperation::kAdd || operation == ParameterOperation::kGradient)
    share.push(operation, in);
  if (operation == ParameterOperation::kCommit) share.commit();
  if (operation == ParameterOperation::kDrop) shares_.erase(found);
  return out.take();
}

}  // namespace windrow
