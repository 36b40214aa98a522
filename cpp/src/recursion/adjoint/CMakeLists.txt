target_sources(hawkes_cumulants PRIVATE
  adjoint_table.cpp
  derivatives.cpp
  filter.cpp
  gradient.cpp
  kernel_derivatives.cpp
  problem.cpp
  tape.cpp
  time_derivative.cpp
)
