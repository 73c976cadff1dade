// A walk's view of the world: its job, the tables, its lanes' own rows, and their random numbers.
#pragma once

#include "kernels/job.hpp"
#include "kernels/lanes/math.hpp"

namespace nines::kernels {

template <class L>
struct Context {
  using Scalar = typename L::Scalar;
  using Real = typename L::Real;
  using Int = typename L::Int;

  const Job& job;
  const std::byte* tables;
  Scalar* scratch;
  Round round;
  Int lane;
  std::int64_t device_stride = 1;  ///< between rows on a GPU, where neighbouring threads' cells adjoin

  template <class Item>
  NINES_TINY const Item* items(Table<Item> table) const {
    return reinterpret_cast<const Item*>(tables + table.offset);
  }
  /// The same item for all lanes.
  template <class Item>
  NINES_TINY const Item& item(Table<Item> table, Id index) const { return items(table)[index]; }
  /// Each lane's own item.
  template <class Item>
  NINES_TINY auto gather(Table<Item> table, Int index) const { return L::gather(items(table), index); }
  template <class Item, class Field>
  NINES_TINY auto gather(Table<Item> table, Int index, Field Item::*field) const {
    return L::gather(&(items(table)->*field), small_product(index, Id{sizeof(Item) / sizeof(Field)}));
  }

  // The same row in all lanes.
  NINES_TINY Real get(RealRows rows, Id i) const { return L::load(row(rows.first + i)); }
  NINES_TINY Int get(IntRows rows, Id i) const { return L::load_int(row(rows.first + i)); }
  NINES_TINY void set(RealRows rows, Id i, Real value) const { L::store(row(rows.first + i), value); }
  NINES_TINY void set(IntRows rows, Id i, Int value) const { L::store(row(rows.first + i), value); }
  NINES_TINY void add(RealRows rows, Id i, Real value) const { set(rows, i, get(rows, i) + value); }

  // Each lane's own row.
  NINES_TINY Real pick(RealRows rows, Int i) const { return L::gather(row(rows.first), cell(i)); }
  NINES_TINY Int pick(IntRows rows, Int i) const { return L::gather_int(row(rows.first), cell(i)); }
  NINES_TINY void put(RealRows rows, Int i, Real value) const { L::scatter(row(rows.first), cell(i), value); }
  NINES_TINY void put(IntRows rows, Int i, Int value) const { L::scatter(row(rows.first), cell(i), value); }

  NINES_TINY void count(Column column, Real value) const { add(RealRows{}, static_cast<Id>(column), value); }
  /// The walk's own sums: block 0 holds values, and block 1 + p their derivatives for parameter p.
  NINES_TINY RealRows sums(Id block = 0) const {
    return {static_cast<std::int32_t>(static_cast<Id>(Column::count) + block * job.sums_each)};
  }

  NINES_TINY Array<Int, 4> random_words(std::uint32_t step, std::uint32_t slot) const {
    return L::random_words({round.seed, step, slot, round.stream}, lane);
  }

 private:
  NINES_TINY std::int64_t stride() const {
#ifdef __CUDA_ARCH__
    return device_stride;
#else
    return L::kWidth;
#endif
  }
  NINES_TINY Scalar* row(Id index) const { return scratch + index * stride(); }
  NINES_TINY Int cell(Int index) const { return small_product(index, stride()) + L::numbered_from(0); }
};

}  // namespace nines::kernels
