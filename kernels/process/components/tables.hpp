// A system with every feature, as the kernels see it: numbers and typed indices, without names.
#pragma once

#include "kernels/lanes/shape.hpp"
#include "kernels/process/components/formula.hpp"
#include "kernels/process/components/gates.hpp"
#include "kernels/process/components/roles.hpp"

namespace nines::kernels::components {

struct Crew;
struct Kind;
struct Member;
struct Parent;
struct Propagation;
struct Watcher;

inline constexpr Id kNone = -1;

/// The probabilities of one random choice.
using Options = Run<double>;

struct Node {
  Gate gate;
  double need;
  Run<Member> members;
  Run<Parent> parents;
  Run<Watcher> watchers;
  Options trips;  ///< of a dependency: not, and so
  Id is_constraint;
  Id graph;  ///< where its numbers begin in `indices`: nodes, is_directed, terminals, each terminal, each link's two
             ///< ends
};

struct Member {
  Id index;  ///< of a group or a node
  double weight;
};

struct Parent {
  Ref<Node> node;
  double weight;
};

/// A group or a crew that must look again when a node changes.
struct Watcher {
  Id index;
  Id is_crew;
};

struct Stress {
  Ref<Node> when;
  double factor;
};

/// Identical units: one copy of a component type, or the source of a common cause.
struct Group {
  Id first_unit, count, active, need;
  Id type;
  Id life;      ///< a Law, or kNone if it is exponential
  double rate;  ///< of an exponential life; else 1 / mean
  double age;   ///< at time 0
  double idle_speed, standby_speed;
  Ref<Node> runs_while;
  Run<Parent> parents;
  Run<Stress> stress;
  Run<Kind> kinds;
  Options own_modes, victim_modes;
  Options start_failure, initial_failure;  ///< not, and so; empty if it cannot happen
  Id is_staged, worn_at;                   ///< see Type
  Role role;
  Id subject;  ///< of an order: its Stock; a phase: the next one's group; an outage: its Inspection; a grace: `up`
  double per_failure;  ///< of the reward
};

/// A failed unit's group and mode, or a step before that mode's repair: the wait for a part, or a delay.
struct Kind {
  Ref<Group> group;
  Id line;    ///< kNone without repair
  Id repair;  ///< a Law
  double mean_work;
  Options strata;  ///< of the repair's duration, which a sampler may favour
  Run<Propagation> propagations;
  Run<Id> finders;        ///< inspections, for which it waits
  Id first_step = kNone;  ///< the Kind that a found unit becomes
  Id next_step = kNone;   ///< the Kind that follows a step
  Id stock = kNone;       ///< whose part this step waits for
};

struct Stock {
  Id shelf, orders;  ///< groups; there are no orders without a lead time
  Id line;
};

/// A group that an inspection takes out, and the bit that stands for that inspection among a unit's holders.
struct Hold {
  Id group, bit;
};

struct Propagation {
  Options lands;  ///< not, and so; empty if it is certain
  Ref<Node> when;
  Run<Group> targets;
  Id count;
  Id mode;  ///< kNone if each victim draws its own
};

/// Failed units of one rank at one crew, in order of arrival. Those under repair come first.
struct Line {
  Ref<Crew> crew;
  Ref<Node> repaired_while;
  double priority;
  Id critical_group;  ///< whose shortfall of units stands in for the priority, or kNone
};

enum class Service : Id { instant, shared, preemptive, nonpreemptive, stock };

/// Unlimited repair is shared service with an infinite size. Crew 0 makes the instant repairs, and nobody
/// serves those that wait for parts.
struct Crew {
  double size;
  Service service;
  Run<Line> lines;
};

struct Inspection {
  Ref<Node> when;
  Run<Id> renews;  ///< groups
  Id gap;          ///< a Law if its gaps are random, else kNone
  Id is_periodic;
  Run<Id> restocks;
  Run<Hold> takes_out;
  Id timer;  ///< the group that times its outage, or kNone
  double reward;

  /// Even if it finds nothing.
  NINES_TINY bool has_effect() const { return renews.size + restocks.size > 0 || timer != kNone || reward != 0; }
  NINES_TINY bool is_threshold() const { return gap == kNone && is_periodic == 0; }
};

/// For choose_among(): all have weight 1.
struct Evenly {
  NINES_TINY Id operator()(Id /*i*/) const { return 1; }
};

enum class Status : std::uint8_t { working, lost, hidden, waiting, interrupted, served, out };

struct Tables {
  Table<Node> nodes;
  Table<Member> members;
  Table<Parent> parents;
  Table<Watcher> watchers;
  Table<Group> groups;
  Table<Stress> stress;
  Table<Kind> kinds;
  Table<Propagation> propagations;
  Table<Line> lines;
  Table<Crew> crews;
  Table<Inspection> inspections;
  Table<Stock> stocks;
  Table<Hold> holds;
  Table<FormulaStep> reward_rate;
  Table<Id> indices;       ///< what every Run<Id> points into
  Table<double> chances;   ///< what all Options point into
  Table<Id> group_of;      ///< by unit
  Run<Id> dependencies{};  ///< nodes
  Ref<Node> up{};
  Id first_phase = kNone, grace = kNone;  ///< groups
  Id calendar = kNone;                    ///< the crew of the phases' and planned outages' timers
  bool has_constraints = false, has_thresholds = false, has_critical_lines = false, has_reward = false;

  // The state. Every row from `first_saved` on, for `saved` rows, can be rolled back.
  IntRows working, serving, is_running;  ///< by group
  RealRows speed;                        ///< by group: of its units in service
  IntRows roster, place;                 ///< a group's units in service, on standby, then failed; and the inverse
  IntRows kind, status, ticket;          ///< by unit
  IntRows holders;                       ///< by unit, of one that is out: see Hold
  IntRows previous, next;                ///< by unit, then by list: the lines, the groups' standby, the hidden, the out
  IntRows first_waiting;                 ///< by line
  IntRows busy;                          ///< by crew
  RealRows repair_speed, waiting_work;   ///< by crew
  RealRows have;                         ///< by node
  IntRows truth, memory;                 ///< by node
  IntRows was_due;                       ///< by inspection
  IntRows counters;                      ///< see Counter
  RealRows earned;                       ///< by failures and inspections, since it was last taken
  std::int32_t first_saved = 0, saved = 0;

  // Work lists, which are empty between events.
  IntRows is_listed;  ///< by node, group and crew
  IntRows node_list, group_list, crew_list;
  IntRows is_reached;  ///< by node of a graph
  IntRows changed_in;  ///< by node: the step
  RealRows operands;   ///< of the reward's rate

  IntRows stamps, undo_log;
  std::int32_t undo_room = 0;  ///< in entries
};

enum Counter : std::uint8_t { kTickets, kViolations, kInstantRepairs, kCounters };

}  // namespace nines::kernels::components

namespace nines::kernels {

struct ComponentParams : Shape {
  using Base = Shape;
  components::Tables components;
};

}  // namespace nines::kernels
