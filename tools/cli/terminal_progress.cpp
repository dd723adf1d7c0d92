#include "windrow/tools/cli/terminal_progress.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "windrow/base/error.h"
#include "windrow/base/text.h"

namespace windrow::cli {
namespace {

constexpr double kSecondsBetweenDraws = 0.1;

size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

TerminalProgress::TerminalProgress(bool quiet, bool strict)
    : quiet_(quiet), strict_(strict), draws_(!quiet && isatty(STDERR_FILENO) != 0) {}

void TerminalProgress::begin(const std::string& step, uint64_t total, Unit unit) {
  const std::lock_guard lock(mutex_);
  if (const auto ended = meter_.read(); !ended.step.empty()) {
    const std::string name = ended.step.substr(0, ended.step.find_last_not_of(" 0123456789") + 1);
    auto known =
        std::find_if(steps_.begin(), steps_.end(), [&](const auto& s) { return s.first == name; });
    if (known == steps_.end()) known = steps_.emplace(known, name, 0);
    known->second += ended.seconds;
  }
  meter_.begin(step, total, unit);
  if (step.empty()) erase();
}

void TerminalProgress::end() { begin("", 0, Unit::kBytes); }

void TerminalProgress::advance(uint64_t amount) {
  if (!draws_) return;
  meter_.advance(amount);
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && draw_watch_.seconds() >= kSecondsBetweenDraws) draw();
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
  const auto now = meter_.read();
  if (now.step.empty()) return;
  std::fprintf(stderr, "\r%s\033[K", now.line().substr(0, terminal_width() - 1).c_str());
  visible_ = true;
  draw_watch_ = {};
}

void TerminalProgress::erase() {
  if (std::exchange(visible_, false)) std::fputs("\r\033[K", stderr);
}

}  // namespace windrow::cli
