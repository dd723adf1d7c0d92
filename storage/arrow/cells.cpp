#include "windrow/storage/arrow/cells.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "windrow/base/text.h"

namespace windrow {
namespace {

using ArrowKind = ArrowType::Kind;

constexpr int64_t kSecondsInDay = 86400;

bool is_uuid(const ArrowSchema& schema) {
  const char* at = schema.metadata;
  if (at == nullptr) return false;
  // A count of pairs, and then each key and each value behind its length.
  const int32_t texts = 2 * load<int32_t>(std::exchange(at, at + sizeof(int32_t)));
  for (int32_t i = 0; i < texts; ++i) {
    const std::string_view text(at + sizeof(int32_t), load<uint32_t>(at));
    if (text == "arrow.uuid") return true;
    at = text.data() + text.size();
  }
  return false;
}

ArrowType decimal_type(const std::string& precision_scale_and_bits) {
  const std::vector<std::string> parts = split_at_commas(precision_scale_and_bits);
  constexpr int kMostDigits = 76;
  const int scale = parts.size() > 1 ? std::stoi(parts[1]) : 0;
  if (std::abs(scale) > kMostDigits) return {};
  return {ArrowKind::kDecimal, parts.size() > 2 ? std::stoul(parts[2]) / 8 : 16, scale};
}

ArrowType type_of(const ArrowSchema& schema) {
  const std::string_view format = schema.format;
  if (schema.dictionary != nullptr) {
    ArrowType type = type_of(*schema.dictionary);
    if (type.index_width > 0) return {};
    type.index_width = size_t{1} << std::string_view("cCsSiIlL").find(format) / 2 % 4;
    return type;
  }
  if (format.size() == 1) {
    if (const size_t i = std::string_view("cCsSiIlL").find(format); i != std::string_view::npos)
      return {i % 2 == 0 ? ArrowKind::kSigned : ArrowKind::kUnsigned, size_t{1} << i / 2};
    if (const size_t i = std::string_view("efg").find(format); i != std::string_view::npos)
      return {ArrowKind::kReal, size_t{2} << i};
    if (const size_t i = std::string_view("uzUZ").find(format); i != std::string_view::npos)
      return {ArrowKind::kText, size_t{4} << i / 2};
    return {format == "b"   ? ArrowKind::kBool
            : format == "n" ? ArrowKind::kNull
                            : ArrowKind::kOther};
  }
  if (format == "vu" || format == "vz") return {ArrowKind::kTextView, 16};
  if (format == "w:16" && is_uuid(schema)) return {ArrowKind::kUuid, 16};
  if (format.starts_with("d:")) return decimal_type(std::string(format.substr(2)));
  if (format == "tdD") return {ArrowKind::kTime, 4, 1};
  if (format == "tdm") return {ArrowKind::kTime, 8, 1000 * kSecondsInDay};
  if (!format.starts_with("ts")) return {};
  constexpr std::array<int64_t, 4> kTicks{1, 1000, 1000000, 1000000000};
  return {ArrowKind::kTime, 8,
          kSecondsInDay * kTicks[std::string_view("smun").find(format[2]) % 4]};
}

bool bit_at(const void* bits, size_t place) {
  return (static_cast<const uint8_t*>(bits)[place / 8] >> place % 8 & 1) != 0;
}

bool is_null_at(const ArrowArray& array, size_t place) {
  return array.null_count != 0 && array.buffers[0] != nullptr && !bit_at(array.buffers[0], place);
}

uint64_t unsigned_at(const char* at, size_t width) {
  return width == 8   ? load<uint64_t>(at)
         : width == 4 ? load<uint32_t>(at)
         : width == 2 ? load<uint16_t>(at)
                      : load<uint8_t>(at);
}

int64_t signed_at(const char* at, size_t width) {
  const size_t spare = 64 - 8 * width;
  return static_cast<int64_t>(unsigned_at(at, width) << spare) >> spare;
}

double half_float(uint64_t bits) {
  const int exponent = static_cast<int>(bits >> 10 & 31);
  const auto fraction = static_cast<double>(bits & 1023);
  const double size = exponent == 31  ? (fraction == 0 ? HUGE_VAL : NAN)
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(1024 + fraction, exponent - 25);
  return bits >> 15 != 0 ? -size : size;
}

template <class T>
uint64_t copy_widened(const char* from, size_t count, Id* out, size_t stride) {
  uint64_t bits = 0;
  for (size_t i = 0; i < count; ++i) {
    using Wide = std::conditional_t<std::is_signed_v<T>, int64_t, uint64_t>;
    bits |= out[i * stride] = static_cast<Id>(Wide{load<T>(from + i * sizeof(T))});
  }
  return bits;
}

/// As Python prints a date or a time.
std::string time_text(int64_t ticks, int64_t in_day) {
  const int64_t of_day = (ticks % in_day + in_day) % in_day;
  constexpr int64_t kMostDays = 3000000;
  const int64_t days = ticks / in_day - (ticks % in_day < 0 ? 1 : 0);
  if (days > kMostDays || days < -kMostDays) return std::to_string(ticks);
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  std::string text = fmt::format("{:04}-{:02}-{:02}", int{date.year()}, unsigned{date.month()},
                                 unsigned{date.day()});
  if (in_day == 1) return text;
  const int64_t in_second = in_day / kSecondsInDay;
  const int64_t second = of_day / in_second;
  text += fmt::format(" {:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
  const int64_t nanoseconds = of_day % in_second * (1000000000 / in_second);
  if (nanoseconds == 0) return text;
  return text + fmt::format(".{:09}", nanoseconds).substr(0, nanoseconds % 1000 == 0 ? 7 : 10);
}

}  // namespace

std::vector<ArrowColumn> columns_of(const ArrowSchema& schema) {
  std::vector<ArrowColumn> columns;
  if (std::string_view(schema.format) != "+s") return columns;
  for (const ArrowSchema* child : std::span(schema.children, schema.n_children))
    columns.push_back({child->name != nullptr ? child->name : "", type_of(*child)});
  return columns;
}

ArrowCells::ArrowCells(const ArrowType& type, const ArrowArray& batch, size_t column)
    : type_(type),
      array_(batch.children[column]),
      values_(type.index_width > 0 ? array_->dictionary : array_),
      offset_(batch.offset + array_->offset) {}

ArrowCells::ArrowCells(const std::optional<std::string>& constant)
    : type_{!constant                  ? ArrowKind::kNull
            : plain_integer(*constant) ? ArrowKind::kSigned
                                       : ArrowKind::kText} {
  if (constant) constant_ = *constant;
}

size_t ArrowCells::place_of(size_t row) const {
  if (type_.index_width == 0) return offset_ + row;
  const auto* indexes = static_cast<const char*>(array_->buffers[1]);
  return values_->offset +
         unsigned_at(indexes + (offset_ + row) * type_.index_width, type_.index_width);
}

const char* ArrowCells::value_at(size_t row) const {
  return static_cast<const char*>(values_->buffers[1]) + place_of(row) * type_.width;
}

bool ArrowCells::is_null(size_t row) const {
  if (type_.kind == ArrowKind::kNull || array_ == nullptr) return type_.kind == ArrowKind::kNull;
  return is_null_at(*array_, offset_ + row) ||
         (values_ != array_ && is_null_at(*values_, place_of(row)));
}

std::optional<uint64_t> ArrowCells::copy_integers(size_t first, size_t count, Id* out,
                                                  size_t stride) const {
  if (type_.kind > ArrowKind::kUnsigned || array_ == nullptr || values_ != array_ ||
      (array_->null_count != 0 && array_->buffers[0] != nullptr))
    return std::nullopt;
  constexpr std::array kCopies{
      copy_widened<int8_t>,  copy_widened<uint8_t>,  copy_widened<int16_t>, copy_widened<uint16_t>,
      copy_widened<int32_t>, copy_widened<uint32_t>, copy_widened<int64_t>, copy_widened<uint64_t>};
  const size_t which =
      2 * std::countr_zero(type_.width) + (type_.kind == ArrowKind::kUnsigned ? 1 : 0);
  return kCopies[which](value_at(first), count, out, stride);
}

std::optional<Integer> ArrowCells::integer(size_t row) const {
  if (array_ == nullptr) return plain_integer(constant_);
  const auto of_signed = [](int64_t value) { return Integer{static_cast<Id>(value), value < 0}; };
  const char* at = value_at(row);
  switch (type_.kind) {
    case ArrowKind::kSigned:
      return of_signed(signed_at(at, type_.width));
    case ArrowKind::kUnsigned:
      return Integer{unsigned_at(at, type_.width)};
    case ArrowKind::kDecimal: {
      const int64_t low = signed_at(at, std::min<size_t>(type_.width, 8));
      const auto extends_sign = [&](char byte) { return byte == static_cast<char>(low >> 63); };
      if (type_.scale == 0 &&
          std::all_of(at + std::min<size_t>(type_.width, 8), at + type_.width, extends_sign))
        return of_signed(low);
      std::string digits = decimal_text(row);
      if (type_.scale > 0) digits.erase(digits.find_last_not_of('0') + 1);
      if (digits.ends_with('.')) digits.pop_back();
      return plain_integer(digits);
    }
    default: {
      // Past these, a float cannot tell neighbouring integers apart.
      const double exact = type_.width == 2 ? 0x1p11 : type_.width == 4 ? 0x1p24 : 0x1p53;
      const double value = real(row);
      if (!(std::abs(value) < exact) || value != std::trunc(value)) return std::nullopt;
      return of_signed(static_cast<int64_t>(value));
    }
  }
}

double ArrowCells::real(size_t row) const {
  if (array_ == nullptr || type_.kind == ArrowKind::kDecimal) {
    std::string spare;
    double value = 0;
    parse_weight(text(row, spare), value, DecimalMark::kPoint);
    return value;
  }
  if (type_.kind == ArrowKind::kBool) return bit_at(values_->buffers[1], place_of(row)) ? 1 : 0;
  const char* at = value_at(row);
  if (type_.kind == ArrowKind::kSigned) return static_cast<double>(signed_at(at, type_.width));
  if (type_.kind == ArrowKind::kUnsigned) return static_cast<double>(unsigned_at(at, type_.width));
  return type_.width == 8   ? load<double>(at)
         : type_.width == 4 ? load<float>(at)
                            : half_float(load<uint16_t>(at));
}

std::string ArrowCells::decimal_text(size_t row) const {
  std::vector<uint32_t> limbs(type_.width / sizeof(uint32_t));
  std::memcpy(limbs.data(), value_at(row), type_.width);
  const bool negative = limbs.back() >> 31 != 0;
  if (bool carry = true; negative) {
    for (uint32_t& limb : limbs) carry = (limb = ~limb + (carry ? 1 : 0)) == 0 && carry;
  }
  std::string digits;
  while (!limbs.empty()) {
    constexpr uint64_t kNineDigits = 1000000000;
    uint64_t rest = 0;
    for (size_t i = limbs.size(); i-- > 0; rest %= kNineDigits)
      limbs[i] = static_cast<uint32_t>((rest = rest << 32 | limbs[i]) / kNineDigits);
    digits.insert(0, fmt::format("{:09}", rest));
    while (!limbs.empty() && limbs.back() == 0) limbs.pop_back();
  }
  const auto places = static_cast<size_t>(std::max<int64_t>(type_.scale, 0));
  digits.append(places - type_.scale, '0');
  digits.erase(0, digits.find_first_not_of('0'));
  if (digits.size() <= places) digits.insert(0, places + 1 - digits.size(), '0');
  if (places > 0) digits.insert(digits.size() - places, ".");
  return negative ? "-" + digits : digits;
}

std::string_view ArrowCells::text(size_t row, std::string& spare) const {
  if (array_ == nullptr) return constant_;
  const char* at = value_at(row);
  switch (type_.kind) {
    case ArrowKind::kText: {
      const uint64_t begin = unsigned_at(at, type_.width);
      return {static_cast<const char*>(values_->buffers[2]) + begin,
              unsigned_at(at + type_.width, type_.width) - begin};
    }
    case ArrowKind::kTextView: {
      // Its length, and then a short text itself; or four bytes of it, a buffer and an offset.
      constexpr size_t kLongestInline = 12;
      const auto [size, prefix, buffer, offset] = load<std::array<uint32_t, 4>>(at);
      if (size <= kLongestInline) return {at + sizeof(size), size};
      return {static_cast<const char*>(values_->buffers[2 + buffer]) + offset, size};
    }
    case ArrowKind::kUuid: {
      const uint64_t high = __builtin_bswap64(load<uint64_t>(at));
      const uint64_t low = __builtin_bswap64(load<uint64_t>(at + sizeof(high)));
      return spare = fmt::format("{:08x}-{:04x}-{:04x}-{:04x}-{:012x}", high >> 32,
                                 high >> 16 & 0xffff, high & 0xffff, low >> 48, low << 16 >> 16);
    }
    case ArrowKind::kSigned:
      return spare = std::to_string(signed_at(at, type_.width));
    case ArrowKind::kUnsigned:
      return spare = std::to_string(unsigned_at(at, type_.width));
    case ArrowKind::kDecimal:
      return spare = decimal_text(row);
    case ArrowKind::kTime:
      return spare = time_text(signed_at(at, type_.width), type_.scale);
    case ArrowKind::kBool:
      return real(row) != 0 ? "True" : "False";
    default:
      spare = fmt::format("{}", real(row));
      return plain_integer(spare) ? spare += ".0" : spare;
  }
}

}  // namespace windrow
