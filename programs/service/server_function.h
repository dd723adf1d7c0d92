#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

namespace windrow {

/// One pair of rows, as one server holds them: whole rows, or the same range of columns of both.
struct RowCall {
  std::span<float> row;
  std::span<float> other;  ///< It may be the same memory as `row`.
  size_t first_column;     ///< The column of `row[0]`.
  std::span<const float> arguments;
  std::span<float> results;  ///< Zero at first. The caller gets the sums over the servers.
};

/// Work that a parameter server does on its rows, so that they need not travel. The pairs of one
/// request are run in order, and no other request runs meanwhile.
struct ServerFunction {
  static constexpr size_t kMostNumbers = 16;  ///< Of arguments, and of results.

  std::string name;
  size_t arguments = 0;  ///< For each pair.
  size_t results = 0;    ///< For each pair.
  std::function<void(const RowCall&)> run;
};

/// "dot" gives the dot product. "axpy" adds its argument times `other` to `row`.
std::vector<ServerFunction> builtin_server_functions();

}  // namespace windrow
