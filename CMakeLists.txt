cmake_minimum_required(VERSION 3.21)
project(hawkes_cumulants VERSION 0.1.0 LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  set(stands_alone ON)
else()
  set(stands_alone OFF)
endif()
option(HAWKES_CUMULANTS_INSTALL "Install the library and its CMake package" ${stands_alone})
option(HAWKES_CUMULANTS_TESTS "Build the C++ tests" OFF)
option(HAWKES_CUMULANTS_WERROR "Treat compiler warnings as errors" OFF)

# Compiling each folder as one file makes a first build quick, and a build after an edit slow.
string(COMPARE NOTEQUAL "${SKBUILD_STATE}" editable built_once)
option(HAWKES_CUMULANTS_UNITY "Compile each folder as one file" ${built_once})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

if(SKBUILD)
  # A pip build takes Eigen from the cmeel-eigen wheel among its build requirements.
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -m cmeel cmake
    OUTPUT_VARIABLE cmeel_prefix OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  list(PREPEND CMAKE_PREFIX_PATH "${cmeel_prefix}")
endif()

add_subdirectory(cpp)
if(SKBUILD)
  add_subdirectory(python/bindings)
endif()
if(HAWKES_CUMULANTS_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
