# Built with the library under HAWKES_CUMULANTS_TESTS, or alone against an installed package.
cmake_minimum_required(VERSION 3.21)
project(hawkes_cumulants_tests LANGUAGES CXX)

if(PROJECT_IS_TOP_LEVEL)
  find_package(hawkes_cumulants REQUIRED)
  enable_testing()
endif()

# Each file is a topic. They are compiled as one, so their private names must differ.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
add_executable(core_tests ${sources})
target_link_libraries(core_tests PRIVATE hawkes_cumulants::hawkes_cumulants)
target_include_directories(core_tests PRIVATE ../src)  # For the tests of private parts.
set_target_properties(core_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
list(REMOVE_ITEM sources check.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM topic)
  add_test(NAME ${topic} COMMAND core_tests ${topic})
endforeach()

# The tests are a host that uses all of this processor's instructions, as the library does not.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native HAWKES_CUMULANTS_HAS_MARCH_NATIVE)
if(HAWKES_CUMULANTS_HAS_MARCH_NATIVE)
  target_compile_options(core_tests PRIVATE -march=native)
endif()

# The target headers_alone compiles each public header by itself, with strict warnings.
set(include ${CMAKE_CURRENT_SOURCE_DIR}/../include)
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${include} ${include}/*.hpp)
add_library(headers_alone OBJECT EXCLUDE_FROM_ALL)
foreach(header IN LISTS headers)
  file(CONFIGURE OUTPUT ${header}.cpp CONTENT "#include <${header}>\n")
  target_sources(headers_alone PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${header}.cpp)
endforeach()
target_link_libraries(headers_alone PRIVATE hawkes_cumulants::hawkes_cumulants)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(core_tests PRIVATE -Wall -Wextra)
  target_compile_options(headers_alone PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror)
endif()

# The target manual is the program on the manual's C++ page.
set(page ${CMAKE_CURRENT_SOURCE_DIR}/../../docs/cpp.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
file(READ ${page} text)
string(REGEX MATCH "```cpp\n([^`]*)```" block "${text}")
file(CONFIGURE OUTPUT manual.cpp CONTENT "@CMAKE_MATCH_1@" @ONLY)
add_executable(manual EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/manual.cpp)
target_link_libraries(manual PRIVATE hawkes_cumulants::hawkes_cumulants)
