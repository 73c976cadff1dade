# Flags go on our own targets only, so a parent project keeps its own.
function(nines_configure target)
  set_target_properties(${target} PROPERTIES CXX_STANDARD 20 CXX_STANDARD_REQUIRED ON CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  # CMake 3.25 would derive a CUDA standard of 20, which it cannot ask nvcc for; kernels/sources.cmake does that itself.
  set_target_properties(${target} PROPERTIES CUDA_STANDARD 17)
  target_include_directories(${target} PRIVATE ${nines_SOURCE_DIR} ${nines_SOURCE_DIR}/include)
  # Equal bits on every back end need every operation rounded as written.
  set(flags -fno-fast-math -ffp-contract=off -fno-math-errno -fno-semantic-interposition -Wall -Wextra -Wshadow)
  if(NINES_WERROR)
    list(APPEND flags -Werror)
  endif()
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    list(APPEND flags -O2 -DNDEBUG) # a parent without a build type would get a simulator 30 times too slow
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${flags}>")
endfunction()

# As find_package, but a failure names the Debian package to install.
macro(nines_require debian_package name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    message(FATAL_ERROR "nines needs ${name}. On Debian or Ubuntu: apt-get install ${debian_package}")
  endif()
endmacro()
