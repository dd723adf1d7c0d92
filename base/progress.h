#pragma once

#include <cstdint>
#include <string>

namespace windrow {

/// Hears how a job is getting on. This base class ignores everything.
class Progress {
 public:
  enum class Unit { kBytes, kEdges, kVertices };

  virtual ~Progress() = default;

  /// A step of `total` units (0 if unknown) begins, and ends the one before.
  virtual void begin(const std::string& /*step*/, uint64_t /*total*/, Unit /*unit*/) {}

  /// The current step got `amount` units further. Called from any thread.
  virtual void advance(uint64_t /*amount*/) {}

  /// Something that the user should know, though the job goes on.
  virtual void note(const std::string& /*text*/) {}

  /// The same, where it is of use only before the job ends.
  virtual void forewarn(const std::string& text) { note(text); }

  /// A reason to doubt the result, with the option that settles it. Throws `InputError` if the user
  /// has asked for warnings to be errors.
  virtual void warn(const std::string& text) { note(text); }
};

}  // namespace windrow
