// The lane type of the `cpu` back end: Highway vectors behind the operations of one_lane.hpp.
// Each source file that includes this is compiled for one target.
#pragma once

#include <hwy/highway.h>

#include "kernels/lanes/one_lane.hpp"

namespace nines::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;

/// One mask type serves the reals and the integers of a width.
template <class Real>
struct Flags {
  hn::Mask<Tag<Real>> bits;

  friend NINES_TINY Flags operator&&(Flags a, Flags b) { return {hn::And(a.bits, b.bits)}; }
  friend NINES_TINY Flags operator||(Flags a, Flags b) { return {hn::Or(a.bits, b.bits)}; }
  friend NINES_TINY Flags operator!(Flags a) { return {hn::Not(a.bits)}; }
  friend NINES_TINY bool any(Flags a) { return !hn::AllFalse(Tag<Real>(), a.bits); }
};

template <class T>
struct Pack {
  using Real = std::conditional_t<sizeof(T) == 8, double, float>;
  using Mask = Flags<Real>;

  hn::Vec<Tag<T>> lanes;

  Pack() = default;
  NINES_TINY Pack(hn::Vec<Tag<T>> vector) : lanes(vector) {}  // NOLINT(*-explicit-*)
  template <Plain Number>
    requires(std::floating_point<Number> == std::floating_point<T>)
  NINES_TINY Pack(Number value) : lanes(hn::Set(Tag<T>(), static_cast<T>(value))) {}  // NOLINT(*-explicit-*)

  friend NINES_TINY Pack operator+(Pack a, Pack b) { return hn::Add(a.lanes, b.lanes); }
  friend NINES_TINY Pack operator-(Pack a, Pack b) { return hn::Sub(a.lanes, b.lanes); }
  friend NINES_TINY Pack operator*(Pack a, Pack b) { return hn::Mul(a.lanes, b.lanes); }
  friend NINES_TINY Pack operator/(Pack a, Pack b) { return hn::Div(a.lanes, b.lanes); }
  friend NINES_TINY Pack operator&(Pack a, Pack b) { return hn::And(a.lanes, b.lanes); }
  friend NINES_TINY Pack operator|(Pack a, Pack b) { return hn::Or(a.lanes, b.lanes); }
  friend NINES_TINY Pack operator^(Pack a, Pack b) { return hn::Xor(a.lanes, b.lanes); }
  friend NINES_TINY Pack operator<<(Pack a, Pack bits) { return hn::Shl(a.lanes, bits.lanes); }
  friend NINES_TINY Pack operator<<(Pack a, int bits) { return hn::ShiftLeftSame(a.lanes, bits); }
  /// Of values that are not negative.
  friend NINES_TINY Pack operator>>(Pack a, int bits) {
    return hn::BitCast(Tag<T>(), hn::ShiftRightSame(hn::BitCast(Tag<hwy::MakeUnsigned<T>>(), a.lanes), bits));
  }

  friend NINES_TINY Mask operator==(Pack a, Pack b) { return flags(hn::Eq(a.lanes, b.lanes)); }
  friend NINES_TINY Mask operator!=(Pack a, Pack b) { return !(a == b); }
  friend NINES_TINY Mask operator<(Pack a, Pack b) { return flags(hn::Lt(a.lanes, b.lanes)); }
  friend NINES_TINY Mask operator>(Pack a, Pack b) { return b < a; }
  friend NINES_TINY Mask operator>=(Pack a, Pack b) { return b <= a; }
  friend NINES_TINY Mask operator<=(Pack a, Pack b) {
    if constexpr (std::floating_point<T>) {
      return flags(hn::Le(a.lanes, b.lanes));
    } else {
      return !(b < a);
    }
  }

  friend NINES_TINY Pack lesser(Pack a, Pack b) { return choose(a < b, a, b); }
  friend NINES_TINY Pack greater(Pack a, Pack b) { return choose(a > b, a, b); }

  NINES_TINY static Pack choose(Mask mask, Pack yes, Pack no) {
    return hn::IfThenElse(hn::RebindMask(Tag<T>(), mask.bits), yes.lanes, no.lanes);
  }
  NINES_TINY static Mask flags(hn::Mask<Tag<T>> mask) { return {hn::RebindMask(Tag<Real>(), mask)}; }
  template <class To>
  NINES_TINY Pack<To> as() const { return hn::BitCast(Tag<To>(), lanes); }
};

using Doubles = Pack<double>;
using Longs = Pack<std::int64_t>;
using Floats = Pack<float>;
using Words = Pack<std::uint32_t>;

NINES_TINY Doubles select(Flags<double> mask, Doubles yes, Doubles no) { return Doubles::choose(mask, yes, no); }
NINES_TINY Longs select(Flags<double> mask, Longs yes, Longs no) { return Longs::choose(mask, yes, no); }
NINES_TINY Floats select(Flags<float> mask, Floats yes, Floats no) { return Floats::choose(mask, yes, no); }
NINES_TINY Words select(Flags<float> mask, Words yes, Words no) { return Words::choose(mask, yes, no); }

NINES_TINY std::int64_t highest(Longs value) { return hn::GetLane(hn::MaxOfLanes(Tag<std::int64_t>(), value.lanes)); }

