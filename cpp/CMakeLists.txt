if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 3.4 REQUIRED NO_MODULE)
endif()
find_package(Threads REQUIRED)

add_library(hawkes_cumulants)
add_library(hawkes_cumulants::hawkes_cumulants ALIAS hawkes_cumulants)

# Adds sources, in a unity build as one file. CMake's own UNITY_BUILD would leave out those that
# have flags of their own. Sets `added` to the files that are compiled.
function(add_batch name)
  set(added ${ARGN})
  if(HAWKES_CUMULANTS_UNITY AND added)
    list(JOIN added "\"\n#include \"" includes)
    set(added ${CMAKE_CURRENT_BINARY_DIR}/unity/${name}.cpp)
    file(CONFIGURE OUTPUT ${added} CONTENT "#include \"@includes@\"\n" @ONLY)
  endif()
  target_sources(hawkes_cumulants PRIVATE ${added})
  set(added ${added} PARENT_SCOPE)
endfunction()

# A seed must mean the same on processors with and without fused multiply-add.
file(GLOB_RECURSE seeded CONFIGURE_DEPENDS src/simulation/*.cpp src/estimators/*.cpp
  src/model/exponential_mixture.cpp src/model/marks/quantiles.cpp
  src/api/accumulator.cpp src/api/sample_cumulant.cpp src/api/simulation.cpp src/api/spikes.cpp)
add_batch(seeded ${seeded})
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set_source_files_properties(${added}
    PROPERTIES COMPILE_OPTIONS -ffp-contract=off SKIP_PRECOMPILE_HEADERS ON)
endif()

# One batch for each folder, within which private names must therefore differ.
file(GLOB_RECURSE folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/src src/*.cpp)
list(TRANSFORM folders REPLACE "/[^/]*$" "")
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  file(GLOB sources src/${folder}/*.cpp)
  list(REMOVE_ITEM sources ${seeded})
  add_batch(${folder} ${sources})
endforeach()

target_compile_features(hawkes_cumulants PUBLIC cxx_std_20)
target_include_directories(hawkes_cumulants
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  PRIVATE src)
target_link_libraries(hawkes_cumulants PUBLIC Eigen3::Eigen Threads::Threads)
set_target_properties(hawkes_cumulants PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  POSITION_INDEPENDENT_CODE ON
  DEFINE_SYMBOL ""  # The same objects serve a static and a shared library.
  UNITY_BUILD OFF)
if(BUILD_SHARED_LIBS)
  # A host may hide its own symbols, but it needs ours.
  set_property(TARGET hawkes_cumulants PROPERTY CXX_VISIBILITY_PRESET)
endif()

# Our copy of Eigen's inline code gets a namespace of its own, so that the linker cannot merge it
# with that of a host compiled for other vector instructions, which aligns its memory differently.
target_compile_definitions(hawkes_cumulants PRIVATE Eigen=hawkes_cumulants_eigen)

# This shortens a build. Compiler caches do better without it.
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  target_precompile_headers(hawkes_cumulants PRIVATE
    <algorithm> <array> <atomic> <chrono> <cmath> <complex> <functional> <map> <memory> <numeric>
    <optional> <span> <stdexcept> <stop_token> <string> <thread> <unordered_map> <variant> <vector>)
endif()

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  if(NOT SKBUILD)
    # The checks of input and the error estimates need IEEE arithmetic, whatever flags a host sets.
    target_compile_options(hawkes_cumulants PRIVATE -fno-fast-math)
  endif()
  target_compile_options(hawkes_cumulants PRIVATE
    -Wall -Wextra -Wshadow -Wno-psabi -ffp-contract=fast -fno-math-errno
    $<$<BOOL:${HAWKES_CUMULANTS_WERROR}>:-Werror>)
endif()

if(HAWKES_CUMULANTS_INSTALL)
  include(cmake/install.cmake)
endif()
