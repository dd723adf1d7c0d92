// Catch2 3 has a library with `main`; version 2 needs this file.
#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>
