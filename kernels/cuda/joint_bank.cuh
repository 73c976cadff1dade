// BankDriver, for the waves of many programs. They take their stages in step.
#pragma once

#include <utility>

#include "kernels/cuda/bank_driver.cuh"
#include "kernels/cuda/joint_driver.cuh"

namespace nines::kernels::gsmp {

struct BankCall {
  static constexpr int kBlocksAtOnce = 4;
  TrunkBranchParams params;
  Wave wave;
  BankSlice slice;
};
struct TrunkCall : BankCall {
  __device__ void operator()(Word number) const { advance_trunk<Trunk<OnDevice>>(params, wave, slice, number); }
};
struct BranchCall : BankCall {
  __device__ void operator()(Word number) const { advance_branch<Branch<OnDevice>>(params, wave, slice, number); }
};
struct CollectCall : BankCall {
  bool is_last;

  __device__ void operator()(Word number) const {
    collect_for_trunk<Trunk<OnDevice>>(params, wave, slice, is_last, number);
  }
};

class JointBank final : public JointDriver {
 public:
  void run(std::span<JointWave> waves, const Stream& stream) override {
    waves_ = waves;
    counts_there_.room_for(waves.size(), stream.handle());
    for (bool is_first = true; fill(is_first, stream); is_first = false) {
      for (bool are_first = true; run_branches(are_first, stream);) are_first = false;
      for (std::size_t w = 0; w < waves.size(); ++w) {
        if (waves[w].ending) continue;
        const bool is_last = !counts_[w].has_trunks_left();
        collects_.add({call_of(w, false), is_last}, waves[w].wave.lanes);
        if (is_last) waves[w].ending = Ending::finished;
      }
      collects_.launch(stream);
    }
  }

 private:
  BankCall call_of(std::size_t w, bool is_first) const {
    const auto& params = waves_[w].launch->program->params<TrunkBranchParams>();
    BankSlice slice = BankDriver::laid_out(params, waves_[w].wave, counts_there_.data() + w);
    slice.is_first = is_first;
    return {params, waves_[w].wave, slice};
  }

  // These return whether any wave had such work.
  bool fill(bool is_first, const Stream& stream) {
    counts_.assign(waves_.size(), {.trunks_open = 1});
    if (!run_trunks(is_first, stream)) return false;
    while (run_trunks(false, stream)) continue;
    return true;
  }

  bool run_trunks(bool is_first, const Stream& stream) {
    for (std::size_t w = 0; w < waves_.size(); ++w) {
      if (!counts_[w].is_filling() || !waves_[w].goes_on()) continue;
      counts_[w].trunks_open = counts_[w].trunks_full = 0;
      trunks_.add({call_of(w, is_first)}, waves_[w].wave.lanes);
    }
    return launch(trunks_, stream);
  }

  bool run_branches(bool is_first, const Stream& stream) {
    for (std::size_t w = 0; w < waves_.size(); ++w) {
      const bool has_work = is_first ? counts_[w].listed > 0 : std::exchange(counts_[w].has_branches_left, 0) != 0;
      if (!has_work || !waves_[w].goes_on()) continue;
      const BankCall call = call_of(w, is_first);
      branches_.add({call}, call.slice.bank.branch_lanes);
    }
    return launch(branches_, stream);
  }

  template <class Call>
  bool launch(JointGrid<Call>& grid, const Stream& stream) {
    stream.upload(counts_there_, std::span<const BankCounts>(counts_));
    if (!grid.launch(stream)) return false;
    stream.download(std::span(counts_), counts_there_);
    return true;
  }

  std::span<JointWave> waves_;
  std::vector<BankCounts> counts_;
  DeviceArray<BankCounts> counts_there_;
  JointGrid<TrunkCall> trunks_;
  JointGrid<BranchCall> branches_;
  JointGrid<CollectCall> collects_;
};

inline std::shared_ptr<JointDriver> BankDriver::joint() const { return std::make_shared<JointBank>(); }

}  // namespace nines::kernels::gsmp
