// The weight window of a branch, which keeps its weights from growing a tail. A poor policy then costs time only.
#pragma once

#include "kernels/events/splits.hpp"

namespace nines::kernels {

/// `worth` is the branch's weight times what it may yet earn, and starts at about kFirstWorth. One that is too heavy is
/// split, and one that is too light plays roulette. Returns false if it loses.
template <class Process>
NINES_FN bool keep_in_window(Process& history, double worth, double lightest = 0.5) {
  constexpr double kHeaviest = 4, kMostCopies = 16;
  if (worth < lightest) {
    const double survival = worth / (2 * lightest);
    history.moment.weight /= survival;
    return history.random.uniform() < survival;
  }
  if (const Splits<Process> splits{history}; worth > kHeaviest && splits.has_room()) {
    const Id copies = to_int(lesser(2 * worth / kHeaviest, kMostCopies));
    history.moment.weight /= to_real(copies);
    splits.push(copies - 1);
  }
  return true;
}

}  // namespace nines::kernels
