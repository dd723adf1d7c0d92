#pragma once

#include <map>

#include "windrow/base/memory.h"
#include "windrow/network/message.h"
#include "windrow/programs/service/parameter_protocol.h"

namespace windrow {

/// One server's share of the matrices, in memory. For one thread.
class ParameterService {
 public:
  explicit ParameterService(MemoryBudget& memory) : memory_(memory) {}

  /// Safe on any `request`.
  Blob answer(Bytes request);

 private:
  struct Share {
    ParameterSettings settings;
    uint64_t server;
    uint64_t servers;
    uint64_t rows = 0;
    Buffer<float> values = {};
    Buffer<float> squares = {};     // AdaGrad's sums, or Adam's second moments.
    Buffer<float> moments = {};     // Adam's first.
    Buffer<uint32_t> updates = {};  // Adam's steps, for each row.
    Buffer<float> pending = {};     // The sums of the workers' gradients...
    Buffer<uint8_t> touched = {};   // ...and the rows that have one.
    uint64_t commits = 0;
    uint64_t steps = 0;

    [[nodiscard]] uint64_t place_of(uint64_t row) const;
    void descend(uint64_t place, const float* gradient, float factor);
    void push(ParameterOperation operation, Unpacker& in);
    void commit();
  };

  void open(const std::string& name, Unpacker& in);

  MemoryBudget& memory_;
  std::map<std::string, Share> shares_;
};

}  // namespace windrow
