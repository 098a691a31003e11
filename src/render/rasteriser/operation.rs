//! The scalar operations that a shader comes down to. Every value is 32 bits, and true is all ones.

use std::f32::consts::{FRAC_PI_2, LN_2, PI, SQRT_2};

use crate::base::simd::truncated;

/// So many vertices or fragments are shaded together.
pub const LANES: usize = 64;
pub type Lanes = [u32; LANES];

pub const TRUE: u32 = u32::MAX;
pub const SIGN_BIT: u32 = 1 << 31;
const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: i32 = f32::MAX_EXP - 1;

/// What an operation's operands and result are read as.
trait Word {
    fn from_word(word: u32) -> Self;
    fn word(self) -> u32;
}

macro_rules! word {
    ($type:ty, $from:expr, $into:expr) => {
        impl Word for $type {
            #[inline(always)]
            fn from_word(word: u32) -> Self {
                $from(word)
            }

            #[inline(always)]
            fn word(self) -> u32 {
                $into(self)
            }
        }
    };
}

word!(f32, f32::from_bits, f32::to_bits);
word!(i32, u32::cast_signed, i32::cast_unsigned);
word!(u32, u32::from, u32::from);
word!(bool, |word| word != 0, |is| u32::from(is).wrapping_neg());

/// Defines each operation once, for one value and for all lanes.
macro_rules! operations {
    ($($name:ident($($operand:ident),+: $type:ty) => $result:expr,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Operation {
            $($name,)+
        }

        impl Operation {
            /// Operands past those that it takes are ignored.
            pub fn of(self, operands: [u32; 3]) -> u32 {
                match self {
                    $(Self::$name => {
                        let [$($operand,)+ ..] = operands;
                        $(let $operand = <$type>::from_word($operand);)+
                        $result.word()
                    })+
                }
            }

            #[inline(always)]
            pub fn of_lanes(self, first: &Lanes, second: &Lanes, third: &Lanes, results: &mut Lanes) {
                let operands = [first, second, third];
                match self {
                    $(Self::$name => {
                        let [$($operand,)+ ..] = operands;
                        let mut lane: usize = 0;
                        while lane < LANES {
                            $(let $operand = <$type>::from_word($operand[lane]);)+
                            results[lane] = $result.word();
                            lane += 1;
                        }
                    })+
                }
            }
        }
    };
}

operations! {
    Add(a, b: f32) => a + b,
    Subtract(a, b: f32) => a - b,
    Multiply(a, b: f32) => a * b,
    MultiplyAdd(a, b, c: f32) => a * b + c,
    Divide(a, b: f32) => a / b,
    Min(a, b: f32) => a.min(b),
    Max(a, b: f32) => a.max(b),
    Sqrt(a: f32) => a.sqrt(),
    Floor(a: f32) => a.floor(),
    Round(a: f32) => a.round_ties_even(),
    Exp2(a: f32) => exp2(a),
    Log2(a: f32) => log2(a),
    Acos(a: f32) => acos(a),
    Sin(a: f32) => a.sin(),
    Cos(a: f32) => a.cos(),
    Less(a, b: f32) => a < b,
    LessOrEqual(a, b: f32) => a <= b,
    Equal(a, b: f32) => a == b,
    ToSigned(a: f32) => truncated(a),
    ToUnsigned(a: f32) => a as u32,
    FromSigned(a: i32) => a as f32,
    FromUnsigned(a: u32) => a as f32,
    SignedLess(a, b: i32) => a < b,
    UnsignedLess(a, b: u32) => a < b,
    IntegerEqual(a, b: u32) => a == b,
    IntegerAdd(a, b: u32) => a.wrapping_add(b),
    IntegerSubtract(a, b: u32) => a.wrapping_sub(b),
    IntegerMultiply(a, b: u32) => a.wrapping_mul(b),
    UnsignedDivide(a, b: u32) => a / b.max(1),
    UnsignedRemainder(a, b: u32) => a % b.max(1),
    ShiftLeft(a, b: u32) => a.wrapping_shl(b),
    ShiftRight(a, b: u32) => a.wrapping_shr(b),
    And(a, b: u32) => a & b,
    Or(a, b: u32) => a | b,
    Xor(a, b: u32) => a ^ b,
    Select(condition, a, b: u32) => condition & a | !condition & b,
    PushByte(bytes, share: u32) => bytes >> u8::BITS | byte_of(f32::from_bits(share)) << (3 * u8::BITS),
}

#[inline(always)]
fn byte_of(share: f32) -> u32 {
    truncated(share * 255.0 + 0.5).clamp(0, 255) as u32
}

// The library's functions take one value at a time. These series vectorise, and are good to a few
// parts in ten million.

/// The coefficients run from the highest power down.
#[inline(always)]
fn polynomial<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let mut sum = coefficients[0];
    let mut index: usize = 1;
    while index < N {
        sum = sum * x + coefficients[index];
        index += 1;
    }
    sum
}

#[inline(always)]
fn exp2(power: f32) -> f32 {
    const TAYLOR: [f32; 7] = [
        1.0 / 720.0,
        1.0 / 120.0,
        1.0 / 24.0,
        1.0 / 6.0,
        0.5,
        1.0,
        1.0,
    ];
    let limit = EXPONENT_BIAS as f32;
    let power = if power > -limit { power } else { -limit }.min(limit);
    let whole = power.round_ties_even();
    let exponent = (truncated(whole) + EXPONENT_BIAS) as u32;
    polynomial((power - whole) * LN_2, TAYLOR) * f32::from_bits(exponent << MANTISSA_BITS)
}

/// By the series of the inverse hyperbolic tangent. It is very low for 0.
#[inline(always)]
fn log2(value: f32) -> f32 {
    const SERIES: [f32; 4] = [2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0];
    let bits = value.abs().to_bits() as i32;
    let exponent = (bits - (SQRT_2 / 2.0).to_bits() as i32) >> MANTISSA_BITS;
    let near_one = f32::from_bits(bits.wrapping_sub(exponent << MANTISSA_BITS) as u32);
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    exponent as f32 + ratio * polynomial(ratio * ratio, SERIES) * LN_2.recip()
}

/// Abramowitz and Stegun, 4.4.46.
#[inline(always)]
fn acos(cosine: f32) -> f32 {
    const FIT: [f32; 8] = [
        -0.001_262_491,
        0.006_670_09,
        -0.017_088_126,
        0.030_891_88,
        -0.050_174_303,
        0.088_978_99,
        -0.214_598_8,
        FRAC_PI_2,
    ];
    let acute = (1.0 - cosine.abs()).sqrt() * polynomial(cosine.abs(), FIT);
    if cosine < 0.0 { PI - acute } else { acute }
}
