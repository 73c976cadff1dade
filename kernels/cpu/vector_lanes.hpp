// The lane type of the `cpu` back end: Highway vectors behind the operations of one_lane.hpp.
// Each source file that includes this is compiled for one target.
#pragma once

#include <hwy/highway.h>

#include "kernels/lanes/one_lane.hpp"

namespace nines::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <class T>
using Tag = hn::ScalableTag<T>;

/// One mask type serves the reals and the integers of a width. Like a pack it says that it starts at zero, since
/// Highway's own constructors for NEON leave a vector undefined even in a walk that is value-initialised.
template <class Real>
struct Flags {
  hn::Mask<Tag<Real>> first = hn::MaskFromVec(hn::Zero(Tag<Real>())), second = first;

  friend NINES_TINY Flags operator&&(Flags a, Flags b) {
    return {hn::And(a.first, b.first), hn::And(a.second, b.second)};
  }
  friend NINES_TINY Flags operator||(Flags a, Flags b) {
    return {hn::Or(a.first, b.first), hn::Or(a.second, b.second)};
  }
  friend NINES_TINY Flags operator!(Flags a) { return {hn::Not(a.first), hn::Not(a.second)}; }
  friend NINES_TINY bool perhaps(Flags /*mask*/) { return true; }
  friend NINES_TINY bool any(Flags a) { return !hn::AllFalse(Tag<Real>(), hn::Or(a.first, a.second)); }
};

/// A step is one long chain of dependent operations, so each value is two vectors, whose chains overlap.
template <class T>
struct Pack {
  using Real = std::conditional_t<sizeof(T) == 8, double, float>;
  using Mask = Flags<Real>;
  using Half = hn::Vec<Tag<T>>;
  static constexpr int kHalf = static_cast<int>(hn::MaxLanes(Tag<T>()));

  Half first = hn::Zero(Tag<T>()), second = first;

  Pack() = default;
  NINES_TINY Pack(Half one, Half other) : first(one), second(other) {}
  template <Plain Number>
    requires(std::floating_point<Number> == std::floating_point<T>)
  NINES_TINY Pack(Number value)  // NOLINT(*-explicit-*)
      : first(hn::Set(Tag<T>(), static_cast<T>(value))), second(first) {}

  friend NINES_TINY Pack operator+(Pack a, Pack b) { return {hn::Add(a.first, b.first), hn::Add(a.second, b.second)}; }
  friend NINES_TINY Pack operator-(Pack a, Pack b) { return {hn::Sub(a.first, b.first), hn::Sub(a.second, b.second)}; }
  friend NINES_TINY Pack operator*(Pack a, Pack b) { return {hn::Mul(a.first, b.first), hn::Mul(a.second, b.second)}; }
  friend NINES_TINY Pack operator/(Pack a, Pack b) { return {hn::Div(a.first, b.first), hn::Div(a.second, b.second)}; }
  friend NINES_TINY Pack operator&(Pack a, Pack b) { return {hn::And(a.first, b.first), hn::And(a.second, b.second)}; }
  friend NINES_TINY Pack operator|(Pack a, Pack b) { return {hn::Or(a.first, b.first), hn::Or(a.second, b.second)}; }
  friend NINES_TINY Pack operator^(Pack a, Pack b) { return {hn::Xor(a.first, b.first), hn::Xor(a.second, b.second)}; }
  friend NINES_TINY Pack operator<<(Pack a, Pack b) { return {hn::Shl(a.first, b.first), hn::Shl(a.second, b.second)}; }
  friend NINES_TINY Pack operator<<(Pack a, int bits) {
    return {hn::ShiftLeftSame(a.first, bits), hn::ShiftLeftSame(a.second, bits)};
  }
  friend NINES_TINY Pack operator>>(Pack a, Pack b) { return {hn::Shr(a.first, b.first), hn::Shr(a.second, b.second)}; }
  /// Of values that are not negative.
  friend NINES_TINY Pack operator>>(Pack a, int bits) {
    using Unsigned = Pack<hwy::MakeUnsigned<T>>;
    const Unsigned bare = a.as<hwy::MakeUnsigned<T>>();
    return Unsigned(hn::ShiftRightSame(bare.first, bits), hn::ShiftRightSame(bare.second, bits)).template as<T>();
  }

