// A lane's state, with an undo log of its changes. A branch or a retrial then costs what it changed, not what there is.
#pragma once

#include "kernels/lanes/context.hpp"
#include "kernels/process/components/tables.hpp"

namespace nines::kernels::components {

using Here = Context<OneLane<double>, ComponentParams>;

/// What a lane keeps outside its rows. It is zero at first.
struct Registers {
  Id depth;    ///< of the open savepoints
  Id entries;  ///< in the undo log
  Id nodes_listed, groups_listed, crews_listed;
  Id step;        ///< of the logic: all that changes within one counts as simultaneous
  Id outage_due;  ///< 1 + the inspection that has acted, and is yet to take its units out
  bool has_late_dependency;
  bool is_loading;  ///< a state is being set, not reached: nothing is drawn, and gates keep their memory
};

struct Store {
  const Here& here;
  const Tables& tables;
  Registers& registers;

  template <class Rows>
  NINES_TINY auto get(Rows rows, Id i) const {
    return here.get(rows, i);
  }
  template <class Rows>
  NINES_TINY void set(Rows rows, Id i, decltype(here.get(Rows{}, 0)) value) const {
    if (registers.depth > 0) note(rows.first + i);
    here.set(rows, i, value);
  }
  template <class Rows>
  NINES_TINY auto add(Rows rows, Id i, decltype(here.get(Rows{}, 0)) change) const {
    const auto sum = get(rows, i) + change;
    set(rows, i, sum);
    return sum;
  }

  /// Whether a savepoint, and one more within it, could hold whatever may change.
  NINES_TINY bool has_room() const { return registers.entries + 2 * Id{tables.saved} <= tables.undo_room; }
  NINES_TINY Id open_savepoint() const {
    ++registers.depth;
    return registers.entries;
  }
  /// The savepoint stays open.
  NINES_CALL void roll_back(Id savepoint) const {
    for (Id entry = registers.entries; entry-- > savepoint;) {
      const Id row_and_stamp = here.get(tables.undo_log, 2 * entry);
      const Id row = row_and_stamp >> kStampBits;
      here.set(IntRows{}, row, here.get(tables.undo_log, 2 * entry + 1));
      here.set(tables.stamps, row - tables.first_saved, row_and_stamp & ((1 << kStampBits) - 1));
    }
    registers.entries = savepoint;
  }
  /// After roll_back().
  NINES_TINY void close_savepoint() const { --registers.depth; }

 private:
  static constexpr int kStampBits = 16;

  /// A row is noted once for each savepoint; its stamp is the depth at which it last was. Writing an entry that
  /// may not be kept is cheaper than a branch that cannot be foreseen.
  NINES_TINY void note(Id row) const {
    const Id stamp = here.get(tables.stamps, row - tables.first_saved);
    NINES_EXPECT(row >= tables.first_saved && registers.entries <= tables.undo_room);
    here.set(tables.undo_log, 2 * registers.entries, row << kStampBits | stamp);
    here.set(tables.undo_log, 2 * registers.entries + 1, here.get(IntRows{}, row));
    registers.entries += Id{stamp != registers.depth};
    here.set(tables.stamps, row - tables.first_saved, registers.depth);
  }
};

/// Rings of units. Each has a head of its own, which is numbered after the units.
struct Lists : Store {
  NINES_TINY Id units() const { return tables.group_of.size; }
  NINES_TINY Id line_head(Id line) const { return units() + line; }
  NINES_TINY Id standby_head(Id group) const { return line_head(tables.lines.size) + group; }
  NINES_TINY Id hidden_head() const { return standby_head(tables.groups.size); }
  NINES_TINY Id out_head() const { return hidden_head() + 1; }

  NINES_TINY Id after(Id item) const { return get(tables.next, item); }
  NINES_TINY Id before(Id item) const { return get(tables.previous, item); }
  NINES_TINY void append(Id head, Id unit) const {
    link(before(head), unit);
    link(unit, head);
  }
  NINES_TINY void unlink(Id unit) const { link(before(unit), after(unit)); }
  NINES_TINY void link(Id first, Id second) const {
    set(tables.next, first, second);
    set(tables.previous, second, first);
  }

  /// Puts a group or a crew on its work list, once.
  NINES_TINY void touch_group(Id g) const {
    enlist(tables.nodes.size + g, tables.group_list, registers.groups_listed, g);
  }
  NINES_TINY void touch_crew(Id c) const { enlist(first_crew_flag() + c, tables.crew_list, registers.crews_listed, c); }
  NINES_TINY Ref<Group> take_touched_group() const {
    return {delist(tables.nodes.size, tables.group_list, registers.groups_listed)};
  }
  NINES_TINY Ref<Crew> take_touched_crew() const {
    return {delist(first_crew_flag(), tables.crew_list, registers.crews_listed)};
  }

 private:
  NINES_TINY Id first_crew_flag() const { return tables.nodes.size + tables.groups.size; }
  NINES_TINY void enlist(Id flag, IntRows list, Id& size, Id item) const {
    if (get(tables.is_listed, flag) != 0) return;
    here.set(tables.is_listed, flag, 1);
    here.set(list, size++, item);
  }
  NINES_TINY Id delist(Id first_flag, IntRows list, Id& size) const {
    const Id item = get(list, --size);
    here.set(tables.is_listed, first_flag + item, 0);
    return item;
  }
};

}  // namespace nines::kernels::components
