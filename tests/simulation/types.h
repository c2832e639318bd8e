// PTX's types: how each is named, and how it lies in a lane of a register.
#pragma once
#include <cmath>
#include <limits>
#include <type_traits>

#include "machine.h"

template <char KIND, class Native>
struct Type {
    using Value = Native;
    static constexpr int BITS = 8 * sizeof(Value);
    static constexpr bool IS_INTEGER = std::is_integral_v<Value>;
    using Bits = std::conditional_t<BITS == 64, u64, std::conditional_t<BITS == 32, u32, uint16_t>>;

    static std::string name() { return "." + (KIND + std::to_string(BITS)); }

    static Value read(u64 bits) {
        if constexpr (IS_INTEGER) return (Value)bits;
        else return __builtin_bit_cast(Value, flushed((Bits)bits));
    }

    static u64 bits(Value value) {
        if constexpr (IS_INTEGER) return value;
        else return flushed(__builtin_bit_cast(Bits, value));
    }

    static Bits flushed(Bits bits) {
        return KIND == 'z' && !(bits & 0x7F800000) ? bits & 0x80000000 : bits;
    }
};

using U8 = Type<'u', uint8_t>;
using U16 = Type<'u', uint16_t>;
using U32 = Type<'u', u32>;
using U64 = Type<'u', u64>;
using S8 = Type<'s', int8_t>;
using S16 = Type<'s', int16_t>;
using S32 = Type<'s', i32>;
using S64 = Type<'s', i64>;
using F16 = Type<'f', _Float16>;
using F32 = Type<'f', float>;
using Z32 = Type<'z', float>;  // .ftz.f32, which flushes subnormal numbers to zero
using F64 = Type<'f', double>;

template <class... Types>
struct Each {
    template <class Visit>
    void operator()(Visit visit) const {
        (visit(Types{}), ...);
    }
};

constexpr Each<U16, U32, U64, S16, S32, S64> each_integer;
constexpr Each<U8, U16, U32, U64, S8, S16, S32, S64> each_stored_integer;
constexpr Each<F32, Z32, F64> each_float;
