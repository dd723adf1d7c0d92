#pragma once

#include "windrow/storage/input/events/event.h"

namespace windrow {

/// Tells whether a line such as `-alice bob` has a sign or starts with the id `-alice`. It asks the
/// graph about the first few such lines of an input, and holds to the answer.
class JoinedSigns {
 public:
  JoinedSigns(IdType id_type, IdTest has_id) : id_type_(id_type), has_id_(std::move(has_id)) {}

  /// Takes the first two cells of a line without a sign of its own.
  void weigh(std::string_view first, std::string_view second);

  /// Whether `first` starts with + or -, and then goes on.
  static bool is_joined(std::string_view first) {
    return first.size() > 1 && (first[0] == '+' || first[0] == '-');
  }

  /// Settles the matter, if it is open. Returns what to warn of; empty for nothing.
  std::string settle(std::string_view first, std::string_view second);
  [[nodiscard]] bool are_signs() const { return are_signs_.value_or(false); }

 private:
  IdType id_type_;
  IdTest has_id_;
  size_t weighed_ = 0;
  bool for_ids_ = false;
  bool for_signs_ = false;
  bool could_delete_ = false;  // A negative integer, whose absolute value is an id.
  std::optional<bool> are_signs_;
};

}  // namespace windrow
