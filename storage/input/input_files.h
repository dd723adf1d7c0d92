#pragma once

#include <string>
#include <vector>

#include "windrow/storage/io/file_system.h"

namespace windrow {

/// The files to read for the user's `paths`. A folder stands for its data files, and one file of a
/// Graphalytics graph for all three. A wrong path fails here, before hours of work.
std::vector<std::string> list_input_files(FileSystem& files, const std::vector<std::string>& paths);

/// Of the files of a folder or archive, by their paths within it, those that hold the graph: no
/// hidden file, marker, checksum or documentation. In the order in which to read them.
std::vector<std::string> data_files_among(std::vector<std::string> paths);

/// Whether this path within a download is that of its graph, whatever else it holds:
/// `NAME/out.NAME` from KONECT, or `NAME/NAME.mtx` from SuiteSparse.
bool is_main_file(const std::string& path);

/// The bytes of all `paths`; 0 if one is a pipe.
uint64_t total_size(FileSystem& files, const std::vector<std::string>& paths);

}  // namespace windrow
