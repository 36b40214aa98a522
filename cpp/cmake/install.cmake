# The package holds no absolute path, so its prefix can be moved.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/hawkes_cumulants)
set(version_file ${CMAKE_CURRENT_BINARY_DIR}/hawkes_cumulants-config-version.cmake)

install(TARGETS hawkes_cumulants EXPORT hawkes_cumulants-targets
  INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/hawkes_cumulants TYPE INCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/hawkes_cumulants)

install(EXPORT hawkes_cumulants-targets NAMESPACE hawkes_cumulants:: DESTINATION ${package_folder})
write_basic_package_version_file(${version_file} COMPATIBILITY SameMinorVersion)
install(FILES cmake/hawkes_cumulants-config.cmake ${version_file} DESTINATION ${package_folder})
