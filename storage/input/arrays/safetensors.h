#pragma once

#include <map>
#include <optional>
#include <vector>

#include "windrow/storage/io/workspace.h"

namespace windrow {

/// A safetensors file, whose floating-point tensors can be read.
class Safetensors {
 public:
  /// Throws `InputError` if it is none.
  Safetensors(Workspace& workspace, const std::string& path);

  [[nodiscard]] std::optional<std::string> metadata(const std::string& key) const;
  /// Nothing if there is no such tensor.
  [[nodiscard]] std::optional<std::vector<uint64_t>> shape(const std::string& name) const;
  /// The number of values in all tensors.
  [[nodiscard]] uint64_t values() const;

  /// Throws `InputError` unless it is float32.
  [[nodiscard]] std::vector<float> read(const std::string& name) const;

 private:
  struct Tensor {
    std::string type;
    std::vector<uint64_t> shape;
    uint64_t offset;
    uint64_t size;
  };

  Workspace& workspace_;
  std::unique_ptr<File> file_;
  std::map<std::string, std::string> metadata_;
  std::map<std::string, Tensor> tensors_;
};

}  // namespace windrow
