// For builds of Catch2 2 that have no library with `main`.
#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>
