#pragma once

#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "windrow/base/progress_meter.h"
#include "windrow/base/stopwatch.h"

namespace windrow::cli {

/// Notes on standard error and, if that is a terminal, a bar with the rate and the time left.
class TerminalProgress final : public Progress {
 public:
  TerminalProgress(bool quiet, bool strict);
  ~TerminalProgress() override { end(); }

  void begin(const std::string& step, uint64_t total, Unit unit) override;
  void advance(uint64_t amount) override;
  void note(const std::string& text) override { say("note: " + text); }
  /// Even if quiet.
  void warn(const std::string& text) override;

  /// Ends the current step and clears its bar.
  void end();

  /// Stops drawing if results are about to go to `output` and that is the terminal. Says if it is.
  bool make_way_for(const std::string& output);

  /// Prints a line of its own, unless quiet.
  void say(const std::string& text);

  /// The name and seconds of each ended step. Numbered steps are added up under their common name.
  [[nodiscard]] const std::vector<std::pair<std::string, double>>& steps() const { return steps_; }

 private:
  void print(const std::string& text);
  void draw();
  void erase();

  bool quiet_;
  bool strict_;
  bool draws_;
  std::mutex mutex_;
  ProgressMeter meter_;
  Stopwatch draw_watch_;
  bool visible_ = false;
  std::vector<std::pair<std::string, double>> steps_;
};

}  // namespace windrow::cli
