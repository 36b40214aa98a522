target_sources(hawkes_cumulants PRIVATE
)
