// Trunks and branches on a GPU. A kernel of trunks fills the bank, a scan lists its deposits, a kernel of branches
// empties it, and the results go back to the trunks' sums. Emptying waits for the longest of all branches, so it is
// done as seldom as the room allows.
#pragma once

#include <algorithm>
#include <cub/block/block_scan.cuh>

#include "kernels/cuda/wave_driver.cuh"
#include "kernels/walks/branch.hpp"
#include "kernels/walks/trunk.hpp"

namespace nines::kernels::gsmp {

using OnDevice = Context<OneLane<float>, TrunkBranchParams>;

/// What the host reads after each slice.
struct BankCounts {
  Word listed, taken;
  Word trunks_open, trunks_full;  ///< of those that have not done their quota
  Word has_branches_left;

  bool is_filling() const { return trunks_open > trunks_full; }
  bool has_trunks_left() const { return trunks_open + trunks_full > 0; }
};

struct BankSlice {
  static constexpr Word kTrunkSteps = 256, kBranchSteps = 1024;

  Bank bank;
  BankCounts* counts;
  Trunk<OnDevice>* trunks;  ///< where their registers rest between slices
  Branch<OnDevice>* branches;
  float* branch_rows;
  bool is_first;
};

__device__ __forceinline__ OnDevice context_of_trunk(const TrunkBranchParams& params, const Wave& wave, Word trunk) {
  return {params, reinterpret_cast<const std::byte*>(wave.tables),
          static_cast<float*>(wave.scratch) + first_cell(trunk, params.rows), wave.round, wave.first_lane + trunk};
}

/// All threads of a block must call it.
template <class Walk>
__device__ __forceinline__ void advance_trunk(const TrunkBranchParams& params, const Wave& wave, const BankSlice& slice,
                                              Word number) {
  Word earlier = 0;
  Word deposits = 0;
  if (number < wave.lanes) {
    const OnDevice here = context_of_trunk(params, wave, number);
    Walk trunk{};
    if (slice.is_first) {
      zero_rows(here.scratch, params);
      trunk.start(here, slice.bank, number);
    } else {
      trunk = slice.trunks[number];
    }
    earlier = trunk.deposits;
    if (!trunk.advance(here, slice.bank, number, BankSlice::kTrunkSteps))
      atomicAdd(trunk.is_full(slice.bank) ? &slice.counts->trunks_full : &slice.counts->trunks_open, 1U);
    slice.trunks[number] = trunk;
    deposits = trunk.deposits - earlier;
  }
  // Compaction: each block takes one stretch of the list.
  using Scan = cub::BlockScan<Word, kBlockThreads>;
  __shared__ typename Scan::TempStorage storage;
  __shared__ Word first;
  Word before = 0;
  Word in_block = 0;
  Scan(storage).ExclusiveSum(deposits, before, in_block);
  if (threadIdx.x == 0) first = atomicAdd(slice.bank.listed, in_block);
  __syncthreads();
  for (Word i = 0; i < deposits; ++i) slice.bank.list[first + before + i] = slice.bank.deposit_of(number, earlier + i);
}

template <class Walk>
__device__ __forceinline__ void advance_branch(const TrunkBranchParams& params, const Wave& wave,
                                               const BankSlice& slice, Word number) {
  if (number >= slice.bank.branch_lanes) return;
  const OnDevice here{params, reinterpret_cast<const std::byte*>(wave.tables),
                      slice.branch_rows + first_cell(number, params.rows), wave.round, 0};
  Walk branch{};
  if (slice.is_first) {
    zero_rows(here.scratch, params);  // a step reads one row past its last clock
  } else {
    branch = slice.branches[number];
  }
  if (!branch.advance(here, slice.bank, number, BankSlice::kBranchSteps)) slice.counts->has_branches_left = 1;
  slice.branches[number] = branch;
}

/// The last time, the trunks add their own sums too.
template <class Walk>
__device__ __forceinline__ void collect_for_trunk(const TrunkBranchParams& params, const Wave& wave,
                                                  const BankSlice& slice, bool is_last, Word number) {
  if (number >= wave.lanes) return;
  const OnDevice here = context_of_trunk(params, wave, number);
  Walk& trunk = slice.trunks[number];
  collect(slice.bank, number, trunk.deposits, here.scratch, kWarp);
  trunk.deposits = 0;
  if (is_last) trunk.finish(here);
}

/// More blocks at once would push each other's ages out of the cache.
template <class Walk>
__global__ void __launch_bounds__(kBlockThreads, 4)
    walk_trunks(const __grid_constant__ TrunkBranchParams params, const Wave wave, const BankSlice slice) {
  advance_trunk<Walk>(params, wave, slice, blockIdx.x * kBlockThreads + threadIdx.x);
}

template <class Walk>
__global__ void __launch_bounds__(kBlockThreads, kResidentBlocks)
    walk_branches(const __grid_constant__ TrunkBranchParams params, const Wave wave, const BankSlice slice) {
  advance_branch<Walk>(params, wave, slice, blockIdx.x * kBlockThreads + threadIdx.x);
}

template <class Walk>
__global__ void collect_branches(const __grid_constant__ TrunkBranchParams params, const Wave wave,
                                 const BankSlice slice, bool is_last) {
  collect_for_trunk<Walk>(params, wave, slice, is_last, blockIdx.x * kBlockThreads + threadIdx.x);
}

class BankDriver final : public WaveDriver {
 public:
  /// Where everything lies in the wave's workspace.
  static BankSlice laid_out(const TrunkBranchParams& params, const Wave& wave, BankCounts* counts) {
    BankSlice slice{empty_bank(params, wave.lanes, wave.most_threads), counts};
    Bank& bank = slice.bank;
    bank.words = reinterpret_cast<float*>(wave.workspace);
    bank.list = reinterpret_cast<Word*>(bank.words + bank.size());
    bank.listed = &counts->listed;
    bank.taken = &counts->taken;
    slice.branch_rows = reinterpret_cast<float*>(bank.list + std::size_t{bank.room} * bank.trunks);
    slice.trunks = reinterpret_cast<Trunk<OnDevice>*>(slice.branch_rows + cells_for(bank.branch_lanes, params.rows));
    slice.branches = reinterpret_cast<Branch<OnDevice>*>(slice.trunks + bank.trunks);
    return slice;
  }

