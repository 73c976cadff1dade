// What the host tells the event-driven walks.
#pragma once

#include "kernels/events/curves.hpp"
#include "kernels/plant/tables.hpp"

namespace nines::kernels {

struct Plan;

enum class Family : Id { none, exponential, erlang, hyperexponential, weibull, lognormal, uniform, fixed, normal };

/// | family           | scale     | shape  | location  | offset             |
/// | exponential      | the mean  |        |           |                    |
/// | erlang           | per stage | stages |           | log (stages − 1)!  |
/// | weibull          | scale     | shape  | location  |                    |
/// | lognormal        | e^mu      | sigma  |           |                    |
/// | uniform          | max − min |        | min       |                    |
/// | fixed            |           |        | the time  |                    |
/// | normal           | sigma     |        | its peak  | −log P(uncut > 0)  |
struct Law {
  Family family;
  double scale, shape, location, mean;
  double offset;
  Id first_phase, phases;  ///< of a hyperexponential
  // The first pieces of its curves, or −1: the age by cumulative hazard, and both hazards by age / mean.
  Id age_curve = -1, rate_curve = -1, cumulative_curve = -1;
  double per_mean = 0;
  double bias_bound = 0;  ///< at least the age at any cumulative hazard h, times e^(−h/2)
};

struct Phase {
  double probability, rate;
};

/// A range of cumulative hazards, and so of a repair's durations.
struct Stratum {
  double edge, width;
  double per_width = 1 / width;

  /// A cumulative hazard within it. Far out in the tail, a repair matters only if its danger rises about as fast as its
  /// chance falls. So there all of the stratum is drawn alike, or its far end would never be seen, and `weight` makes
  /// up for that.
  template <class Random>
  NINES_TINY double draw(const Random& random, double& weight) const {
    constexpr double kFarOut = 10, kEndless = 600;
    if (edge >= kFarOut && edge + width < kEndless) {
      const double beyond = width * random.uniform();
      weight *= exponential(-beyond) * width / -exp_minus_one(-width);
      return edge + beyond;
    }
    return draw_naturally(random);
  }

  /// What an exponential has over a multiple of the width is one that is cut off there.
  template <class Random>
  NINES_TINY double draw_naturally(const Random& random) const {
    const double drawn = random.exponential();
    return edge +
           lesser(greater(drawn - width * to_real(to_int(lesser(drawn * per_width, 0x1p50))), width * 0x1p-50), width);
  }
};

/// A failure mode's repair, or a stratum of that.
struct RepairShare {
  Id law;
  double chance;
  Stratum stratum;
};

/// See Tournament.
struct TournamentRows {
  std::int32_t clocks = 0;
  RealRows due;
  IntRows winner;
};

enum class Span : std::int32_t {
  steady,    ///< a sample is a stretch of one long history
  mission,   ///< a sample runs from time 0 to the horizon
  lifetime,  ///< a sample runs from time 0 to the first outage
};

/// What an event walk adds up, in its first sum.
enum class Tally : std::int32_t {
  down_time,
  passages,      ///< from up to down
  first_outage,  ///< of a mission; in the long run, those outages that are no relapse of another
  down_at_end,
  time_to_outage,
};

/// One periodic inspection taking place.
struct Appointment {
  double time;
  Id inspection;
};

struct EventTables {
  Span span = Span::steady;
  Tally tally = Tally::down_time;
  Table<Law> laws;
  Table<Phase> phases;
  Table<Piece> pieces;
  Table<Stratum> strata;
  Table<Appointment> timetable;  ///< those from `first_repeated` on come again every `period`
  std::int32_t first_repeated = 0;
  double period = 0;
  bool has_renewals = false;
  bool starts_in_equilibrium = false;
  double horizon = 0;
  double stretch = 0;  ///< of a steady sample
  double warm_up = 0;
  double episode = 0;  ///< an outage within this time of another is its relapse, unless every unit worked in between

