#include "windrow/base/progress_meter.h"

#include <fmt/core.h>

#include <algorithm>

#include "windrow/base/sizes.h"

namespace windrow {
namespace {

std::string amount_text(double amount, Progress::Unit unit) {
  if (unit == Progress::Unit::kBytes) return format_size(static_cast<uint64_t>(amount));
  const char* noun = unit == Progress::Unit::kEdges ? "edges" : "vertices";
  return amount < 1e6 ? fmt::format("{:.0f} {}", amount, noun)
                      : fmt::format("{:.1f}M {}", amount / 1e6, noun);
}

}  // namespace

void ProgressMeter::begin(const std::string& step, uint64_t total, Progress::Unit unit) {
  const std::lock_guard lock(mutex_);
  step_ = step;
  total_ = total;
  unit_ = unit;
  watch_ = {};
  done_ = 0;
}

ProgressMeter::Reading ProgressMeter::read() const {
  const std::lock_guard lock(mutex_);
  const auto done = static_cast<double>(done_);
  const double seconds = watch_.seconds();
  const std::string rate = amount_text(done / std::max(seconds, 1e-9), unit_) + "/s";
  if (total_ == 0 || done == 0)
    return {step_, std::nullopt, amount_text(done, unit_) + "  " + rate, seconds};
  const double share = std::min(done / static_cast<double>(total_), 1.0);
  const auto left = static_cast<uint64_t>(seconds * (1 - share) / share);
  return {step_, share,
          fmt::format("{:3.0f}%  {}  {}:{:02} left", 100 * share, rate, left / 60, left % 60),
          seconds};
}

std::string ProgressMeter::Reading::line() const {
  constexpr size_t kBarWidth = 20;
  if (!share) return step + "  " + figures;
  return fmt::format("{}  [{:<{}}] {}", step,
                     std::string(static_cast<size_t>(*share * kBarWidth), '#'), kBarWidth, figures);
}

}  // namespace windrow
