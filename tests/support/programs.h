#pragma once

#include <map>

#include "windrow/programs/collected_run.h"

namespace windrow::test {

/// Keys of options, with values as the command line gives them.
using Settings = std::map<std::string, std::string>;

CollectedResult run_builtin(Engine& engine, const std::string& name, const Settings& settings = {});

/// A column of any kind, as numbers. Ids are id indexes.
std::vector<double> numbers_of(const CollectedResult& result, size_t column = 0);

template <class T>
T figure_in(const CollectedResult& result, const std::string& name) {
  return std::get<T>(std::map(result.figures.begin(), result.figures.end()).at(name));
}

template <class T>
std::vector<double> as_numbers(const std::vector<T>& values) {
  return {values.begin(), values.end()};
}

}  // namespace windrow::test
