#include "windrow/storage/input/formats/json_bytes.h"

#include <algorithm>
#include <array>

#include "windrow/base/interrupt.h"
#include "windrow/base/sizes.h"

namespace windrow {

void JsonBytes::catch_up() {
  input_.lines += static_cast<uint64_t>(std::count(eback(), gptr(), '\n'));
  input_.skip(static_cast<size_t>(gptr() - eback()));
  setg(gptr(), gptr(), egptr());
}

bool JsonBytes::skip_space() {
  const auto is_space = [](int c) { return c == ' ' || c == '\t' || c == '\n' || c == '\r'; };
  while (is_space(sgetc())) sbumpc();
  return sgetc() != traits_type::eof();
}

JsonBytes::int_type JsonBytes::underflow() {
  constexpr size_t kLongestConstant = std::string_view("-Infinity").size();
  check_interrupt();
  catch_up();
  if (pending_ > kMiB)
    input_.refuse_line("a value here is longer than 1 MiB, the limit; shorten it");
  const std::string_view held = input_.ahead(2 * kLongestConstant);
  char* const first = const_cast<char*>(held.data());
  // A constant must be seen whole.
  const size_t size =
      std::min(held.size() - (input_.ends_here() ? 0 : kLongestConstant), 64 * kKiB);
  quote_constants({first, held.size()}, size);
  pending_ += size;
  setg(first, first, first + size);
  return size == 0 ? traits_type::eof() : traits_type::to_int_type(*first);
}

void JsonBytes::quote_constants(std::span<char> text, size_t size) {
  constexpr std::array<std::array<std::string_view, 2>, 3> kConstants{
      {{"NaN", R"("?")"}, {"Infinity", R"("inf"   )"}, {"-Infinity", R"("-inf"   )"}}};
  for (size_t i = 0; i < size; ++i) {
    if (!quoted_ && (text[i] == 'N' || text[i] == 'I' || text[i] == '-')) {
      for (const auto& [constant, string] : kConstants) {
        if (std::string_view(&text[i], text.size() - i).starts_with(constant))
          string.copy(&text[i], string.size());
      }
    }
    quoted_ ^= text[i] == '"' && !escaped_;
    escaped_ = text[i] == '\\' && !escaped_;
  }
}

}  // namespace windrow
