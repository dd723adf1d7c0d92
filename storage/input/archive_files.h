#pragma once

#include <functional>

#include "windrow/storage/input/bytes/input_stream.h"

namespace windrow {

/// Takes a file of an archive: its path there, and its content.
using MemberVisitor = std::function<void(const std::string& path, std::unique_ptr<ByteSource>)>;

// These visit the files of an archive that `data_files_among` would choose, in its order. Files
// that come in another order wait in a scratch file.

/// `file` must be no pipe. Messages call it `name`.
void for_each_zip_file(Workspace& workspace, File& file, const std::string& name,
                       const MemberVisitor& visit);
void for_each_tar_file(Workspace& workspace, InputStream& input, const MemberVisitor& visit);

}  // namespace windrow
