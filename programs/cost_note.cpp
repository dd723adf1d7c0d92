#include "windrow/programs/cost_note.h"

#include <fmt/core.h>

namespace windrow {
namespace {

std::string rough_duration(double seconds) {
  const double minutes = seconds / 60;
  const double hours = minutes / 60;
  return minutes < 120 ? fmt::format("{:.0f} minutes", minutes)
         : hours < 48  ? fmt::format("{:.0f} hours", hours)
                       : fmt::format("{:.0f} days", hours / 24);
}

}  // namespace

void forewarn_of_cost(const Engine& engine, double steps, const std::string& cause,
                      const std::string& remedy) {
  constexpr double kStepsInSecond = 2e8;
  constexpr double kLong = 90;
  const double seconds = steps / kStepsInSecond / static_cast<double>(engine.workers());
  if (seconds > kLong)
    engine.workspace().progress->forewarn(
        fmt::format("{}, which may take {}; {}", cause, rough_duration(seconds), remedy));
}

}  // namespace windrow
