#pragma once

#include "windrow/base/error.h"
#include "windrow/base/text.h"
#include "windrow/python/binding/call.h"
#include "windrow/storage/input/records/read_options.h"

namespace windrow::python {

/// Keywords of a Python function. One that is None or missing leaves its target as it is.
class GivenOptions {
 public:
  explicit GivenOptions(const nb::dict& given) : given_(given) {}

  template <class T>
  void take(const char* name, T& target) const {
    if (given_.contains(name) && !given_[name].is_none() && !nb::try_cast(given_[name], target))
      throw UsageError(std::string(name) + " has the wrong type or range");
  }

  /// The first of the `choices` is the default.
  template <class Enum>
  void choose(const char* name, const std::string& choices, Enum& target) const {
    std::string word = choices.substr(0, choices.find('|'));
    take(name, word);
    target = static_cast<Enum>(parse_choice(word, choices));
  }

  /// Those that say how a file is read.
  [[nodiscard]] ReadOptions reading() const;

 private:
  const nb::dict& given_;
};

}  // namespace windrow::python