  friend NINES_TINY Mask operator==(Pack a, Pack b) {
    return flags(hn::Eq(a.first, b.first), hn::Eq(a.second, b.second));
  }
  friend NINES_TINY Mask operator!=(Pack a, Pack b) {
    return flags(hn::Ne(a.first, b.first), hn::Ne(a.second, b.second));
  }
  friend NINES_TINY Mask operator<(Pack a, Pack b) {
    return flags(hn::Lt(a.first, b.first), hn::Lt(a.second, b.second));
  }
  friend NINES_TINY Mask operator>(Pack a, Pack b) { return b < a; }
  friend NINES_TINY Mask operator>=(Pack a, Pack b) { return b <= a; }
  friend NINES_TINY Mask operator<=(Pack a, Pack b) {
    if constexpr (std::floating_point<T>) {
      return flags(hn::Le(a.first, b.first), hn::Le(a.second, b.second));
    } else {
      return !(b < a);
    }
  }

  // On x86 these treat NaN and signed zeros exactly as one lane does.
  friend NINES_TINY Pack lesser(Pack a, Pack b) {
    return HWY_ARCH_X86 ? Pack(hn::Min(a.first, b.first), hn::Min(a.second, b.second)) : choose(a < b, a, b);
  }
  friend NINES_TINY Pack greater(Pack a, Pack b) {
    return HWY_ARCH_X86 ? Pack(hn::Max(a.first, b.first), hn::Max(a.second, b.second)) : choose(a > b, a, b);
  }

  NINES_TINY static Pack choose(Mask mask, Pack yes, Pack no) {
    // Without mask registers, g++ tests the mask's bytes again before each blend of integers.
    if constexpr (HWY_TARGET > HWY_AVX3 && !std::floating_point<T>) {
      return Pack<Real>::choose(mask, yes.as<Real>(), no.as<Real>()).template as<T>();
    }
    return {hn::IfThenElse(hn::RebindMask(Tag<T>(), mask.first), yes.first, no.first),
            hn::IfThenElse(hn::RebindMask(Tag<T>(), mask.second), yes.second, no.second)};
  }
  NINES_TINY static Mask flags(hn::Mask<Tag<T>> one, hn::Mask<Tag<T>> other) {
    return {hn::RebindMask(Tag<Real>(), one), hn::RebindMask(Tag<Real>(), other)};
  }
  NINES_TINY static Pack load(const T* cells) {
    return {hn::LoadU(Tag<T>(), cells), hn::LoadU(Tag<T>(), cells + kHalf)};
  }
  template <class To>
  NINES_TINY Pack<To> as() const {
    return {hn::BitCast(Tag<To>(), first), hn::BitCast(Tag<To>(), second)};
  }
};

using Doubles = Pack<double>;
using Longs = Pack<std::int64_t>;
using Floats = Pack<float>;
using Words = Pack<std::uint32_t>;

NINES_TINY Doubles select(Flags<double> mask, Doubles yes, Doubles no) { return Doubles::choose(mask, yes, no); }
NINES_TINY Longs select(Flags<double> mask, Longs yes, Longs no) { return Longs::choose(mask, yes, no); }
NINES_TINY Floats select(Flags<float> mask, Floats yes, Floats no) { return Floats::choose(mask, yes, no); }
NINES_TINY Words select(Flags<float> mask, Words yes, Words no) { return Words::choose(mask, yes, no); }

NINES_TINY std::int64_t highest(Longs value) {
  return hn::GetLane(hn::MaxOfLanes(Tag<std::int64_t>(), hn::Max(value.first, value.second)));
}

NINES_TINY std::uint32_t highest(Words value) {
  return hn::GetLane(hn::MaxOfLanes(Tag<std::uint32_t>(), hn::Max(value.first, value.second)));
}

NINES_TINY Longs as_bits(Doubles value) { return value.as<std::int64_t>(); }
NINES_TINY Words as_bits(Floats value) { return value.as<std::uint32_t>(); }
NINES_TINY Doubles from_bits(Longs bits) { return bits.as<double>(); }
NINES_TINY Floats from_bits(Words bits) { return bits.as<float>(); }

