#include "windrow/network/message.h"

#include "windrow/base/text.h"

namespace windrow {

namespace {

enum class ErrorClass : uint8_t { kOther, kUsage, kInput, kStore, kBudget, kNetwork };

constexpr size_t kLongestError = 2000;

template <class Kind>
bool is_a(const std::exception& error) {
  return dynamic_cast<const Kind*>(&error) != nullptr;
}

}  // namespace

Blob pack_error(const std::exception& error) {
  const ErrorClass kind = is_a<UsageError>(error)     ? ErrorClass::kUsage
                          : is_a<InputError>(error)   ? ErrorClass::kInput
                          : is_a<StoreError>(error)   ? ErrorClass::kStore
                          : is_a<BudgetError>(error)  ? ErrorClass::kBudget
                          : is_a<NetworkError>(error) ? ErrorClass::kNetwork
                                                      : ErrorClass::kOther;
  const std::string_view text = std::string_view(error.what()).substr(0, kLongestError);
  return Packer().put(kind).put_bytes(std::as_bytes(std::span(text))).take();
}

void throw_packed_error(Bytes packed, const std::string& prefix) {
  if (packed.empty()) throw NetworkError(prefix + "no reason was given");
  const std::string text = prefix + printable({reinterpret_cast<const char*>(packed.data()) + 1,
                                               std::min(packed.size() - 1, kLongestError)});
  switch (static_cast<ErrorClass>(packed[0])) {
    case ErrorClass::kUsage:
      throw UsageError(text);
    case ErrorClass::kInput:
      throw InputError(text);
    case ErrorClass::kStore:
      throw StoreError(text);
    case ErrorClass::kBudget:
      throw BudgetError(text);
    case ErrorClass::kNetwork:
      throw NetworkError(text);
    default:
      throw Error(text);
  }
}

}  // namespace windrow
