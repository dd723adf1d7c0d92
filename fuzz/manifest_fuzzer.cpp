// The manifest's parser. An input is a manifest up to its checksum, which is added here.
#include <fmt/core.h>

#include "require.h"
#include "windrow/base/error.h"
#include "windrow/storage/format/checksum.h"
#include "windrow/storage/format/manifest.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace windrow;
  std::string text(reinterpret_cast<const char*>(data), size);
  text +=
      fmt::format("  \"checksum\": \"{:016x}\"\n}}\n", checksum(std::as_bytes(std::span(text))));
  Manifest manifest;
  try {
    manifest = parse_manifest(text, "manifest");
  } catch (const StoreError&) {
    return 0;
  }
  const std::string written = serialize(manifest);
  require(serialize(parse_manifest(written, "written")) == written);
  return 0;
}
