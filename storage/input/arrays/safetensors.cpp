#include "windrow/storage/input/arrays/safetensors.h"

#include <nlohmann/json.hpp>

#include "windrow/base/error.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow {

Safetensors::Safetensors(Workspace& workspace, const std::string& path)
    : workspace_(workspace), file_(workspace.files->open(path)) {
  constexpr uint64_t kLongestHeader = 256 * kKiB;
  const auto expect = [&](bool condition) {
    if (!condition) {
      throw InputError(path +
                       ": this is no safetensors file, or it is damaged or cut short; write it "
                       "with windrow.torch.save_model");
    }
  };
  const uint64_t size = file_->size();
  uint64_t length = 0;
  expect(size > sizeof(length));
  file_->read(0, std::as_writable_bytes(std::span(&length, 1)));
  expect(length <= std::min(size - sizeof(length), kLongestHeader));
  std::string text(length, ' ');
  file_->read(sizeof(length), std::as_writable_bytes(std::span(text)));
  const uint64_t start = sizeof(length) + length;
  try {
    const auto shallow = [&](int depth, auto, const auto&) {
      expect(depth < 8);
      return true;
    };
    const auto header = nlohmann::json::parse(text, shallow);
    expect(header.is_object());
    for (const auto& [name, entry] : header.items()) {
      if (name == "__metadata__") {
        entry.get_to(metadata_);
        continue;
      }
      const auto integers = [&, &fields = entry](const char* key) {
        for (const auto& value : fields.at(key)) expect(value.is_number_unsigned());
        return fields.at(key).get<std::vector<uint64_t>>();
      };
      const std::vector<uint64_t> ends = integers("data_offsets");
      expect(ends.size() == 2 && ends[0] <= ends[1] && ends[1] <= size - start);
      const Tensor tensor{entry.at("dtype"), integers("shape"), start + ends[0], ends[1] - ends[0]};
      uint64_t bytes = sizeof(float);
      for (const uint64_t extent : tensor.shape)
        expect(!__builtin_mul_overflow(bytes, extent, &bytes));
      expect(tensor.type != "F32" || bytes == tensor.size);
      tensors_[name] = tensor;
    }
  } catch (const nlohmann::json::exception&) {
    expect(false);
  }
}

std::optional<std::string> Safetensors::metadata(const std::string& key) const {
  return metadata_.contains(key) ? std::optional(metadata_.at(key)) : std::nullopt;
}

std::optional<std::vector<uint64_t>> Safetensors::shape(const std::string& name) const {
  return tensors_.contains(name) ? std::optional(tensors_.at(name).shape) : std::nullopt;
}

uint64_t Safetensors::values() const {
  uint64_t bytes = 0;
  for (const auto& [name, tensor] : tensors_) bytes += tensor.size;
  return bytes / sizeof(float);
}

std::vector<float> Safetensors::read(const std::string& name) const {
  const Tensor& tensor = tensors_.at(name);
  if (tensor.type != "F32") {
    throw InputError(file_->name() + ": the tensor " + excerpt(name) + " is " +
                     excerpt(tensor.type) + ", not F32; write it with windrow.torch.save_model");
  }
  std::vector<float> values(tensor.size / sizeof(float));
  file_->read(tensor.offset, std::as_writable_bytes(std::span(values)));
  workspace_.bytes_read += tensor.size;
  return values;
}

}  // namespace windrow