NINES_TINY Longs as_bits(Doubles value) { return value.as<std::int64_t>(); }
NINES_TINY Doubles from_bits(Longs bits) { return bits.as<double>(); }
// Adding 2^52 lines a double's bits up with the integer's. Only AVX-512 converts them directly.
NINES_TINY Doubles to_real(Longs value) { return from_bits(value | as_bits(0x1p52)) - 0x1p52; }
NINES_TINY Longs to_int(Doubles value) { return as_bits(Doubles(hn::Floor(value.lanes)) + 0x1p52) - as_bits(0x1p52); }
NINES_TINY Floats to_real(Words value) { return hn::ConvertTo(Tag<float>(), value.as<std::int32_t>().lanes); }
NINES_TINY Words to_int(Floats value) {
  return hn::BitCast(Tag<std::uint32_t>(), hn::ConvertTo(Tag<std::int32_t>(), value.lanes));
}
NINES_TINY Longs small_product(Longs a, Longs b) {
  return hn::BitCast(Tag<std::int64_t>(), hn::MulEven(a.as<std::uint32_t>().lanes, b.as<std::uint32_t>().lanes));
}

/// PhiloxWord for a vector.
struct PhiloxWords {
  Longs bits;
  NINES_TINY PhiloxWords times(std::uint32_t factor) const { return {small_product(bits, factor)}; }
  NINES_TINY PhiloxWords high() const { return {bits >> 32}; }
  NINES_TINY PhiloxWords mixed(PhiloxWords other, std::uint32_t key) const {
    return {Words(hn::Xor3(bits.as<std::uint32_t>().lanes, other.bits.as<std::uint32_t>().lanes, Words(key).lanes))
                .as<std::int64_t>()};
  }
};

template <std::floating_point T>
struct VectorLanes {
  using Scalar = T;
  using Real = Pack<T>;
  using Int = Pack<IntLike<T>>;
  using Mask = Flags<T>;
  static constexpr int kWidth = static_cast<int>(hn::MaxLanes(Tag<T>()));

  NINES_TINY static Mask all() { return Int(0) == Int(0); }
  NINES_TINY static Int numbered_from(std::uint32_t first) {
    static constexpr Array<IntLike<T>, 16> kNumbers{{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};
    return Int(hn::LoadU(Tag<IntLike<T>>(), kNumbers.items)) + first;
  }
  NINES_TINY static Real load(const T* cells) { return hn::Load(Tag<T>(), cells); }
  NINES_TINY static Int load_int(const T* cells) { return load(cells).template as<IntLike<T>>(); }
  NINES_TINY static void store(T* cells, Real value) { hn::Store(value.lanes, Tag<T>(), cells); }
  NINES_TINY static void store(T* cells, Int value) { store(cells, value.template as<T>()); }
  NINES_TINY static void scatter(T* cells, Int index, Real value) {
    hn::ScatterIndex(value.lanes, Tag<T>(), cells, signed_lanes(index));
  }
  NINES_TINY static void scatter(T* cells, Int index, Int value) { scatter(cells, index, value.template as<T>()); }
  NINES_TINY static Int gather_int(const T* cells, Int index) { return gather(cells, index).template as<IntLike<T>>(); }

  template <class Item>
  NINES_TINY static Pack<Item> gather(const Item* items, Int index) {
    return hn::GatherIndex(Tag<Item>(), items, signed_lanes(index));
  }

  template <class Item>
  NINES_TINY static Pack<Item> lookup(const Array<Item, 32>& items, Int index) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    // Highway 1.0 has no lookup in two vectors.
    const auto half = [&](int first) { return Pack<Item>(hn::Load(Tag<Item>(), items.items + first)).template as<float>(); };
    const Floats found(hn::Vec<Tag<float>>{_mm512_permutex2var_ps(half(0).lanes.raw, index.lanes.raw, half(16).lanes.raw)});
    return found.as<Item>();
#else
    return gather(items.items, index);
#endif
  }

  NINES_TINY static Array<Int, 4> random_words(const Counter& at, Int lane) {
    const auto rounds = [&](Longs lanes) {
      return philox_rounds<PhiloxWords>({{{at.step}, {at.slot}, {lanes}, {at.stream}}}, at.seed);
    };
    const auto even = rounds(lane.template as<std::int64_t>());
    if constexpr (sizeof(T) == 8) {
      const Longs low = 0xFFFFFFFF;
      return {{even[0].bits & low, even[1].bits & low, even[2].bits & low, even[3].bits & low}};
    } else {
      const auto odd = rounds(lane.template as<std::int64_t>() >> 32);
      const auto join = [&](int i) -> Words {
        return hn::OddEven((odd[i].bits << 32).template as<std::uint32_t>().lanes, even[i].bits.template as<std::uint32_t>().lanes);
      };
      return {{join(0), join(1), join(2), join(3)}};
    }
  }

 private:
  NINES_TINY static auto signed_lanes(Int index) { return index.template as<hwy::MakeSigned<T>>().lanes; }
};

}  // namespace nines::kernels::HWY_NAMESPACE
