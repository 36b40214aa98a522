find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  module.cpp
  runtime.cpp
  models.cpp
  observables.cpp
  cumulants.cpp
  combinatorics.cpp
  longrun.cpp
  gradient.cpp
  distributions.cpp
  sampling.cpp
)
target_link_libraries(_core PRIVATE hawkes_cumulants::hawkes_cumulants)
install(TARGETS _core DESTINATION hawkes_cumulants)