  explicit BankDriver(const TrunkBranchParams& params) : params_(params) {}

  /// In joint_bank.cuh.
  std::shared_ptr<JointDriver> joint() const override;
  std::size_t bytes_per_cell() const override { return sizeof(float); }
  std::size_t workspace_bytes(std::uint32_t lanes, std::uint32_t most_threads) const override {
    const Bank bank = empty_bank(params_, lanes, most_threads);
    return sizeof(Word) * (bank.size() + std::size_t{bank.room} * lanes + cells_for(bank.branch_lanes, params_.rows)) +
           sizeof(Trunk<OnDevice>) * lanes + sizeof(Branch<OnDevice>) * bank.branch_lanes;
  }
  /// A Word numbers the words.
  std::size_t most_workspace_bytes() const override { return std::size_t{sizeof(Word)} << 32; }

  void begin(const Wave& wave, const Stream& stream) override {
    wave_ = wave;
    slice_ = laid_out(params_, wave, stream.zeroed(counts_there_, 1));
    slice_.is_first = true;
    is_filling_ = true;
  }

  bool run_slice(const Stream& stream) override {
    if (is_filling_) {
      stream.zero(&slice_.counts->trunks_open, 2 * sizeof(Word));
      const BankCounts counts = run(walk_trunks<Trunk<OnDevice>>, wave_.lanes, stream);
      is_filling_ = counts.is_filling();
      slice_.is_first = !is_filling_;
      return false;
    }
    stream.zero(&slice_.counts->has_branches_left, sizeof(Word));
    const BankCounts counts = run(walk_branches<Branch<OnDevice>>, slice_.bank.branch_lanes, stream);
    slice_.is_first = false;
    if (counts.has_branches_left != 0) return false;
    stream.launch(collect_branches<Trunk<OnDevice>>, blocks_for(wave_.lanes), kBlockThreads, 0, params_, wave_, slice_,
                  !counts.has_trunks_left());
    stream.zeroed(counts_there_, 1);
    is_filling_ = true;
    return !counts.has_trunks_left();
  }

 private:
  /// Even a narrow wave has deposits for as many lanes of branches as the GPU runs at once.
  static Bank empty_bank(const TrunkBranchParams& params, Word trunks, Word most_threads) {
    constexpr Word kRoom = 256, kMostBranchLanesEach = 16;
    return {nullptr, trunks, std::min(kMostBranchLanesEach * trunks, most_threads), kRoom, Bank::words_of(params)};
  }

  BankCounts run(void (*kernel)(TrunkBranchParams, Wave, BankSlice), Word threads, const Stream& stream) const {
    stream.launch(kernel, blocks_for(threads), kBlockThreads, 0, params_, wave_, slice_);
    BankCounts counts{};
    stream.download(std::span(&counts, 1), counts_there_);
    return counts;
  }

  TrunkBranchParams params_;
  Wave wave_{};
  BankSlice slice_{};
  bool is_filling_ = true;
  DeviceArray<BankCounts> counts_there_;
};

}  // namespace nines::kernels::gsmp