template <class To, class From>
NINES_TINY Pack<To> converted(Pack<From> value) {
  return {hn::ConvertTo(Tag<To>(), value.first), hn::ConvertTo(Tag<To>(), value.second)};
}
NINES_TINY Floats to_real(Words value) { return converted<float>(value.as<std::int32_t>()); }
NINES_TINY Words to_int(Floats value) {
#if HWY_ARCH_X86  // Highway's conversion also guards against overflow, at five times the cost
  using Whole [[gnu::vector_size(sizeof(Floats::Half))]] = std::int32_t;
  using Raw = decltype(Words::Half::raw);
  return {{reinterpret_cast<Raw>(__builtin_convertvector(value.first.raw, Whole))},
          {reinterpret_cast<Raw>(__builtin_convertvector(value.second.raw, Whole))}};
#else
  return converted<std::int32_t>(value).as<std::uint32_t>();
#endif
}
// Adding 2^52 lines a double's bits up with the integer's. Only AVX-512 converts them directly.
NINES_TINY Doubles to_real(Longs value) { return from_bits(value | as_bits(Doubles(0x1p52))) - 0x1p52; }
NINES_TINY Longs to_int(Doubles value) {
  return as_bits(Doubles(hn::Floor(value.first), hn::Floor(value.second)) + 0x1p52) ^ as_bits(Doubles(0x1p52));
}

NINES_TINY Longs small_product(Longs a, Longs b) {
  const Words x = a.as<std::uint32_t>();
  const Words y = b.as<std::uint32_t>();
  return Pack<std::uint64_t>(hn::MulEven(x.first, y.first), hn::MulEven(x.second, y.second)).as<std::int64_t>();
}

/// PhiloxWord for a vector.
struct PhiloxWords {
  Longs bits;
  NINES_TINY PhiloxWords times(std::uint32_t factor) const {
    return {small_product(bits, Words(factor).as<std::int64_t>())};
  }
  NINES_TINY PhiloxWords high() const { return {bits >> 32}; }
  NINES_TINY PhiloxWords mixed(PhiloxWords other, std::uint32_t key) const {
    const Longs keys = Words(key).as<std::int64_t>();
    return {
        {hn::Xor3(bits.first, other.bits.first, keys.first), hn::Xor3(bits.second, other.bits.second, keys.second)}};
  }
};

template <std::floating_point T>
struct VectorLanes {
  using Scalar = T;
  using Real = Pack<T>;
  using Int = Pack<IntLike<T>>;
  using Mask = Flags<T>;
  static constexpr int kWidth = 2 * Real::kHalf;

  NINES_TINY static Mask all() { return Int(0) == Int(0); }
  NINES_TINY static Int numbered_from(std::uint32_t first) {
    return Int(hn::Iota(Tag<IntLike<T>>(), 0), hn::Iota(Tag<IntLike<T>>(), Real::kHalf)) + first;
  }
  NINES_TINY static Real load(const T* cells) { return Real::load(cells); }
  NINES_TINY static Int load_int(const T* cells) { return load(cells).template as<IntLike<T>>(); }
  NINES_TINY static void store(T* cells, Real value) {
    hn::Store(value.first, Tag<T>(), cells);
    hn::Store(value.second, Tag<T>(), cells + Real::kHalf);
  }
  NINES_TINY static void store(T* cells, Int value) { store(cells, value.template as<T>()); }
  NINES_TINY static void scatter(T* cells, Int index, Real value) {
    hn::ScatterIndex(value.first, Tag<T>(), cells, signed_lanes(index).first);
    hn::ScatterIndex(value.second, Tag<T>(), cells, signed_lanes(index).second);
  }
  NINES_TINY static void scatter(T* cells, Int index, Int value) { scatter(cells, index, value.template as<T>()); }
  NINES_TINY static Int gather_int(const T* cells, Int index) { return gather(cells, index).template as<IntLike<T>>(); }

  template <class Item>
  NINES_TINY static Pack<Item> gather(const Item* items, Int index) {
    return {hn::GatherIndex(Tag<Item>(), items, signed_lanes(index).first),
            hn::GatherIndex(Tag<Item>(), items, signed_lanes(index).second)};
  }

