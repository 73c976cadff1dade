// From the lanes' sums to the batches', in the order that Launch prescribes.
#pragma once

#include <thrust/execution_policy.h>
#include <thrust/reduce.h>

#include "kernels/cuda/wave_driver.cuh"

namespace nines::kernels {

/// Partial sums lie by batch, then column, then their own number.
struct SumShape {
  std::uint32_t columns, lanes_per_batch;
  std::uint32_t partials;  ///< of each batch and column
  std::int32_t rows;
};

/// Neighbouring threads read neighbouring lanes. The wave has whole batches, or is a part of one that begins at its
/// lane `into_batch`; `partials` begins with the wave's first batch.
template <class Scalar>
__global__ void add_lanes(const Scalar* scratch, std::uint32_t lanes, std::uint32_t into_batch, SumShape shape,
                          std::size_t cells, double* partials) {
  const std::size_t cell = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
  if (cell >= cells) return;
  const auto first = static_cast<std::uint32_t>(cell / shape.partials / shape.columns) * shape.lanes_per_batch;
  const Scalar* const row = scratch + cell / shape.partials % shape.columns * kWarp;
  const std::uint32_t end = min(lanes, shape.lanes_per_batch);
  double sum = partials[cell];
  for (std::uint32_t lane = (static_cast<std::uint32_t>(cell) - into_batch) & (shape.partials - 1); lane < end;
       lane += shape.partials)
    sum += static_cast<double>(row[first_cell(first + lane, shape.rows)]);
  partials[cell] = sum;
}

template <class Sum>
__global__ void add_partials(const Sum* partials, std::uint32_t each, std::size_t cells, Sum* sums) {
  const std::size_t cell = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x;
  if (cell < cells) sums[cell] = thrust::reduce(thrust::seq, partials + cell * each, partials + (cell + 1) * each, 0.0);
}

}  // namespace nines::kernels
