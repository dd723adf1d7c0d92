// Eigen chooses its instructions when it is compiled, so dense_avx2.cpp compiles this file again.
#include "windrow/programs/gnn/dense.h"

#include <Eigen/Core>

namespace windrow {

void multiply_avx2(const Product& product);

#ifdef WINDROW_DENSE_AVX2
void multiply_avx2(const Product& product) {
#else
void multiply(const Product& product) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return multiply_avx2(product);
#endif
#endif
  using Matrix = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const auto count = static_cast<Eigen::Index>(product.count);
  const auto inputs = static_cast<Eigen::Index>(product.inputs);
  const auto outputs = static_cast<Eigen::Index>(product.outputs);
  Eigen::Map<Matrix>(product.out, count, outputs).noalias() =
      Eigen::Map<const Matrix>(product.rows, count, inputs) *
      Eigen::Map<const Matrix>(product.weights, outputs, inputs).transpose();
}

}  // namespace windrow
