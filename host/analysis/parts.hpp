// Splits a system into parts that run independently.
#pragma once

#include <map>

#include "host/model/system.hpp"

namespace nines {

/// The distinct parts met so far. Identical copies share one entry.
class PartList {
 public:
  /// Throws InputError if the part is too large to simulate.
  Index add(System part);
  const System& operator[](Index part) const { return *parts_[part]; }
  Index size() const { return parts_.size(); }

 private:
  std::vector<std::unique_ptr<System>> parts_;
  std::map<std::vector<Index>, Index> by_signature_;
};

/// A part, or a gate that is down when `fails` of its independent members are.
struct Module {
  std::optional<Index> part = {};
  int fails = 1;
  std::vector<Module> members = {};
  int copies = 1;  ///< of this module, in its parent

  bool operator==(const Module&) const = default;
};

/// Which gates a measure can be combined through.
enum class Splitting : std::uint8_t {
  none,
  series,
  lasting,  ///< series, and any gate over units without repair, since those stay down
  any,
};

/// A group of independent units, several of which are failed at most times.
struct Crowd {
  System unit;  ///< one of them
  int count = 0, fails = 0;
};
/// If that is all that the part is.
std::optional<Crowd> as_crowd(const System& part);

/// Groups that can have no effect on `up` are left out.
Module decompose(const System& system, Splitting splitting, PartList& parts);

}  // namespace nines
