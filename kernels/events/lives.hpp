// The clocks of the working units whose lives are not exponential.
#pragma once

#include "kernels/events/laws.hpp"
#include "kernels/events/random.hpp"
#include "kernels/system/population.hpp"

namespace nines::kernels {

NINES_FN void close_gap(const EventContext& here, RealRows rows, Id gap, Id end) {
  for (Id i = gap; i + 1 < end; ++i) here.set(rows, i, here.get(rows, i + 1));
}

/// Most lives outlast a short mission or a retrial, and drawing them in full would be most of the work. So a redraw
/// only asks whether a life ends within a window. If not, its clock holds the age at the window's end, negated, and
/// the rest is drawn when it is needed.
struct Lives {
  using Here = EventContext;

  NINES_TINY static LawView law_of(const Here& here, Id g) {
    return {here.item(here.job.events.lives, g), here.items(here.job.events.phases)};
  }

  /// Calls `visit(group, unit, speed of ageing)`.
  template <class Visit>
  NINES_FN static void for_each(const Here& here, const Visit& visit) {
    if (here.job.events.clocked_units == 0) return;
    for (Id g = 0; g < here.job.system.groups.size; ++g) for_each_in(here, g, visit);
  }

  template <class Visit>
  NINES_TINY static void for_each_in(const Here& here, Id g, const Visit& visit) {
    const Id first = here.item(here.job.events.first_unit, g);
    if (first == kNobody) return;
    const Id serving = to_int(Population<EventLanes>::in_service(here, g));
    const Id working = to_int(here.get(here.job.system.working, g));
    const double dormancy = here.item(here.job.system.groups, g).dormancy;
    for (Id i = 0; i < working; ++i) visit(g, first + i, i < serving ? 1.0 : dormancy);
  }

  NINES_FN static void renew(const Here& here, Id g, Id unit, RandomSequence& draws) {
    here.set(here.job.events.age, unit, 0);
    here.set(here.job.events.life, unit, law_of(here, g).draw(draws));
  }

  /// The units after it, up to `end`, move up.
  NINES_FN static void remove(const Here& here, Id unit, Id end) {
    close_gap(here, here.job.events.age, unit, end);
    close_gap(here, here.job.events.life, unit, end);
  }

  /// What is left of a life, or if that is at least `within`, maybe only a lower bound that is too.
  NINES_FN static double left(const Here& here, Id g, Id unit, double within, RandomSequence& draws) {
    const EventTables& events = here.job.events;
    const double life = here.get(events.life, unit);
    const double age = here.get(events.age, unit);
    if (life >= 0) return life - age;
    if (-life - age >= within) return -life - age;
    here.set(events.life, unit, law_of(here, g).draw_beyond(-life, draws));
    return here.get(events.life, unit) - age;
  }

  /// Notes a bound on each life's chance to end within the window, for any number of redraws from this state.
  NINES_CALL static void look_ahead(const Here& here, double now) {
    const EventTables& events = here.job.events;
    const double window = lesser(events.window, time_left(here, now));
    for (Id g = 0; g < here.job.system.groups.size; ++g) {
      const Id first = here.item(events.first_unit, g);
      const LawView law = law_of(here, g);
      const Id end = first + to_int(here.get(here.job.system.working, g));
      if (first == kNobody || first == end || window > law.law.mean) continue;
      double youngest = kInfinity;
      double oldest = 0;
      for (Id unit = first; unit < end; ++unit) {
        youngest = lesser(youngest, here.get(events.age, unit));
        oldest = greater(oldest, here.get(events.age, unit));
      }
      double bound = chance_to_end(law, youngest, window);
      if (oldest > youngest) bound = law.is_monotone() ? greater(bound, chance_to_end(law, oldest, window)) : 1;
      for (Id unit = first; unit < end; ++unit) here.set(events.chance_to_end, unit, bound);
    }
  }

  /// Every life anew, given its age.
  NINES_CALL static void redraw(const Here& here, double now, RandomSequence& draws) {
    const EventTables& events = here.job.events;
    const double window = lesser(events.window, time_left(here, now));
    for_each(here, [&](Id g, Id unit, double /*speed*/) {
      const LawView law = law_of(here, g);
      const double age = here.get(events.age, unit);
      double life = window < events.window ? kInfinity : -(age + window);
      if (window > law.law.mean) {
        life = age > 0 ? law.draw_beyond(age, draws) : law.draw(draws);
      } else if (const double u = draws.uniform();
                 u < here.get(events.chance_to_end, unit) && u < chance_to_end(law, age, window)) {
        life = greater(law.age_at(law.hazard(age).cumulative - log_one_plus(-u)), age);
      }
      here.set(events.life, unit, life);
    });
  }

 private:
  NINES_FN static double chance_to_end(const LawView& law, double age, double window) {
    return -exp_minus_one(law.hazard(age).cumulative - law.hazard(age + window).cumulative);
  }
  NINES_TINY static double time_left(const Here& here, double now) {
    const Table<double> horizons = here.job.mission.horizons;
    return horizons.size > 0 ? here.item(horizons, horizons.size - 1) - now : kInfinity;
  }
};

}  // namespace nines::kernels
