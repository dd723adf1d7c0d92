#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>

#include <algorithm>
#include <cerrno>

#include "windrow/base/interrupt.h"
#include "windrow/base/machine.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/python/binding/arrow_in.h"
#include "windrow/python/binding/arrow_out.h"

namespace windrow::python {
namespace {

struct sigaction python_action {};
thread_local bool inside_scope = false;

void on_interrupt(int signal) {
  interrupt_requested = true;
  python_action.sa_handler(signal);
}

/// The one place where errors become Python's. Their classes are in windrow._errors.
void translate(const std::exception_ptr& failure, void* /*payload*/) {
  const auto raise = [](const char* name, const Error& error, std::optional<int> code = {}) {
    const nb::object kind = nb::module_::import_("windrow._errors").attr(name);
    const std::string message = printable(error.what());
    PyErr_SetObject(kind.ptr(), (code ? kind(*code, message) : kind(message)).ptr());
  };
  try {
    std::rethrow_exception(failure);
  } catch (const Interrupted&) {
    if (PyErr_CheckSignals() == 0) PyErr_SetNone(PyExc_KeyboardInterrupt);
  } catch (const UsageError& error) {
    raise("UsageError", error);
  } catch (const InputError& error) {
    raise("InputError", error);
  } catch (const StoreError& error) {
    raise("StoreError", error);
  } catch (const BudgetError& error) {
    raise("BudgetError", error);
  } catch (const NetworkError& error) {
    raise("NetworkError", error);
  } catch (const IoError& error) {
    raise(error.code() == ENOENT ? "MissingFileError" : "FileError", error, error.code());
  } catch (const Error& error) {
    raise("Error", error);
  }
}

}  // namespace

InterruptScope::InterruptScope() {
  heeds_interrupts = gettid() == getpid();
  if (!heeds_interrupts || inside_scope) return;
  sigaction(SIGINT, nullptr, &python_action);
  if (python_action.sa_handler == SIG_IGN || python_action.sa_handler == SIG_DFL ||
      (python_action.sa_flags & SA_SIGINFO) != 0)
    return;
  struct sigaction ours = python_action;
  ours.sa_handler = on_interrupt;
  sigaction(SIGINT, &ours, nullptr);
  installed_ = inside_scope = true;
}

InterruptScope::~InterruptScope() {
  if (!installed_) return;
  sigaction(SIGINT, &python_action, nullptr);
  inside_scope = interrupt_requested = false;
}

Resources::Resources(const std::optional<std::string>& memory_size,
                     std::optional<size_t> thread_count, const std::string& temp_folder)
    : memory(memory_size ? parse_size(*memory_size) : available_memory() / 2), temp(temp_folder) {
  if (memory < 16 * kMiB)
    throw UsageError("memory must be at least 16M" + note_on_missing_unit(memory));
  if (thread_count == 0) throw UsageError("threads must be at least 1");
  threads = std::min<uint64_t>(thread_count.value_or(default_threads()), memory / (4 * kMiB));
}

}  // namespace windrow::python

NB_MODULE(_core, module) {
  using namespace windrow::python;
  spell_options_as_keywords();
  nb::register_exception_translator(translate);
  module.attr("version") = WINDROW_VERSION;
  nb::class_<Resources>(module, "Resources")
      .def(nb::init<std::optional<std::string>, std::optional<size_t>, std::string>(),
           nb::arg().none(), nb::arg().none(), nb::arg())
      .def_ro("memory", &Resources::memory)
      .def_ro("meter", &Resources::meter);
  nb::class_<windrow::ProgressMeter>(module, "Meter")
      .def("reset", [](windrow::ProgressMeter& self) { self.begin("", 0, {}); })
      .def("read", [](const windrow::ProgressMeter& self) {
        const auto now = self.read();
        return std::tuple(now.step, now.share, now.figures, now.line());
      });
  bind_arrow_in(module);
  bind_arrow_out(module);
  bind_graph(module);
  bind_shard(module);
  bind_features(module);
  bind_remote(module);
  bind_update(module);
  bind_stream(module);
}
