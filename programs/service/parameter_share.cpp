#include "windrow/programs/service/parameter_share.h"

#include <cmath>

#include "windrow/base/error.h"
#include "windrow/base/random.h"
#include "windrow/engine/checkpoint/archive.h"
#include "windrow/network/message.h"

namespace windrow {

void ParameterSettings::check() const {
  if (rows > uint64_t{1} << 40 || columns < 1 || columns > kMostColumns)
    throw UsageError("parameters can have up to 2^40 rows, and 1 to 32,768 columns");
  if (optimizer > Optimizer::kAdam || split > Split::kColumns ||
      !(learning_rate >= 0 && learning_rate <= 1e30) || !(scale >= 0 && scale <= 1e30))
    throw UsageError("the learning rate and the scale of parameters must be finite, and 0 or more");
}

uint64_t ParameterShare::cost(const ParameterSettings& matrix, ParameterPlace place) {
  const uint64_t copies =
      1 + static_cast<uint64_t>(matrix.optimizer) + (matrix.workers > 0 ? 1 : 0);
  return place.rows(matrix) *
         (copies * place.columns(matrix) * sizeof(float) + sizeof(uint32_t) + sizeof(uint8_t));
}

ParameterShare::ParameterShare(MemoryBudget& memory, const ParameterSettings& matrix,
                               ParameterPlace place)
    : settings_(matrix), place_(place), columns_(place.columns(matrix)) {
  const uint64_t rows = place.rows(matrix);
  const uint64_t size = rows * columns_;
  const bool adam = matrix.optimizer == Optimizer::kAdam;
  values_ = {memory, size};
  squares_ = {memory, matrix.optimizer != Optimizer::kSgd ? size : 0};
  moments_ = {memory, adam ? size : 0};
  updates_ = {memory, adam ? rows : 0};
  pending_ = {memory, matrix.workers > 0 ? size : 0};
  touched_ = {memory, matrix.workers > 0 ? rows : 0};
  // The first values do not depend on the split, or on the number of servers.
  const bool by_rows = matrix.split == Split::kRows;
  for (uint64_t index = 0; index < rows && matrix.scale > 0; ++index) {
    const uint64_t number = by_rows ? index * place.servers + place.server : index;
    Random random(matrix.seed, number);
    for (uint64_t skipped = place.first_column(matrix); skipped > 0; --skipped) random.real();
    for (float& value : row(number))
      value = static_cast<float>((2 * random.real() - 1) * matrix.scale);
  }
}

uint64_t ParameterShare::index_of(uint64_t number) const {
  expect_well_formed(number < settings_.rows);
  if (settings_.split == Split::kColumns) return number;
  expect_well_formed(number % place_.servers == place_.server);
  return number / place_.servers;
}

// With PyTorch's default constants. A row that gets no gradient does not move.
void ParameterShare::descend(uint64_t index, const float* gradient, float factor) {
  constexpr float kAdagradEpsilon = 1e-10F;
  constexpr float kAdamEpsilon = 1e-8F;
  constexpr double kFirstDecay = 0.9;
  constexpr double kSecondDecay = 0.999;
  const auto rate = static_cast<float>(settings_.learning_rate);
  const double step = settings_.optimizer == Optimizer::kAdam ? ++updates_[index] : 1;
  const auto first_bias = static_cast<float>(1 - std::pow(kFirstDecay, step));
  const auto second_bias = static_cast<float>(1 - std::pow(kSecondDecay, step));
  for (size_t i = index * columns_; i < (index + 1) * columns_; ++i) {
    float direction = *gradient++ * factor;
    if (settings_.optimizer == Optimizer::kAdagrad) {
      squares_[i] += direction * direction;
      direction /= std::sqrt(squares_[i]) + kAdagradEpsilon;
    } else if (settings_.optimizer == Optimizer::kAdam) {
      moments_[i] += static_cast<float>(1 - kFirstDecay) * (direction - moments_[i]);
      squares_[i] += static_cast<float>(1 - kSecondDecay) * (direction * direction - squares_[i]);
      direction = moments_[i] / first_bias / (std::sqrt(squares_[i] / second_bias) + kAdamEpsilon);
    }
    values_[i] -= rate * direction;
  }
}

void ParameterShare::take_gradient(uint64_t number, const float* gradient) {
  const uint64_t index = index_of(number);
  if (settings_.workers == 0) return descend(index, gradient, 1);
  float* sum = pending_.data() + index * columns_;
  std::transform(gradient, gradient + columns_, sum, sum, std::plus());
  touched_[index] = 1;
}

void ParameterShare::commit() {
  if (++commits_ < settings_.workers) return;
  for (uint64_t index = 0; index < touched_.size(); ++index) {
    if (std::exchange(touched_[index], 0) == 0) continue;
    float* sum = pending_.data() + index * columns_;
    descend(index, sum, 1 / static_cast<float>(settings_.workers));
    std::fill_n(sum, columns_, 0);
  }
  commits_ = 0;
  ++steps_;
}

void ParameterShare::transfer(Archive& archive) {
  uint64_t is_complete = complete ? 1 : 0;
  persist(archive, is_complete);
  complete = is_complete != 0;
  persist(archive, steps_);
  for (Buffer<float>* array : {&values_, &squares_, &moments_}) persist(archive, *array);
  persist(archive, updates_);
}

}  // namespace windrow
