find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  module.cpp
  runtime.cpp
  models.cpp
  observables.cpp
  cumulants.cpp
  combinatorics.cpp
  longrun.cpp
  linearize.cpp
  gradient.cpp
  distributions.cpp
  sampling.cpp
  inference.cpp
)
target_link_libraries(_core PRIVATE hawkes_cumulants::hawkes_cumulants)
set_target_properties(_core PROPERTIES UNITY_BUILD ${HAWKES_CUMULANTS_UNITY} UNITY_BUILD_BATCH_SIZE 0)
if(NOT HAWKES_CUMULANTS_UNITY AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  target_precompile_headers(_core PRIVATE <pybind11/numpy.h> <pybind11/stl.h>)
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(_core PRIVATE -Wall -Wextra $<$<BOOL:${HAWKES_CUMULANTS_WERROR}>:-Werror>)
endif()
install(TARGETS _core DESTINATION hawkes_cumulants)