  IntRows words;  ///< see RandomSequence
  TournamentRows deadlines;
  std::int32_t running_clocks = 0;  ///< at a typical moment
  IntRows changed;                  ///< see Calendar
  RealRows total, left, pace;  ///< by unit: its life or repair, what is left of that while it is paused, and its speed
  IntRows splits;              ///< see Splits
  std::int32_t most_splits = 0;
};

/// A part of the structure whose failure is the system's.
struct Way {
  Ref<plant::Node> root;
  Run<Id> nodes;    ///< its root and all below, in order
  Run<Id> own;      ///< the groups that it counts
  Run<Id> sources;  ///< those, the groups that strike them, and its crewmates: those that can keep its repairers busy
  Run<Id> crews;    ///< those of limited size, which its units wait for
  Ref<Plan> plan;
  double typical_rate;  ///< of its failures
  Id first_log_chance;  ///< for RESTART: by distance, how likely it is to fail from there
  Id smallest;          ///< its distance with every unit working
  Id reach;             ///< how much more than 1 a single event can take off its distance
  // For its Outlook.
  double background_rate = 0;    ///< stands for the failures that do not lie on a shortest way
  double mean_outage = 0;        ///< of a unit that waits for no repairer
  double outage_spread = 0;      ///< 0 if those all last as long, and about 1 for a long tail
  double service_rate = 0;       ///< of a repairer, less an allowance for long repairs
  double others_share = 0;       ///< of all failures, which may be ahead of its own in a queue
  double slow_work = kInfinity;  ///< a kind whose mean repair is longer stands out in its queue; infinite if none does
  double blocker_rate = 0, blocker_work = 0;  ///< of the slow kind that is likeliest to take up a whole crew
  bool counts_blockers = false;
  bool has_queue = false;  ///< a crew is full before the way fails
};

inline constexpr int kBins = 32;  ///< of outlooks

/// How the ways of one shape are sampled. A level is a distance, and a cell a level and a bin.
struct Plan {
  Run<Way> ways;
  Id base;  ///< a branch lasts while its way is nearer to failure than this
  Id first_level;
  double spawn_rate;          ///< for each way
  bool follows_unit = false;  ///< see Brancher
  /// With crewmates, a way that is at its usual distance counts as one nearer while more sources than this are failed.
  Id usual_failed = plant::kNone;
};

struct WayTables {
  Table<Way> ways;
  Table<Plan> plans;
  Table<double> rates;            ///< by group: at which a unit is likely to fail
  Table<Id> indices;              ///< what the Run<Id> here point into
  Table<Run<Id>> ways_of_source;  ///< by group
  RealRows distance;              ///< by node
  IntRows is_critical;            ///< by node, then by group: on a shortest way to fail
  IntRows ends;                   ///< see Lookout
};

/// Of a typical branch as it leaves the trunk; see keep_in_window().
inline constexpr double kFirstWorth = 2;

/// The sampler, which host/events/training.hpp fits.
struct PolicyTables {
  Table<double> values;   ///< by cell: reward to come / outlook's chance, on the window's scale; may be empty
  Table<double> paces;    ///< by cell: forced failures for each that the outlook needs
  Table<double> shares;   ///< by level, type, and whether it is critical: of those, for each unit
  Table<double> chances;  ///< by level: what stands in for plant::Tables::chances
  std::int32_t types = 0;
  double spawn_rate = 0;            ///< for all ways; 0 for plain simulation
  bool any_event_may_harm = false;  ///< and not only the failure of a source
  bool start_may_harm = false;
  RealRows forced;  ///< by group
};

enum class ImportanceKind : std::int32_t { distance, fraction, guide };

struct Threshold {
  double importance;
  Id factor;
  double weight;  ///< 1 / the product of the factors so far
};

/// Of a Markov chain. State 0 stands before the start.
struct ListedState {
  double stay;  ///< the mean
  double importance;
  std::int32_t first_move;
  bool is_down, is_whole;
};

/// The likeliest come first, so that a search is short and the rarest get the finest random numbers.
struct ListedMove {
  double chance_after;  ///< of the state's further moves
  Id to;
};

struct RestartOptions {
  ImportanceKind importance = ImportanceKind::distance;
  Table<Threshold> thresholds;  ///< entry 0 stands for "below all"; sum 1 + i counts the crossings out of level i
  Table<double> log_chances;
  std::int64_t most_trials = 0;    ///< from one split of the main trial
  Table<ListedState> states = {};  ///< if there are any, they stand in for the plant
  Table<ListedMove> moves = {};
};

}  // namespace nines::kernels
