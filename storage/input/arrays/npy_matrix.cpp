#include "windrow/storage/input/arrays/npy_matrix.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {
namespace {

float widen_half(uint16_t half) {
  const uint32_t rest = (half & 0x7FFFU) << 13;
  const float size = rest >= 0x7C00U << 13 ? std::bit_cast<float>(rest | 0x7F800000U)
                     : rest < 0x400U << 13 ? static_cast<float>(half & 0x3FFU) * 0x1p-24F
                                           : std::bit_cast<float>(rest + (112U << 23));
  return std::bit_cast<float>(std::bit_cast<uint32_t>(size) | (half & 0x8000U) << 16);
}

template <class Stored, class T>
void unpack_floats(const NpyHeader& header, const std::byte* raw, size_t rows, size_t columns,
                   T* out) {
  const auto value = [raw, swap = header.big_endian, is_half = header.kind == 'f'](size_t i) {
    auto bytes = load<std::array<std::byte, sizeof(Stored)>>(raw + i * sizeof(Stored));
    if (swap) std::reverse(bytes.begin(), bytes.end());
    if constexpr (std::is_integral_v<Stored>) {
      const auto bits = std::bit_cast<Stored>(bytes);
      return is_half ? widen_half(bits) : std::bit_cast<float>(uint32_t{bits} << 16);
    } else {
      static_cast<void>(is_half);
      return static_cast<T>(std::bit_cast<Stored>(bytes));
    }
  };
  if (!header.fortran_order) {
    for (size_t i = 0; i < rows * columns; ++i) out[i] = value(i);
    return;
  }
  constexpr size_t kTile = 32;
  for (size_t first = 0; first < rows; first += kTile) {
    for (size_t column = 0; column < columns; ++column) {
      for (size_t row = first; row < std::min(rows, first + kTile); ++row)
        out[row * columns + column] = value(column * rows + row);
    }
  }
}

}  // namespace

NpyMatrix::NpyMatrix(Workspace& workspace, const std::string& path, bool direct)
    : workspace_(workspace), file_(workspace.files->open(path)), header_(read_npy_header(*file_)) {
  if ((header_.kind != 'f' && header_.kind != 'V') || header_.width < 2) {
    throw InputError(
        fmt::format("{}: it holds {}, and features are bfloat16, float16, float32 or float64; save "
                    "array.astype('float32')",
                    path, header_.description()));
  }
  if (header_.shape.empty() || header_.shape.size() > 2 || columns() == 0 ||
      columns() > kMostColumns) {
    throw InputError(
        fmt::format("{}: it holds {}; save a matrix with a row for each vertex and 1 to {} columns",
                    path, header_.description(), with_commas(kMostColumns)));
  }
  if (columns() == 1) header_.fortran_order = false;
  if (auto reopened = direct && !header_.fortran_order ? file_->reopen_direct() : nullptr)
    file_ = std::move(reopened);
}

SectorRange NpyMatrix::range_of(Interval rows) const {
  const uint64_t row_size = columns() * header_.width;
  return {header_.size + rows.begin * row_size, header_.size + rows.end * row_size};
}

void NpyMatrix::load(Interval rows, std::byte* raw) const {
  const size_t run = rows.size() * header_.width;
  workspace_.bytes_read += run * columns();
  if (!header_.fortran_order) {
    const SectorRange range = range_of(rows);
    ReadQueue queue(*file_, {.allow_uring = false, .most_threads = 1});
    queue.queue(0, *file_, range, raw);
    queue.wait();
    return;
  }
  for (size_t column = 0; column < columns(); ++column) {
    const uint64_t offset = header_.size + (column * this->rows() + rows.begin) * header_.width;
    file_->read(offset, {raw + column * run, run});
    file_->advise(offset + run, run, File::Advice::kPrefetch);
  }
}

const std::byte* NpyMatrix::unpack(Interval rows, const std::byte* raw, size_t value_size,
                                   std::byte* spare) const {
  if (!header_.fortran_order) {
    raw += range_of(rows).lead;
    if (header_.width == value_size && !header_.big_endian && header_.size % value_size == 0)
      return raw;
  }
  const auto into = [&](auto* out) {
    if (header_.width == 2)
      return unpack_floats<uint16_t>(header_, raw, rows.size(), columns(), out);
    if (header_.width == 4) return unpack_floats<float>(header_, raw, rows.size(), columns(), out);
    unpack_floats<double>(header_, raw, rows.size(), columns(), out);
  };
  value_size == sizeof(float) ? into(reinterpret_cast<float*>(spare))
                              : into(reinterpret_cast<double*>(spare));
  return spare;
}

}  // namespace windrow