  template <class Item>
  NINES_TINY static Pack<Item> lookup(const Item* items, Int index, int size = kSmallTable) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    const Pack<Item> low = in_two_vectors(items, index);
    if (size <= kWidth) return low;
    return Pack<Item>::choose(index < kWidth, low, in_two_vectors(items + kWidth, index));
#else
    constexpr int kHalf = Real::kHalf;
    if (size > 4 * kHalf) return gather(items, index);
    const Int place = index & (kHalf - 1);
    const auto in_vector = [&](int first) {
      const auto table = hn::LoadU(Tag<Item>(), items + first);
      return Pack<Item>(hn::TableLookupLanes(table, hn::IndicesFromVec(Tag<Item>(), place.first)),
                        hn::TableLookupLanes(table, hn::IndicesFromVec(Tag<Item>(), place.second)));
    };
    Pack<Item> found = in_vector(0);
    NINES_UNROLL
    for (int first = kHalf; first < 4 * kHalf; first += kHalf) {
      if (first < size) found = Pack<Item>::choose(signed_lanes(index) > first - 1, in_vector(first), found);
    }
    return found;
#endif
  }

  NINES_TINY static Array<Words, 4> lookup(const SmallRecords& table, Words index) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    const auto column = [&](int word) { return lookup(table.columns[word].items, index); };
    return {{column(0), column(1), column(2), column(3)}};
#else
    return load_record(table.records.items, index);
#endif
  }

  NINES_TINY static Array<Words, 4> load_record(const SmallRecords::Record* records, Words index) {
    const auto a = transposed(records, index.first);
    const auto b = transposed(records, index.second);
    return {{{a[0], b[0]}, {a[1], b[1]}, {a[2], b[2]}, {a[3], b[3]}}};
  }

  NINES_TINY static Mask is_below(Int a, Int b) { return signed_lanes(a) < signed_lanes(b); }

  template <class Visit>
  NINES_TINY static void for_each(Mask mask, const Visit& visit) {
    for (std::uint32_t left = bits_of(mask.first) | bits_of(mask.second) << Real::kHalf; left != 0; left &= left - 1)
      visit(__builtin_ctz(left));
  }
  template <class Value>
  NINES_TINY static Array<Value, kWidth> unpack(Pack<Value> value) {
    Array<Value, kWidth> values;
    hn::StoreU(value.first, Tag<Value>(), values.items);
    hn::StoreU(value.second, Tag<Value>(), values.items + Real::kHalf);
    return values;
  }
  template <class Value>
  NINES_TINY static Pack<Value> pack(const Array<Value, kWidth>& values) {
    return Pack<Value>::load(values.items);
  }
  template <class Visit>
  NINES_TINY static void share_loops(Mask mask, std::uint32_t /*turns*/, Int from, Int to, Real amount,
                                     const Visit& visit) {
    if (!any(mask)) return;
    const auto froms = unpack(from);
    const auto tos = unpack(to);
    const auto amounts = unpack(amount);
    for_each(mask, [&](int lane) { visit(froms[lane], tos[lane], amounts[lane], 0U, 1U); });
  }
  NINES_TINY static Int count_off(Mask mask, std::uint32_t* counter) {
    auto numbers = unpack(Int(0));
    for_each(mask, [&](int lane) { numbers[lane] = (*counter)++; });
    return pack(numbers);
  }

  NINES_TINY static Array<Int, 4> random_words(std::uint64_t seed, Int step, Int slot, Int lane, std::uint32_t stream) {
    const auto half = [&](int shift) __attribute__((always_inline)) {
      const auto wide = [&](Int words) { return PhiloxWords{words.template as<std::int64_t>() >> shift}; };
      return philox_rounds<PhiloxWords>({{wide(step), wide(slot), wide(lane), {stream}}}, seed);
    };
    const auto even = half(0);
    const auto odd = half(32);
    return {{joined(even[0], odd[0]), joined(even[1], odd[1]), joined(even[2], odd[2]), joined(even[3], odd[3])}};
  }
  NINES_TINY static Array<Int, 4> random_words(const Counter& at, Int lane) {
    const auto even = rounds(at, lane.template as<std::int64_t>());
    if constexpr (sizeof(T) == 8) {
      const Longs low = 0xFFFFFFFF;
      return {{even[0].bits & low, even[1].bits & low, even[2].bits & low, even[3].bits & low}};
    } else {
      const auto odd = rounds(at, lane.template as<std::int64_t>() >> 32);
      return {{joined(even[0], odd[0]), joined(even[1], odd[1]), joined(even[2], odd[2]), joined(even[3], odd[3])}};
    }
  }

 private:
  NINES_TINY static std::uint32_t bits_of(hn::Mask<Tag<T>> mask) {
    Array<std::uint8_t, 8> bytes{};
    hn::StoreMaskBits(Tag<T>(), mask, bytes.items);
    return bytes[0] | std::uint32_t{bytes[1]} << 8;
  }

  NINES_TINY static auto signed_lanes(Int index) { return index.template as<hwy::MakeSigned<T>>(); }

  NINES_TINY static Array<PhiloxWords, 4> rounds(const Counter& at, Longs lanes) {
    return philox_rounds<PhiloxWords>({{{at.step}, {at.slot}, {lanes}, {at.stream}}}, at.seed);
  }

  NINES_TINY static Words joined(PhiloxWords even, PhiloxWords odd) {
    const Words low = even.bits.as<std::uint32_t>();
    const Words high = (odd.bits << 32).as<std::uint32_t>();
    return {hn::OddEven(high.first, low.first), hn::OddEven(high.second, low.second)};
  }

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  /// Highway 1.0 has no lookup in two vectors.
  template <class Item>
  NINES_TINY static Pack<Item> in_two_vectors(const Item* items, Int index) {
    const Int table = Pack<Item>::load(items).template as<IntLike<T>>();
    if constexpr (sizeof(T) == 8) {
      return Int({_mm512_permutex2var_epi64(table.first.raw, index.first.raw, table.second.raw)},
                 {_mm512_permutex2var_epi64(table.first.raw, index.second.raw, table.second.raw)})
          .template as<Item>();
    } else {
      return Int({_mm512_permutex2var_epi32(table.first.raw, index.first.raw, table.second.raw)},
                 {_mm512_permutex2var_epi32(table.first.raw, index.second.raw, table.second.raw)})
          .template as<Item>();
    }
  }
