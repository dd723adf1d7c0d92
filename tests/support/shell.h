#pragma once

#include <string>
#include <vector>

#include "support/scratch.h"

namespace windrow::test {

struct Outcome {
  int status;  ///< As the shell's `$?`.
  std::string out;
  std::string err;
};

/// A system call that the kernel is to refuse, as a container's seccomp profile would.
struct Refusal {
  long call;
  int code;
};

/// Runs a bash script in `scratch`, with the built `windrow` on the path and `pipefail` set.
Outcome run_script(const Scratch& scratch, const std::string& script,
                   const std::vector<Refusal>& refusals = {});

/// A member of a JSON text, by a pointer such as "/reads/0/depth", as JSON.
std::string json_at(const std::string& text, const std::string& pointer);

/// The rows of a result table, split at tabs, without the header.
std::vector<std::vector<std::string>> rows_of(const std::string& table);

}  // namespace windrow::test
