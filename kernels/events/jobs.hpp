// What the host tells the event-driven walks.
#pragma once

#include "kernels/lanes/memory.hpp"

namespace nines::kernels {

enum class Family : Id { none, exponential, erlang, hyperexponential, weibull, lognormal, uniform, fixed };

/// | family           | scale     | shape  | location |
/// | exponential      | the mean  |        |          |
/// | erlang           | per stage | stages |          |
/// | weibull          | scale     | shape  | location |
/// | lognormal        | e^mu      | sigma  |          |
/// | uniform          | max − min |        | min      |
/// | fixed            |           |        | the time |
struct Law {
  Family family;
  double scale, shape, location, mean;
  double log_gamma;        ///< log (stages − 1)!
  Id first_phase, phases;  ///< of a hyperexponential
};

struct Phase {
  double probability, rate;
};

enum class Goal : std::int32_t {
  steady,    ///< a sample is a stretch of one long history
  mission,   ///< a sample runs from new to the last horizon
  lifetime,  ///< a sample runs from new to the first down state
};

/// The sums of Goal::steady. A mission has one for each horizon, and a lifetime one.
enum class SteadySum : std::int32_t { down_time, passages, episodes, count };

inline constexpr int kTiltPowers = 8;

/// A group's part in the Rehearsal.
struct Role {
  Id group;
  double span;
  double strike_rate;  ///< on one unit
};

struct EventTables {
  Goal goal = Goal::steady;
  Table<Law> lives;    ///< by group
  Table<Law> repairs;  ///< by kind
  Table<Phase> phases;
  Table<Id> first_unit;  ///< by group; groups with exponential lives keep no clocks
  double stretch = 0;    ///< of a steady sample
  Table<Role> roles;
  double warm_up = 0;
  double lead_in = 0;   ///< what the start, the rehearsal and the warm-up cost, in samples
  double age_span = 0;  ///< the samples in the longest life, where a short warm-up can be trusted
  /// Outages form one episode until every unit works again, or this long passes between two of them.
  double episode = 0;
  double window = kInfinity;  ///< see Lives

  RealRows age, life;      ///< by working unit, those longest in service or standby first
  RealRows chance_to_end;  ///< likewise
  RealRows done, work;     ///< by slot of the list of failed units
  RealRows saved;          ///< copies of the state
  std::int32_t clocked_units = 0;
  std::int32_t saved_size = 0;
};

/// Draws a repair's cumulative hazard `stretch` times too large, but below `limit`.
struct Stretch {
  double stretch, limit;
  double mass;  ///< 1 − e^(−limit / stretch)
};

enum class Forcing : std::int32_t { none, even, guided };

struct BranchOptions {
  Forcing forcing = Forcing::none;
  std::int32_t at_first_failure = 0;  ///< the published scheme's branches for each cycle; else 0
  Table<double> spawn_rates;          ///< by outcome: branches per unit of time spent in state 0
  double spawn_rate = 0;              ///< their sum
  double natural_share = 0;           ///< the chance that the trunk's own first failure starts a branch too
  double pace = 1;                    ///< forced failures per repair time, or per failure still needed
  double tilt = 0;                    ///< the discount rate that the guide was solved with
  Table<Stretch> stretches;           ///< by kind and power: see ClockedSystem::draw_work
};

enum class ImportanceKind : std::int32_t { distance, fraction, guide };

struct Threshold {
  double importance;
  Id factor;
  double weight;  ///< 1 / the product of the factors so far
  Id sharing;     ///< so many retrials in a row, each with lives of its own, share one draw of the repairs
};

struct RestartOptions {
  ImportanceKind importance = ImportanceKind::distance;
  Table<Threshold> thresholds;      ///< entry 0 stands for "below all"
  std::int32_t first_crossing = 0;  ///< the sums from here on are weighted crossings, by threshold
  std::int64_t most_trials = 0;     ///< from one split of the main trial
  IntRows left, birth, target;      ///< by threshold
};

}  // namespace nines::kernels
