#pragma once

#include <string>

namespace windrow {

/// The header of a NumPy file in C order. `dtype` and `shape` are Python literals, such as
/// `'<f8'` and `(3,)`.
std::string npy_header(const std::string& dtype, const std::string& shape);

}  // namespace windrow