#endif

  /// Loads each lane's record, and transposes them in blocks of 4 × 4, which is quicker than four gathers.
  NINES_TINY static Array<Words::Half, 4> transposed(const SmallRecords::Record* records, Words::Half index) {
    const Tag<std::uint32_t> tag;
    const Tag<std::uint64_t> pairs;
    Array<std::uint32_t, Words::kHalf> offsets;
    hn::StoreU(hn::ShiftLeft<2>(index), tag, offsets.items);
    asm("" : "+m"(offsets));  // or g++ takes the lanes out of the register, which is slower than loading them
    const auto record = [&](int lane) {
      return hn::Load(hn::Full128<std::uint32_t>(), records->items + offsets[lane]);
    };
    const auto row = [&](int lane) {
#if HWY_MAX_BYTES > 32
      const auto pair = [&](int first) {
        return hn::Combine(hn::Full256<std::uint32_t>(), record(first + 4), record(first));
      };
      return hn::Combine(tag, pair(lane + 8), pair(lane));
#elif HWY_MAX_BYTES > 16
      return hn::Combine(tag, record(lane + 4), record(lane));
#else
      return record(lane);
#endif
    };
    const auto low = [&](int lane) { return hn::BitCast(pairs, hn::InterleaveLower(tag, row(lane), row(lane + 1))); };
    const auto high = [&](int lane) { return hn::BitCast(pairs, hn::InterleaveUpper(tag, row(lane), row(lane + 1))); };
    return {{hn::BitCast(tag, hn::InterleaveLower(pairs, low(0), low(2))),
             hn::BitCast(tag, hn::InterleaveUpper(pairs, low(0), low(2))),
             hn::BitCast(tag, hn::InterleaveLower(pairs, high(0), high(2))),
             hn::BitCast(tag, hn::InterleaveUpper(pairs, high(0), high(2)))}};
  }
};

}  // namespace nines::kernels::HWY_NAMESPACE
