# A project that uses an installed Windrow. Copy this folder to start your own.
cmake_minimum_required(VERSION 3.25)
project(upstream LANGUAGES CXX)

find_package(windrow 0.1 REQUIRED)
add_executable(upstream upstream.cpp)
target_link_libraries(upstream PRIVATE windrow::windrow)
