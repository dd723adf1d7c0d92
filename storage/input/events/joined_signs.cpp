#include "windrow/storage/input/events/joined_signs.h"

#include "windrow/base/option_names.h"
#include "windrow/base/text.h"

namespace windrow {

void JoinedSigns::weigh(std::string_view first, std::string_view second) {
  constexpr size_t kMostWeighed = 32;
  if (are_signs_ || for_ids_ || !is_joined(first) || ++weighed_ > kMostWeighed) return;
  const auto has = [&](std::string_view id) { return has_id_ && has_id_(id); };
  for_ids_ = is_joined(second) || has(first);
  if (id_type_ == IdType::kText) {
    for_signs_ |= has(first.substr(1)) && (first[0] == '+' || second.empty() || has(second));
  } else {
    for_signs_ |= first[0] == '+' || id_type_ == IdType::kUnsigned;
    could_delete_ |= has(first.substr(1)) && has(second);
  }
}

std::string JoinedSigns::settle(std::string_view first, std::string_view second) {
  if (are_signs_) return "";
  weigh(first, second);
  are_signs_ = for_signs_ && !for_ids_;
  if (for_ids_ || (id_type_ != IdType::kText && !for_signs_ && !could_delete_)) return "";
  return excerpt(first) +
         (*are_signs_ ? " is read as a sign and an id, and could be one id"
                      : " is read as one id, and could be a sign and an id") +
         "; put a space after each sign, or pass " + option("columns", "1,2") + " for whole ids";
}

}  // namespace windrow
