#include "windrow/programs/service/server_function.h"

namespace windrow {

std::vector<ServerFunction> builtin_server_functions() {
  const auto dot = [](const RowCall& call) {
    const float* row = call.row.data();
    const float* other = call.other.data();
    const size_t size = call.row.size();
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < size; ++i) sum += row[i] * other[i];
    call.results[0] = sum;
  };
  const auto axpy = [](const RowCall& call) {
    const float factor = call.arguments[0];
    for (size_t i = 0; i < call.row.size(); ++i) call.row[i] += factor * call.other[i];
  };
  return {{"dot", 0, 1, dot}, {"axpy", 1, 0, axpy}};
}

}  // namespace windrow
