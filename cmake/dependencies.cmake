# All come from the distribution; scripts/packages lists them.
include(${CMAKE_CURRENT_LIST_DIR}/libraries.cmake)
find_package(CLI11 REQUIRED)
find_package(FastFloat REQUIRED)
find_package(nlohmann_json REQUIRED)
find_path(ARCHIVE_INCLUDE_DIR archive.h REQUIRED) # The library is loaded when it is needed.
find_path(ASIO_INCLUDE_DIR asio/io_context.hpp REQUIRED)
find_path(METIS_INCLUDE_DIR metis.h REQUIRED)
find_library(METIS_LIBRARY metis REQUIRED)

# Only some builds of xxHash can choose an instruction set at run time.
include(CheckCXXSymbolExists)
set(CMAKE_REQUIRED_LIBRARIES PkgConfig::xxhash)
check_cxx_symbol_exists(XXH3_64bits_withSeed_dispatch xxh_x86dispatch.h WINDROW_XXHASH_DISPATCH)
unset(CMAKE_REQUIRED_LIBRARIES)
