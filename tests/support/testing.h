#pragma once

#if __has_include(<catch2/catch_test_macros.hpp>)
#include <catch2/catch_test_macros.hpp>
#include <catch2/generators/catch_generators_all.hpp>
#else
#include <catch2/catch.hpp>
#endif
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "support/skipping.h"

namespace windrow::test {

/// Under the sanitizers every third, as each takes several times as long.
inline auto seeds(int first, int end) {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  return Catch::Generators::range(first, end, 3);
#else
  return Catch::Generators::range(first, end);
#endif
}

/// The message of the `Exception` that `action` throws; "no error" if it throws none.
template <class Exception, class Action>
std::string error_of(const Action& action) {
  try {
    action();
  } catch (const Exception& error) {
    return error.what();
  }
  return "no error";
}

/// Compares equal to any text that holds `part`, so that a failure shows both.
struct Having {
  std::string part;

  friend bool operator==(const std::string& text, const Having& having) {
    return text.find(having.part) != std::string::npos;
  }
  friend std::ostream& operator<<(std::ostream& out, const Having& having) {
    return out << "a text with \"" << having.part << '"';
  }
};

}  // namespace windrow::test
