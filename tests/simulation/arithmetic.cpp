// The instructions in which each lane works alone on its registers.
#include <algorithm>
#include <utility>

#include "types.h"

namespace {

template <class Formula, class Result, class... Sources, size_t... I>
void apply(Warp& warp, const Instruction& in, u32 lanes, std::index_sequence<I...>) {
    const u64* const sources[] = {warp[in.operands[I + 1]].lanes...};
    warp.write(in.operands[0], lanes, [&](int lane) {
        return Result::bits(Formula{}(Sources::read(sources[I][lane])...));
    });
}

template <class Result, class... Sources, class Formula>
void formula(const std::string& name, Formula) {
    define(name, [](Warp& warp, const Instruction& in, u32 lanes) {
        apply<Formula, Result, Sources...>(warp, in, lanes, std::index_sequence_for<Sources...>{});
    });
}

#define UNARY(op, value) formula<T, T>(op + T::name(), [](V a) { return value; })
#define BINARY(op, value) formula<T, T, T>(op + T::name(), [](V a, V b) { return value; })
#define TERNARY(op, value) formula<T, T, T, T>(op + T::name(), [](V a, V b, V c) { return value; })
#define COMPARE(op, value) \
    formula<U8, T, T>("setp." op + T::name(), [](V a, V b) { return value; })

template <class T, class V = typename T::Value>
void define_shared_by_numbers() {
    BINARY("add", a + b), BINARY("sub", a - b), UNARY("neg", -a);
    COMPARE("eq", a == b), COMPARE("ne", a < b || a > b), COMPARE("lt", a < b);
    COMPARE("le", a <= b), COMPARE("gt", a > b), COMPARE("ge", a >= b);
}

template <class T, class V = typename T::Value>
void define_integer() {
    constexpr bool IS_SIGNED = std::is_signed_v<V>;
    using Long = std::conditional_t<IS_SIGNED, i64, u64>;
    using Huge = std::conditional_t<IS_SIGNED, __int128, unsigned __int128>;
    using Product = std::conditional_t<T::BITS == 64, Huge, Long>;
    define_shared_by_numbers<T>();
    BINARY("mul.lo", (u64)a * b), TERNARY("mad.lo", (u64)a * b + c);
    BINARY("mul.hi", (Product)a * b >> T::BITS), TERNARY("mad.hi", ((Product)a * b >> T::BITS) + c);
    BINARY("div", b == 0 ? -1 : IS_SIGNED && b == (V)-1 ? -a : a / b);
    BINARY("rem", b == 0 ? -1 : IS_SIGNED && b == (V)-1 ? 0 : a % b);
    BINARY("min", std::min(a, b)), BINARY("max", std::max(a, b)), UNARY("abs", a < 0 ? -a : a);
    formula<T, T, U32>("shr" + T::name(), [](V a, u32 by) {
        return by < T::BITS ? a >> by : IS_SIGNED ? a >> (T::BITS - 1) : 0;
    });
    formula<T, T, U8, U8>("bfe" + T::name(), [](V a, int start, int length) -> Long {
        length = std::min(length, T::BITS - start);
        return length > 0 ? (Long)((u64)a >> start << (64 - length)) >> (64 - length) : 0;
    });
    if constexpr (T::BITS < 64) {
        formula<U64, T, T>("mul.wide" + T::name(), [](V a, V b) { return (Long)a * b; });
        formula<U64, T, T, U64>("mad.wide" + T::name(),
                                [](V a, V b, u64 c) { return (Long)a * b + c; });
    }
}

int leading_zeros(u64 value) { return value ? __builtin_clzll(value) : 64; }

template <class T, class V = typename T::Value>
void define_bits() {
    BINARY("and", a & b), BINARY("or", a | b), BINARY("xor", a ^ b);
    UNARY("not", ~a), UNARY("mov", a);
    UNARY("popc", __builtin_popcountll(a)), UNARY("clz", leading_zeros(a) - (64 - T::BITS));
    UNARY("bfind", 63 - leading_zeros(a));
    UNARY("bfind.shiftamt", a ? leading_zeros(a) - (64 - T::BITS) : -1);
    formula<T, T, T, U8>("selp" + T::name(), [](V a, V b, int first) { return first & 1 ? a : b; });
    formula<T, T, U32>("shl" + T::name(), [](V a, u32 by) { return by < T::BITS ? a << by : 0; });
    formula<T, T>("brev" + T::name(), [](V a) {
        V reversed = 0;
        for (int bit = 0; bit < T::BITS; ++bit) reversed = reversed << 1 | (a >> bit & 1);
        return reversed;
    });
    formula<T, T, T, U8, U8>("bfi" + T::name(), [](u64 field, u64 base, int start, int length) {
        const u64 mask = start > 63 ? 0 : (length > 63 ? ~0ull : (1ull << length) - 1) << start;
        return (base & ~mask) | (field << (start & 63) & mask);
    });
}

template <class T, class V = typename T::Value>
void define_float() {
    define_shared_by_numbers<T>();
    BINARY("mul", a * b), BINARY("div", a / b), TERNARY("fma", std::fma(a, b, c));
    BINARY("min", std::fmin(a, b)), BINARY("max", std::fmax(a, b)), UNARY("abs", std::fabs(a));
    UNARY("sqrt", std::sqrt(a)), UNARY("rsqrt", 1 / std::sqrt(a)), UNARY("rcp", 1 / a);
    UNARY("ex2", std::exp2(a)), UNARY("lg2", std::log2(a));
    BINARY("copysign", std::copysign(b, a)), UNARY("sat", std::fmin(std::fmax(a, 0), 1));
    UNARY("rni", std::rint(a)), UNARY("rzi", std::trunc(a));
    UNARY("rmi", std::floor(a)), UNARY("rpi", std::ceil(a));
    COMPARE("equ", !(a < b || a > b)), COMPARE("neu", a != b), COMPARE("ltu", !(a >= b));
    COMPARE("leu", !(a > b)), COMPARE("gtu", !(a <= b)), COMPARE("geu", !(a < b));
    COMPARE("nan", a != a || b != b), COMPARE("num", a == a && b == b);
    formula<U8, T>("testp.finite" + T::name(), [](V a) { return std::isfinite(a); });
    formula<U8, T>("testp.infinite" + T::name(), [](V a) { return std::isinf(a); });
}

template <class To, class From>
void define_conversion() {
    using V = typename To::Value;
    using Limits = std::numeric_limits<V>;
    formula<To, From>("cvt" + To::name() + From::name(), [](typename From::Value a) -> V {
        if constexpr (To::IS_INTEGER && !From::IS_INTEGER) {
            if (a != a) return From::BITS == 64 || To::BITS == 64 ? 1ull << (To::BITS - 1) : 0;
            if (a <= (double)Limits::min()) return Limits::min();
            if (a >= (double)Limits::max()) return Limits::max();
        }
        return (V)a;
    });
}

// The video instructions, which treat a word as several small numbers.
template <int BITS, class Combine>
void define_by_fields(const std::string& name, Combine) {
    formula<U32, U32, U32>(name, [](u32 a, u32 b) {
        constexpr u32 FIELD = (1u << BITS) - 1;
        u32 fields = 0;
        for (int at = 0; at < 32; at += BITS)
            fields |= (u32)Combine{}(a >> at & FIELD, b >> at & FIELD) << at;
        return fields;
    });
}

float rounded_toward(float goal, double exact) {
    const float nearest = exact;
    const bool is_past = exact < goal ? nearest < exact : nearest > exact;
    return is_past ? std::nextafter(nearest, goal) : nearest;
}

void define_words() {
    using T = U32;
    using V = u32;
    TERNARY("shf.l.wrap", ((u64)b << 32 | a) << c % 32 >> 32);
    TERNARY("shf.r.wrap", ((u64)b << 32 | a) >> c % 32);
    formula<T, T, T, T>("prmt.u32", [](u64 a, u64 b, u32 choices) {
        u32 word = 0;
        for (int at = 0; at < 32; at += 8, choices >>= 4) {
            const int8_t byte = (b << 32 | a) >> 8 * (choices & 7);
            word |= (u32)(uint8_t)(choices & 8 ? byte >> 7 : byte) << at;
        }
        return word;
    });
    const auto larger = [](u32 a, u32 b) { return std::max(a, b); };
    const auto differs = [](u32 a, u32 b) { return a != b; };
    define_by_fields<8>("vmax4.u32.u32.u32", larger);
    define_by_fields<16>("vmax2.u32.u32.u32", larger);
    define_by_fields<8>("vset4.u32.u32.ne", differs);
    define_by_fields<16>("vset2.u32.u32.ne", differs);
    formula<Z32, Z32, Z32, Z32>("fma.rm.z32", [](double a, double b, double c) {
        return rounded_toward(-INFINITY, a * b + c);
    });
    formula<Z32, Z32, Z32>("add.rz.z32", [](double a, double b) { return rounded_toward(0, a + b); });
}

[[gnu::constructor]] void define_arithmetic() {
    each_integer([](auto type) { define_integer<decltype(type)>(); });
    each_float([](auto type) { define_float<decltype(type)>(); });
    define_bits<U16>(), define_bits<U32>(), define_bits<U64>(), define_words();
    const auto each_type = [](auto visit) {
        each_stored_integer(visit), each_float(visit), visit(F16{});
    };
    each_type([&](auto to) {
        each_type([](auto from) { define_conversion<decltype(to), decltype(from)>(); });
    });
}

}  // namespace
