// What a process does around a command: signals, and errors as messages and exit statuses.
#include <fcntl.h>
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <new>

#include "windrow/base/interrupt.h"
#include "windrow/base/text.h"
#include "windrow/tools/cli/command.h"

namespace windrow::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kWrongUsage = 2;

std::atomic<int> stop_signal = 0;

void request_stop(int signal) {
  stop_signal = signal;
  interrupt_requested = true;
}

/// A file that is opened later must not get the number of a closed standard stream. Using the
/// stream still fails.
void reserve_standard_streams() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(descriptor, F_GETFD) < 0)
      open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
  }
}

/// Each part has a lock, and each rank a socket.
void allow_many_open_files() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

void set_up_process() {
  reserve_standard_streams();
  allow_many_open_files();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action {};
    sigaction(signal, nullptr, &action);
    if (action.sa_handler == SIG_IGN) continue;  // As under nohup.
    action.sa_handler = request_stop;
    sigaction(signal, &action, nullptr);
  }
  // These become errors of the write, so that the job unwinds and cleans up.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // A fixed threshold returns large blocks to the system when freed; the default one drifts up.
  mallopt(M_MMAP_THRESHOLD, 128 * 1024);
}

/// Ends as `signal` would have ended the process, which is what shells expect.
int end_by(int signal) {
  std::signal(signal, SIG_DFL);
  std::raise(signal);
  return 128 + signal;
}

int report(const char* message, int status) {
  std::fprintf(stderr, "windrow: error: %s\n", printable(message).c_str());
  return status;
}

}  // namespace

bool stop_requested() { return stop_signal != 0; }

int run_main(const Command& root, int argc, const char* const* argv) {
  try {
    set_up_process();
    parse_and_run(root, argc, argv);
    return 0;
  } catch (const Interrupted&) {
    return end_by(stop_signal);
  } catch (const UsageError& error) {
    return report(error.what(), kWrongUsage);
  } catch (const IoError& error) {
    // The reader of a pipe has all that it wants.
    return error.code() == EPIPE ? 0 : report(error.what(), kFailure);
  } catch (const std::bad_alloc&) {
    return report("the system refused memory; pass a smaller --memory", kFailure);
  } catch (const std::exception& error) {
    return report(error.what(), kFailure);
  }
}

}  // namespace windrow::cli
