target_sources(hawkes_cumulants PRIVATE
)
add_subdirectory(history)
