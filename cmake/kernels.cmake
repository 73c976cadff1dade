# Compiles each file of kernels/entries/ for every back end.

set(NINES_ONLY_VECTOR_TARGET "" CACHE STRING "On x86-64, build just this one of Avx3, Avx2 and Sse4")
mark_as_advanced(NINES_ONLY_VECTOR_TARGET)
set(nines_vector_targets "")

# The walks are templates over the lane type, which Highway's target pragmas cannot reach.
# So each is compiled for each instruction set, and the launcher takes the first that the processor has.
function(nines_add_vector_target name)
  if(NOT name STREQUAL "Native" AND NINES_ONLY_VECTOR_TARGET AND NOT name STREQUAL NINES_ONLY_VECTOR_TARGET)
    return()
  endif()
  list(LENGTH nines_vector_targets index)
  set(nines_vector_targets ${nines_vector_targets} nines_${name} PARENT_SCOPE)
  add_library(nines_${name} OBJECT kernels/cpu/vector_target.cpp)
  nines_configure(nines_${name})
  target_compile_definitions(nines_${name} PRIVATE NINES_VECTOR_TARGET=${index})
  # Checks on every temporary vector would take a sanitized build ten minutes. The scalar walks have them.
  set(level -O2)
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    set(level -O1)
  endif()
  target_compile_options(nines_${name} PRIVATE ${level} ${ARGN} -fno-sanitize=undefined
                                               $<$<CXX_COMPILER_ID:GNU>:-fno-sanitize-address-use-after-scope>)
  target_link_libraries(nines_${name} PRIVATE hwy::hwy)
  target_sources(nines PRIVATE $<TARGET_OBJECTS:nines_${name}>)
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(sse4 -march=x86-64-v2 -maes -mpclmul)
  set(avx2 ${sse4} -mavx2 -mbmi -mbmi2 -mfma -mf16c)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
    # A vector that is copied in halves and then loaded whole stalls until both have reached the cache.
    foreach(bits 256 512)
      set(copy_${bits} -mmove-max=${bits} $<$<VERSION_LESS:$<CXX_COMPILER_VERSION>,16>:-mstore-max=${bits}>)
    endforeach()
  endif()
  nines_add_vector_target(Avx3 ${avx2} -mavx512f -mavx512cd -mavx512vl -mavx512dq -mavx512bw -mtune=skylake-avx512 ${copy_512}
                          # So that g++ sees through the logic on masks, and folds it into the comparisons.
                          -DHWY_COMPILER_HAS_MASK_INTRINSICS=0
                          # With 32 registers it pays to interleave a pack's two vectors before they are allocated.
                          "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
  nines_add_vector_target(Avx2 ${avx2} -mtune=haswell ${copy_256})
  nines_add_vector_target(Sse4 ${sse4})
else()
  # SVE vectors have no size, so a walk cannot keep them as members. Highway's NEON includes the AES instructions.
  nines_add_vector_target(Native -DHWY_COMPILE_ONLY_STATIC
                          $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},aarch64>:-march=armv8-a+crypto>)
endif()

if(NINES_HAS_CUDA)
  # Its own target, so that a program which links nines needs the CUDA runtime but not nvcc.
  add_library(nines_cuda OBJECT kernels/cuda/cuda_launcher.cu kernels/cuda/joint_launcher.cu)
  target_include_directories(nines_cuda PRIVATE ${nines_SOURCE_DIR} ${nines_SOURCE_DIR}/include)
  set_target_properties(nines_cuda PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_options(nines_cuda PRIVATE -std=c++20 --fmad=false --threads=0 ${NINES_GPU_CODE} -Xcompiler=-ffp-contract=off
                                            $<$<BOOL:${NINES_WERROR}>:--Werror=all-warnings>)
  target_sources(nines PRIVATE $<TARGET_OBJECTS:nines_cuda>)
  target_link_libraries(nines PRIVATE $<BUILD_INTERFACE:${NINES_CUDA_RUNTIME}>)
else()
  target_sources(nines PRIVATE kernels/cuda/no_cuda.cpp)
endif()

list(LENGTH nines_vector_targets count)
set_source_files_properties(kernels/cpu/cpu_launcher.cpp PROPERTIES COMPILE_DEFINITIONS NINES_VECTOR_TARGETS=${count})

add_library(nines_one_lane OBJECT)
nines_configure(nines_one_lane)
target_compile_definitions(nines_one_lane PRIVATE $<$<BOOL:${NINES_HAS_CUDA}>:NINES_ON_CUDA>)
target_sources(nines PRIVATE $<TARGET_OBJECTS:nines_one_lane>)

# With VECTORS, the walk is written over any lane type. Without, it runs one lane at a time on a CPU.
function(nines_add_kernel name)
  set(source kernels/entries/${name}.cpp)
  set(targets "")
  if("VECTORS" IN_LIST ARGN)
    set(targets ${nines_vector_targets})
  endif()
  foreach(target nines_one_lane ${targets})
    target_sources(${target} PRIVATE ${source})
  endforeach()
  list(LENGTH targets count)
  set_source_files_properties(${source} PROPERTIES COMPILE_DEFINITIONS NINES_VECTOR_TARGETS=${count})
  if(NINES_HAS_CUDA)
    # A file has one language in all targets, so nvcc gets it by another name.
    file(CONFIGURE OUTPUT entries/${name}.cu CONTENT "#include \"${source}\"\n")
    target_sources(nines_cuda PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/entries/${name}.cu)
    # The other walks keep their state in memory anyway.
    if(NINES_WERROR AND "VECTORS" IN_LIST ARGN)
      set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/entries/${name}.cu PROPERTIES COMPILE_OPTIONS -Xptxas=--warn-on-spills)
    endif()
  endif()
endfunction()
