// Gives spares and victims the ages that they have in the long run.
#pragma once

#include "kernels/events/lives.hpp"

namespace nines::kernels {

/// Warm standby and propagation change the units' ages over several lives, which in the whole system may be millions
/// of events. So each such group first runs alone, with instant repairs and strikes that come at random.
struct Rehearsal {
  using Here = EventContext;

  Id roles_left;
  double elapsed;

  NINES_TINY void begin(const Here& here) { *this = {here.job.events.roles.size, 0}; }
  NINES_TINY bool is_on() const { return roles_left > 0; }

  /// Renews one unit, or reaches the end of the group's span.
  NINES_CALL void take_step(const Here& here, RandomSequence draws) {
    const EventTables& events = here.job.events;
    const Role& role = here.item(events.roles, roles_left - 1);
    const Group& group = here.item(here.job.system.groups, role.group);
    const Id first = here.item(events.first_unit, role.group);
    const Id last = first + to_int(group.count) - 1;

    double delay = role.strike_rate > 0 ? draw_exponential(draws) / (role.strike_rate * group.count) : kInfinity;
    Id failing = first + to_int(draws.uniform() * group.count);
    Lives::for_each_in(here, role.group, [&](Id /*g*/, Id unit, double speed) {
      const double left = here.get(events.life, unit) - here.get(events.age, unit);
      if (speed == 0 || left >= delay * speed) return;
      delay = greater(left / speed, 0.0);
      failing = unit;
    });
    const bool is_over = delay >= role.span - elapsed;
    delay = lesser(delay, role.span - elapsed);
    Lives::for_each_in(here, role.group,
                       [&](Id /*g*/, Id unit, double speed) { here.add(events.age, unit, delay * speed); });
    elapsed += delay;
    if (is_over) {
      *this = {roles_left - 1, 0};
      return;
    }
    Lives::remove(here, failing, last + 1);
    Lives::renew(here, role.group, last, draws);
  }
};

}  // namespace nines::kernels
