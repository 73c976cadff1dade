// A walk's view of the world: its parameters, the tables, its lanes' own rows, and their random numbers.
#pragma once

#include <cstddef>

#include "kernels/lanes/math.hpp"
#include "kernels/lanes/shape.hpp"

namespace nines::kernels {

inline constexpr int kWarp = 32;

/// It is also the context of every base of `Params`.
template <class L, class Params = Shape>
struct Context : Context<L, typename Params::Base> {
  NINES_TINY Context(const Params& given, const std::byte* block, typename L::Scalar* rows, Round when,
                     typename L::Int number)
      : Context<L, typename Params::Base>(given, block, rows, when, number) {}

  NINES_TINY const Params& params() const { return static_cast<const Params&>(this->shape); }
};

template <class Lanes>
struct Context<Lanes, Shape> {
  using L = Lanes;
  using Scalar = typename L::Scalar;
  using Real = typename L::Real;
  using Int = typename L::Int;

  NINES_TINY Context(const Shape& given, const std::byte* block, Scalar* rows, Round when, Int number)
      : shape(given), tables(block), scratch(rows), round(when), lane(number) {}

  /// From one row to the next. On a GPU the cells of a warp's threads adjoin, as those of a vector's lanes do.
#ifdef __CUDA_ARCH__
  static constexpr int kStride = kWarp;
#else
  static constexpr int kStride = L::kWidth;
#endif

  const Shape& shape;
  const std::byte* tables;
  Scalar* scratch;
  Round round;
  Int lane;

  template <class Item>
  NINES_TINY const Item* items(Table<Item> table) const {
    return reinterpret_cast<const Item*>(tables + table.offset);
  }
  /// The same item for all lanes.
  template <class Item>
  NINES_TINY const Item& item(Table<Item> table, Id index) const {
    NINES_EXPECT(index >= 0 && index < greater(table.size, 1));
    return items(table)[narrow(index)];
  }
  template <class Item, class Other>
    requires(!std::is_same_v<Item, Other>)
  void item(Table<Item> table, Ref<Other> index) const = delete;
  /// Each lane's own item.
  template <class Item>
  NINES_TINY auto gather(Table<Item> table, Int index) const {
    return table.size <= kSmallTable ? L::lookup(items(table), index, table.size) : L::gather(items(table), index);
  }
  template <class Item, class Field>
  NINES_TINY auto gather(Table<Item> table, Int index, Field Item::* field) const {
    const Field* const first = &(items(table)->*field);
    if (L::kWidth == 1 || table.size > kSmallTable)
      return L::gather(first, small_product(index, Id{sizeof(Item) / sizeof(Field)}));
    const auto column = first - reinterpret_cast<const Field*>(items(table));
    return L::lookup(reinterpret_cast<const Field*>(tables + table.columns) + column * kSmallTable, index, table.size);
  }

  // The same row in all lanes.
  NINES_TINY Real get(RealRows rows, Id i) const { return L::load(row(rows.first + i)); }
  NINES_TINY Int get(IntRows rows, Id i) const { return L::load_int(row(rows.first + i)); }
  NINES_TINY void set(RealRows rows, Id i, Real value) const { L::store(row(rows.first + i), value); }
  NINES_TINY void set(IntRows rows, Id i, Int value) const { L::store(row(rows.first + i), value); }
  NINES_TINY void add(RealRows rows, Id i, Real value) const { set(rows, i, get(rows, i) + value); }

  // Each lane's own row, which is below `end`. A vector visits a few rows faster than it gathers or scatters.
  template <class Rows>
  NINES_TINY auto pick(Rows rows, Int i, [[maybe_unused]] Id end) const {
    if constexpr (L::kWidth > 1) {
      if (end <= kFewRows) {
        auto value = get(rows, 0);
        for (Id k = 1; k < end; ++k) value = select(i == k, get(rows, k), value);
        return value;
      }
    }
    return gather_row(rows, i);
  }
  template <class Rows, class Value>
  NINES_TINY void put(Rows rows, Int i, [[maybe_unused]] Id end, Value value) const {
    if constexpr (L::kWidth > 1) {
      if (end <= kFewRows) {
        for (Id k = 0; k < end; ++k) set(rows, k, select(i == k, value, get(rows, k)));
        return;
      }
    }
    L::scatter(row(rows.first), cell(i), decltype(get(rows, 0))(value));
  }

  NINES_TINY void count(Column column, Real value) const { add(RealRows{}, static_cast<Id>(column), value); }
  /// The walk's own sums: block 0 holds values, and block 1 + p their derivatives for parameter p.
  NINES_TINY RealRows sums(Id block = 0) const {
    return {static_cast<std::int32_t>(static_cast<Id>(Column::count) + block * shape.sums_each)};
  }

  NINES_TINY Array<Int, 4> random_words(std::uint32_t step, std::uint32_t slot) const {
    return L::random_words({round.seed, step, slot, round.stream}, lane);
  }

 private:
  static constexpr Id kFewRows = 16;

  NINES_TINY Real gather_row(RealRows rows, Int i) const { return L::gather(row(rows.first), cell(i)); }
  NINES_TINY Int gather_row(IntRows rows, Int i) const { return L::gather_int(row(rows.first), cell(i)); }
  /// A GPU multiplies 32 bits in one instruction, and 64 in four.
  NINES_TINY static auto narrow(Id index) {
#ifdef __CUDA_ARCH__
    return std::size_t{static_cast<std::uint32_t>(index)};
#else
    return index;
#endif
  }
  NINES_TINY Scalar* row(Id index) const {
    NINES_EXPECT(index >= 0 && index <= shape.rows);
    return scratch + narrow(index) * kStride;
  }
  NINES_TINY Int cell(Int index) const {
    if constexpr (sizeof(Scalar) == sizeof(float)) {
      return index * Int(kStride) + L::numbered_from(0);
    } else {
      return small_product(index, Id{kStride}) + L::numbered_from(0);
    }
  }
};

}  // namespace nines::kernels
