#include "windrow/storage/format/checksum.h"

#include <xxhash.h>
#ifdef WINDROW_XXHASH_DISPATCH
#include <xxh_x86dispatch.h>  // Redirects the call below to the widest instruction set.
#endif

namespace windrow {

uint64_t checksum(Bytes bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

}  // namespace windrow
