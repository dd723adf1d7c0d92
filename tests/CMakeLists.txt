find_package(Catch2 REQUIRED)
include(Catch)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX /tests/fixtures/)
set_source_files_properties(support/main.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -fno-sanitize=all)

add_executable(windrow_tests ${sources})
target_include_directories(windrow_tests PRIVATE .)
target_compile_options(windrow_tests PRIVATE -O0)
target_compile_definitions(windrow_tests PRIVATE
  WINDROW_COMMAND="$<TARGET_FILE:windrow>"
  WINDROW_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(windrow_tests PRIVATE
  windrow_bench OpenMP::OpenMP_CXX Catch2::Catch2 fmt::fmt nlohmann_json::nlohmann_json PkgConfig::hwy)

# Programs that were written against a release. They are never changed, so no linter reads them.
if(CMAKE_BUILD_TYPE STREQUAL Release)
  file(GLOB released fixtures/release-0.1/cpp/*.cpp)
  foreach(source ${released})
    cmake_path(GET source STEM name)
    add_executable(released_${name} ${source})
    target_link_libraries(released_${name} PRIVATE windrow::windrow)
    target_compile_options(released_${name} PRIVATE -O0)
    set_target_properties(released_${name} PROPERTIES
      OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY release-0.1)
  endforeach()
endif()

# These take minutes to build or run under the sanitizers, and smaller tests run the same code.
if(CMAKE_BUILD_TYPE STREQUAL Sanitize)
  set(selection TEST_SPEC "~[large]~[examples]~[helper]")
  set(environment ENVIRONMENT
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/support/leaks.supp:print_suppressions=0)
endif()
catch_discover_tests(windrow_tests ${selection}
  PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77 ${environment})

if(WINDROW_PYTHON)
  # The longest tests, so they start first. Those that import PyTorch share that wait.
  file(GLOB others CONFIGURE_DEPENDS python/test_*.py)
  set(with_torch ${others})
  list(FILTER with_torch INCLUDE REGEX "test_(aggregate|inference|loaders|layers|stream_models|torch)")
  set(spark ${CMAKE_CURRENT_SOURCE_DIR}/python/test_spark.py)
  list(REMOVE_ITEM others ${with_torch} ${spark})
  foreach(group with_torch others spark)
    add_test(NAME pytest_${group} COMMAND ${Python_EXECUTABLE} -m pytest -q -rs ${${group}}
      WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    # Without cached bytecode, each import of PyTorch takes several times as long.
    set_tests_properties(pytest_${group} PROPERTIES COST 100 TIMEOUT 900 ENVIRONMENT
      "PYTHONPATH=${PROJECT_BINARY_DIR}/python;PYTHONDONTWRITEBYTECODE=;PYTHONPYCACHEPREFIX=${PROJECT_BINARY_DIR}/pycache")
  endforeach()
  # NetworkX's own tests of the functions that the backend has. Their tiny stores stay in memory.
  set(suites components link_analysis shortest_paths community traversal tests.test_cluster
    tests.test_core tests.test_dag tests.test_isolate tests.test_link_prediction
    tree.tests.test_mst)
  foreach(kind betweenness closeness degree eigenvector harmonic katz)
    list(APPEND suites centrality.tests.test_${kind}_centrality)
  endforeach()
  list(TRANSFORM suites PREPEND networkx.algorithms.)
  add_test(NAME networkx_suite
    COMMAND ${Python_EXECUTABLE} -m pytest -q -p networkx_tally -p no:cacheprovider --pyargs ${suites})
  set_tests_properties(networkx_suite PROPERTIES TIMEOUT 900 ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python:${CMAKE_CURRENT_SOURCE_DIR}/python;NETWORKX_TEST_BACKEND=windrow;NETWORKX_FALLBACK_TO_NX=True;TMPDIR=/dev/shm")
  # Beside other tests, PyTorch's threads would mostly spin.
  set_property(TEST pytest_with_torch APPEND PROPERTY ENVIRONMENT OMP_NUM_THREADS=1)
endif()
