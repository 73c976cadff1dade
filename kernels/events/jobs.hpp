// What the host tells the event-driven walks.
#pragma once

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
  Id first_piece = -1;     ///< of its tabulated inverse, if it has one
};

struct Phase {
  double probability, rate;
};

/// The age as a cubic in the cumulative hazard, over an eighth of an octave. It is NaN where that would be too rough.
using Piece = Array<double, 4>;
inline constexpr int kPieceBits = 3, kLowestOctave = -24, kOctaves = 30;

/// The cumulative hazards that divide a repair's durations into strata.
inline constexpr int kStrata = 13;
NINES_TINY double stratum_edge(Id stratum) {
  constexpr Array<double, kStrata + 1> kEdges{{0, 0.25, 0.5, 1, 1.5, 2.25, 3, 4, 5.5, 7.5, 10, 14, 20, 700}};
  return kEdges[static_cast<int>(stratum)];
}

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
  Table<Appointment> timetable;  ///< those from `first_repeated` on come again every `period`
  std::int32_t first_repeated = 0;
  double period = 0;
  bool has_renewals = false;
  bool starts_in_equilibrium = false;
  double horizon = 0;
  double stretch = 0;  ///< of a steady sample
  double warm_up = 0;
  double episode = 0;  ///< an outage within this time of another is its relapse, unless every unit worked in between

  // The calendar is a heap of clocks: the units', the groups', and the random inspections'.
  RealRows due;                ///< by place in the heap
  IntRows clock, place;        ///< by place, and by clock
  RealRows total, left, pace;  ///< by unit: its life or repair, what is left of that while it is paused, and its speed
  IntRows savepoints;          ///< see Savepoints
  std::int32_t most_savepoints = 0;
};

/// A part of the structure whose failure is the system's.
struct Way {
  Ref<plant::Node> root;
  Run<Id> nodes;    ///< its root and all below, in order
  Run<Id> sources;  ///< the groups whose failures can bring it nearer
  Run<Id> crews;    ///< those of limited size, which its units wait for
  Ref<Plan> plan;
  double typical_rate;  ///< of its failures
  Id first_log_chance;  ///< for RESTART: by distance, how likely it is to fail from there
  Id smallest;          ///< its distance with every unit working
  Id reach;             ///< how much more than 1 a single event can take off its distance
  // For its Outlook.
  double background_rate = 0;  ///< stands for the failures that do not lie on a shortest way
  double mean_outage = 0;      ///< of a unit that waits for no repairer
  double outage_spread = 0;    ///< 0 if those all last as long, and about 1 for a long tail
  double service_rate = 0;     ///< of a repairer, less an allowance for long repairs
  double others_share = 0;     ///< of all failures, which may be ahead of its own in a queue
  bool has_queue = false;      ///< a crew is full before the way fails
};

inline constexpr int kBins = 32;  ///< of outlooks

/// How the ways of one shape are sampled. A level is a distance, and a cell a level and a bin.
struct Plan {
  Run<Way> ways;
  Id base;  ///< a branch lasts while its way is nearer to failure than this
  Id first_level;
  double spawn_rate;          ///< for each way
  bool follows_unit = false;  ///< see Brancher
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

/// The sampler, which host/events/training.hpp fits.
struct PolicyTables {
  Table<double> values;   ///< by cell: reward to come / (outlook's chance × a typical branch's); may be empty
  Table<double> paces;    ///< by cell: forced failures for each that the outlook needs
  Table<double> shares;   ///< by level, type, and whether it is critical: of those, for each unit
  Table<double> chances;  ///< by level: what stands in for plant::Tables::chances
  std::int32_t types = 0;
  double spawn_rate = 0;            ///< for all ways; 0 for plain simulation
  bool any_event_may_harm = false;  ///< and not only the failure of a source
  RealRows forced;                  ///< by group
};

enum class ImportanceKind : std::int32_t { distance, fraction, guide };

struct Threshold {
  double importance;
  Id factor;
  double weight;  ///< 1 / the product of the factors so far
};

struct RestartOptions {
  ImportanceKind importance = ImportanceKind::distance;
  Table<Threshold> thresholds;  ///< entry 0 stands for "below all"; sum 1 + i counts the crossings out of level i
  Table<double> log_chances;
  std::int64_t most_trials = 0;  ///< from one split of the main trial
};

}  // namespace nines::kernels
