target_sources(hawkes_cumulants PRIVATE
  dense_response.cpp
  exponential.cpp
  panel_operator.cpp
  response.cpp
  state_space.cpp
)
add_subdirectory(history)
