// What stocks, planned outages, phases and grace mean. Each is a group with a Role.
#pragma once

#include "kernels/process/components/groups.hpp"

namespace nines::kernels::components {

/// `Clocks` is as for ComponentModel.
template <class Clocks>
struct Plant : Groups<Clocks> {
  using Base = Groups<Clocks>;
  using Base::clocks, Base::get, Base::group, Base::here, Base::registers, Base::set, Base::tables, Base::working;

  NINES_TINY void start_timer(Id g) const { this->enqueue(remove_one(g)); }

  /// After its unit has left its line.
  NINES_CALL void end_timer(Id g, Id unit) const {
    const Group& timer = group(g);
    if (timer.role == Role::grace) {
      clocks.stop(unit);
      this->set_status(unit, Status::lost);
      working(g) > 1 ? start_timer(g) : static_cast<void>(remove_one(g));
      return;
    }
    this->put_back(g, unit);
    if (timer.role == Role::order) deliver(here.item(tables.stocks, timer.subject));
    if (timer.role == Role::phase) start_timer(timer.subject);
    if (timer.role == Role::planned_outage) end_outage(here.item(tables.inspections, timer.subject));
  }

  /// A unit that has been found gets its part if it can, and joins the line of the first step that takes time.
  NINES_CALL void order_repair(Id unit) const {
    if (const Id first = this->kind_of(unit).first_step; first != kNone) [[unlikely]] {
      const Kind& step = here.item(tables.kinds, first);
      set(tables.kind, unit,
          step.stock != kNone && take_part(here.item(tables.stocks, step.stock)) ? step.next_step : first);
    }
    this->enqueue(unit);
  }

  /// Returns whether any part was wanted.
  NINES_CALL bool restock(const Stock& stock) const {
    bool is_wanted = false;
    for (; this->has_waiting(stock.line) || working(stock.shelf) < group(stock.shelf).count; is_wanted = true)
      deliver(stock);
    return is_wanted;
  }

  NINES_TINY bool is_under_way(const Inspection& inspection) const {
    return inspection.timer != kNone && working(inspection.timer) == 0;
  }

  /// Of a unit that has been withdrawn.
  NINES_TINY void hold_out(Id unit, Id holders) const {
    this->set_status(unit, Status::out);
    set(tables.holders, unit, holders);
    this->append(this->out_head(), unit);
  }

  // Each of these takes one step of an instant, if there is any to take.

  /// Those in service go first and the spares in their order, so that they return to the same places.
  NINES_CALL bool begin_outage() const {
    if (registers.outage_due == 0) return false;
    const Inspection& inspection = here.item(tables.inspections, registers.outage_due - 1);
    registers.outage_due = 0;
    start_timer(inspection.timer);
    for (const Ref<Hold> h : inspection.takes_out) {
      const Id g = here.item(tables.holds, h).group;
      const Id bit = here.item(tables.holds, h).bit;
      for_each_out(g, [&](Id unit) { set(tables.holders, unit, get(tables.holders, unit) | bit); });
      while (working(g) > 0) {
        const Id unit = this->serving(g) > 0 ? this->unit_at(g, 0) : this->after(this->standby_head(g));
        this->withdraw(unit, group(g).kinds.first);
        hold_out(unit, bit);
        if (group(g).life != kNone) clocks.set_speed(unit, 0);
      }
    }
    return true;
  }

  NINES_CALL bool follow_grace() const {
    const Id g = tables.grace;
    if (g == kNone || registers.is_loading) return false;
    const bool is_up = this->holds(group(g).subject);
    if (is_up == (working(g) == group(g).count)) return false;
    if (!is_up) {
      start_timer(g);
      return true;
    }
    const Id unit = this->unit_at(g, working(g));
    if (this->status(unit) == Status::waiting) this->release_first(this->kind_of(unit).line);
    if (this->status(unit) == Status::served) this->dismiss(unit);
    this->put_back(g, unit);
    return true;
  }

 private:
  NINES_TINY Id remove_one(Id g) const {
    const Id unit = this->last_working(g);
    this->withdraw(unit, group(g).kinds.first);
    return unit;
  }

  /// Orders one, and returns whether there was one on the shelf. Nobody waits while there is.
  NINES_CALL bool take_part(const Stock& stock) const {
    if (stock.orders != kNone) start_timer(stock.orders);
    if (working(stock.shelf) == 0) return false;
    remove_one(stock.shelf);
    return true;
  }

  NINES_CALL void deliver(const Stock& stock) const {
    if (this->has_waiting(stock.line)) return this->pass_on(this->release_first(stock.line));
    this->admit(stock.shelf, this->unit_at(stock.shelf, working(stock.shelf)));
  }

  /// `visit` may take the unit off the list.
  template <class Visit>
  NINES_TINY void for_each_out(Id g, const Visit& visit) const {
    for (Id unit = this->after(this->out_head()); unit != this->out_head();) {
      const Id next = this->after(unit);
      if (this->group_of(unit) == g) visit(unit);
      unit = next;
    }
  }

  NINES_CALL void end_outage(const Inspection& inspection) const {
    for (const Ref<Hold> h : inspection.takes_out) {
      const Hold& hold = here.item(tables.holds, h);
      for_each_out(hold.group, [&](Id unit) {
        set(tables.holders, unit, get(tables.holders, unit) & ~hold.bit);
        if (get(tables.holders, unit) != 0) return;
        this->unlink(unit);
        const double speed = this->admit(hold.group, unit);
        if (group(hold.group).life != kNone) clocks.set_speed(unit, speed);
      });
    }
  }
};

}  // namespace nines::kernels::components
