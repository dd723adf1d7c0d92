#include <atomic>
#include <cerrno>

#include "support/faulty_files.h"
#include "support/programs.h"
#include "support/references.h"
#include "support/testing.h"
#include "windrow/base/error.h"
#include "windrow/base/sizes.h"

namespace windrow::test {

TEST_CASE("a failure at any call of a run that sorts and pages is reported, and leaks no memory") {
  const EdgeList edges{{1, 2}, {3, 2}, {4, 5}, {5, 6}, {6, 4}, {7, 7}};
  const Scratch scratch;
  make_store(scratch, as_text(edges, false));
  const bool components = GENERATE(true, false);
  const auto expected = components ? reference::weak_components({edges, {}})
                                   : reference::propagated_labels({edges, {}}, true, 2);
  FaultyFiles files;
  const Store store(scratch / "store", files);
  Workspace workspace(4 * kMiB, 2);
  workspace.files = &files;
  const uint64_t free = workspace.memory.available();
  for (int failing = 0;; ++failing) {
    CAPTURE(failing);
    std::atomic<int> calls = 0;
    files.fault = [&](std::string_view, size_t) { return calls++ == failing ? EIO : 0; };
    std::vector<double> found;
    const std::string error = error_of<IoError>([&] {
      Engine engine(workspace, store, {.io = {.cache = 0}, .largest_state = 0});
      found = numbers_of(components ? run_builtin(engine, "wcc")
                                    : run_builtin(engine, "cdlp", {{"iterations", "2"}}));
    });
    REQUIRE(workspace.memory.available() == free);
    if (calls <= failing) {
      CHECK(failing > 25);
      CHECK(found == as_numbers(expected));
      break;
    }
    REQUIRE(error == Having{"Input/output error"});
  }
}

}  // namespace windrow::test
