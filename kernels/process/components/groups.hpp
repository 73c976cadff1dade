// Which units of each group serve, stand by, or do not work.
#pragma once

#include "kernels/process/components/crews.hpp"

namespace nines::kernels::components {

/// `Clocks` is as for ComponentModel.
template <class Clocks>
struct Groups : Crews<Clocks> {
  using Base = Crews<Clocks>;
  using Base::add, Base::clocks, Base::get, Base::here, Base::set, Base::status, Base::tables;

  NINES_TINY const Group& group(Id g) const { return here.item(tables.groups, g); }
  NINES_TINY Id group_of(Id unit) const { return here.item(tables.group_of, unit); }
  NINES_TINY Id working(Id g) const { return get(tables.working, g); }
  NINES_TINY Id serving(Id g) const { return get(tables.serving, g); }
  NINES_TINY Id unit_at(Id g, Id place) const { return get(tables.roster, group(g).first_unit + place); }
  /// The speeds at which the group's working units age, summed.
  NINES_TINY double exposure(Id g) const {
    return to_real(serving(g)) * get(tables.speed, g) + to_real(working(g) - serving(g)) * group(g).standby_speed;
  }

  NINES_TINY Id last_working(Id g) const { return unit_at(g, working(g) - 1); }

  /// The unit no longer counts as working. Its clock is the caller's concern.
  NINES_CALL void withdraw(Id unit, Id kind) const {
    const Id g = group_of(unit);
    NINES_EXPECT(status(unit) == Status::working);
    if (get(tables.place, unit) < serving(g)) {
      move(g, unit, add(tables.serving, g, -1));
    } else {
      this->unlink(unit);
    }
    move(g, unit, add(tables.working, g, -1));
    set(tables.kind, unit, kind);
    this->set_status(unit, Status::lost);
    count_change(g, -1);
  }

  /// The reverse. Returns the speed at which the unit is to age.
  NINES_TINY double admit(Id g, Id unit) const {
    const Group& one = group(g);
    this->set_status(unit, Status::working);
    move(g, unit, add(tables.working, g, 1) - 1);
    const bool serves = serving(g) < one.active;
    serves ? move(g, unit, add(tables.serving, g, 1) - 1) : this->append(this->standby_head(g), unit);
    count_change(g, 1);
    return serves ? get(tables.speed, g) : one.standby_speed;
  }

  /// As good as new.
  NINES_TINY void put_back(Id g, Id unit) const {
    const double speed = admit(g, unit);
    group(g).life == kNone ? clocks.stop(unit) : clocks.begin_life(group(g), unit, speed, 0);
  }

  NINES_TINY void move(Id g, Id unit, Id place) const {
    const Id from = get(tables.place, unit);
    if (from == place) return;
    const Id other = unit_at(g, place);
    set(tables.roster, group(g).first_unit + from, other);
    set(tables.place, other, from);
    set(tables.roster, group(g).first_unit + place, unit);
    set(tables.place, unit, place);
  }

 private:
  NINES_TINY void count_change(Id g, double change) const {
    const Group& one = group(g);
    this->tell(one.parents, change);
    if (one.life == kNone || one.active < one.count) this->touch_group(g);
    if (!tables.has_critical_lines) return;
    for (const Id k : one.kinds) {  // its rank at a crew may rest on its count
      const Id l = here.item(tables.kinds, k).line;
      if (l != kNone && this->line(l).critical_group != kNone) this->touch_crew(this->line(l).crew);
    }
  }
};

}  // namespace nines::kernels::components
