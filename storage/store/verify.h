#pragma once

#include "windrow/storage/store/store.h"

namespace windrow {

/// Reads every byte of `store` in constant memory. Checks every checksum, that every block
/// decodes, and that the files describe one graph. Throws `StoreError` for the first fault.
void verify(Workspace& workspace, const Store& store);

}  // namespace windrow
