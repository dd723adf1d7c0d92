#include "windrow/tools/cli/terminal_progress.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow::cli {
namespace {

constexpr double kSecondsBetweenDraws = 0.1;
constexpr size_t kBarWidth = 20;

std::string amount_text(double amount, Progress::Unit unit) {
  if (unit == Progress::Unit::kBytes) return format_size(static_cast<uint64_t>(amount));
  const char* noun = unit == Progress::Unit::kEdges ? "edges" : "vertices";
  return amount < 1e6 ? fmt::format("{:.0f} {}", amount, noun)
                      : fmt::format("{:.1f}M {}", amount / 1e6, noun);
}

size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

TerminalProgress::TerminalProgress(bool quiet, bool strict)
    : quiet_(quiet), strict_(strict), draws_(!quiet && isatty(STDERR_FILENO) != 0) {}

void TerminalProgress::begin(const std::string& step, uint64_t total, Unit unit) {
  const std::lock_guard lock(mutex_);
  if (!step_.empty()) {
    const std::string name = step_.substr(0, step_.find_last_not_of(" 0123456789") + 1);
    auto known =
        std::find_if(steps_.begin(), steps_.end(), [&](const auto& s) { return s.first == name; });
    if (known == steps_.end()) known = steps_.emplace(known, name, 0);
    known->second += step_watch_.seconds();
  }
  step_ = step;
  total_ = total;
  unit_ = unit;
  done_ = 0;
  step_watch_ = {};
  if (step.empty()) erase();
}

void TerminalProgress::end() { begin("", 0, unit_); }

void TerminalProgress::advance(uint64_t amount) {
  if (!draws_) return;
  done_ += amount;
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && !step_.empty() && draw_watch_.seconds() >= kSecondsBetweenDraws) draw();
}

bool TerminalProgress::make_way_for(const std::string& output) {
  if (output != "-" || isatty(STDOUT_FILENO) == 0) return false;
  erase();
  draws_ = false;
  return true;
}

void TerminalProgress::say(const std::string& text) {
  if (!quiet_) print(text);
}

void TerminalProgress::warn(const std::string& text) {
  if (strict_) throw InputError(text);
  print("warning: " + text);
}

void TerminalProgress::print(const std::string& text) {
  const std::lock_guard lock(mutex_);
  erase();
  std::fprintf(stderr, "%s\n", printable(text).c_str());
}

void TerminalProgress::draw() {
  const auto done = static_cast<double>(done_);
  const double rate = done / std::max(step_watch_.seconds(), 1e-9);
  std::string line =
      fmt::format("{}  {}  {}/s", step_, amount_text(done, unit_), amount_text(rate, unit_));
  if (total_ > 0 && done > 0) {
    const double share = std::min(done / static_cast<double>(total_), 1.0);
    const auto left = static_cast<uint64_t>(step_watch_.seconds() * (1 - share) / share);
    line = fmt::format("{}  [{:<{}}] {:3.0f}%  {}/s  {}:{:02} left", step_,
                       std::string(static_cast<size_t>(share * kBarWidth), '#'), kBarWidth,
                       100 * share, amount_text(rate, unit_), left / 60, left % 60);
  }
  std::fprintf(stderr, "\r%s\033[K", line.substr(0, terminal_width() - 1).c_str());
  visible_ = true;
  draw_watch_ = {};
}

void TerminalProgress::erase() {
  if (std::exchange(visible_, false)) std::fputs("\r\033[K", stderr);
}

}  // namespace windrow::cli
