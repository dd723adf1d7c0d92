cmake_minimum_required(VERSION 3.25)
project(windrow VERSION 0.1.0 LANGUAGES CXX)

option(WINDROW_EXAMPLES "Build the example programs" ON)
option(WINDROW_TESTS "Build the tests" OFF)
option(WINDROW_PYTHON "Build the Python module; needs nanobind" OFF)
option(WINDROW_MPI "Use MPI, if it is installed" ON)
option(WINDROW_FUZZ "Build the libFuzzer targets; needs Clang" OFF)
option(WINDROW_STRICT "Treat warnings as errors" $ENV{WINDROW_STRICT})

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
find_program(WINDROW_CCACHE ccache DOC "Makes rebuilds quicker, if it is installed")
if(WINDROW_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${WINDROW_CCACHE})
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_COMPILE_WARNING_AS_ERROR ${WINDROW_STRICT})
add_compile_options(-Wall -Wextra -Wshadow -fopenmp-simd)
# So that the same libraries can go into the Python module.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options(-Wno-restrict) # Misfires inside std::string (GCC bug 105329).
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_UNITY_BUILD)
  add_compile_options(-Wno-subobject-linkage) # Takes the included sources for headers.
endif()

include(cmake/dependencies.cmake)
include(cmake/layer.cmake)
include(cmake/lint.cmake)
include(GNUInstallDirs)
include(cmake/plugins.cmake)

windrow_layer(base PRIVATE fmt::fmt OpenMP::OpenMP_CXX PUBLIC Threads::Threads)
windrow_layer(compression PUBLIC windrow_base PRIVATE PkgConfig::hwy PkgConfig::zstd)
windrow_layer(storage PUBLIC windrow_compression
  PRIVATE fmt::fmt BZip2::BZip2 LibLZMA::LibLZMA ZLIB::ZLIB EXPAT::EXPAT ${CMAKE_DL_LIBS} ${METIS_LIBRARY}
          PkgConfig::hwy PkgConfig::uring PkgConfig::xxhash PkgConfig::zstd
  HEADERS nlohmann_json::nlohmann_json FastFloat::fast_float)
windrow_layer(network PUBLIC windrow_storage PRIVATE fmt::fmt OpenSSL::SSL)
windrow_layer(engine PUBLIC windrow_network PRIVATE fmt::fmt)
windrow_layer(programs PUBLIC windrow_engine PRIVATE fmt::fmt PkgConfig::hwy)
windrow_collect_programs(windrow_programs)
windrow_layer(bench PUBLIC windrow_programs)
windrow_layer(tools PUBLIC windrow_programs PRIVATE windrow_bench fmt::fmt
  HEADERS nlohmann_json::nlohmann_json CLI11::CLI11)

# What programs of one's own link to, as windrow::windrow.
set(WINDROW_INTERNAL_HEADERS ${CMAKE_INSTALL_INCLUDEDIR}/windrow/internal)
add_library(windrow_library INTERFACE)
add_library(windrow::windrow ALIAS windrow_library)
set_target_properties(windrow_library PROPERTIES EXPORT_NAME windrow)
target_compile_features(windrow_library INTERFACE cxx_std_20)
target_link_libraries(windrow_library INTERFACE windrow_tools)
target_link_options(windrow_library INTERFACE
  $<INSTALL_INTERFACE:LINKER:-rpath,$<INSTALL_PREFIX>/${WINDROW_PLUGIN_DESTINATION}>)
target_include_directories(windrow_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}> $<INSTALL_INTERFACE:${WINDROW_INTERNAL_HEADERS}>)

add_executable(windrow tools/main.cpp)
target_link_libraries(windrow PRIVATE windrow_tools)
add_dependencies(windrow windrow_plugins)

target_compile_definitions(windrow_tools PRIVATE WINDROW_VERSION="${PROJECT_VERSION}")
# These are compiled once for each instruction set, except the last, which inlines xxHash.
set_source_files_properties(compression/byte_rle_decode.cpp programs/gnn/kernels.cpp
  programs/gnn/dense.cpp storage/store/quick_merge.cpp
  storage/sharder/text/text_table.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(windrow_storage SYSTEM PRIVATE ${ARCHIVE_INCLUDE_DIR} ${METIS_INCLUDE_DIR})
target_include_directories(windrow_network SYSTEM PRIVATE ${ASIO_INCLUDE_DIR})
if(WINDROW_MPI AND MPI_CXX_FOUND)
  target_link_libraries(windrow_network PRIVATE MPI::MPI_CXX)
  target_compile_definitions(windrow_network PRIVATE WINDROW_MPI)
endif()
if(WINDROW_XXHASH_DISPATCH)
  target_compile_definitions(windrow_storage PRIVATE WINDROW_XXHASH_DISPATCH)
endif()

if(WINDROW_EXAMPLES)
  add_subdirectory(examples)
endif()
if(NOT SKBUILD)
  include(cmake/install.cmake)
endif()

if(WINDROW_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(WINDROW_FUZZ)
  add_subdirectory(fuzz)
endif()
if(WINDROW_PYTHON)
  add_subdirectory(python)
endif()
