target_sources(hawkes_cumulants PRIVATE
  coupling.cpp
  dense_response.cpp
  implicit_solver.cpp
  product_response.cpp
  series_solver.cpp
  exponential.cpp
  panel_operator.cpp
  response.cpp
  state_space.cpp
)
add_subdirectory(history)
