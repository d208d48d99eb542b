//! The effects that need fractions: edges, shadows and colour conversion. These are plain loops,
//! which the compiler vectorizes; Rust never fuses or reorders their arithmetic.

use std::sync::LazyLock;

use super::simd::{Lane, Simd};
use crate::render::Shadow;
use crate::render::color::{Conversion, Curve, encode_srgb};
use crate::render::outline::{Outline, larger, locate, unit};
use crate::render::texels::{Pixel, pack};
use crate::transaction::Rgb;

/// A multiple of 255, so that the curves' tables hold every opaque value exactly.
const TABLE_STEPS: f32 = 4080.0;
type Table = [f32; 4096];

fn table(entry: impl Fn(f32) -> f32) -> Box<Table> {
    Box::new(std::array::from_fn(|index| entry(index as f32 / TABLE_STEPS)))
}

fn decoding(curve: Curve) -> &'static Table {
    static TABLES: LazyLock<[Box<Table>; 3]> = LazyLock::new(|| {
        [Curve::Srgb, Curve::Linear, Curve::Bt709].map(|curve| table(|value| curve.decode(value)))
    });
    &TABLES[curve as usize]
}

/// By the square root of the light, which puts the entries where the curve is steep.
static ENCODING: LazyLock<Box<Table>> = LazyLock::new(|| table(|root| encode_srgb(root * root)));

/// Rounds a number from 0 to 4095. Unlike a cast, this vectorizes.
#[inline(always)]
fn round(value: f32) -> u32 {
    (value + (1 << 23) as f32).to_bits() & 4095
}

/// A fraction in 255ths.
#[inline(always)]
pub fn byte(fraction: f32) -> u32 {
    round(unit(fraction) * 255.0)
}

#[inline(always)]
pub fn premultiply([red, green, blue]: Rgb, alpha: f32) -> Pixel {
    pack(byte(red * alpha), byte(green * alpha), byte(blue * alpha), byte(alpha))
}

/// How much of each pixel from (`x`, `y`) to the right lies inside `edge`.
pub fn cover<S: Simd>(simd: S, edge: Outline, x: i32, y: i32, factors: &mut [Lane]) {
    along(
        simd,
        edge.axes,
        (x, y),
        factors,
        #[inline(always)]
        move |point| edge.coverage(point),
    );
}

/// How dark `shadow` makes each pixel from (`x`, `y`) to the right.
pub fn darken<S: Simd>(simd: S, shadow: &Shadow, x: i32, y: i32, factors: &mut [Lane]) {
    match shadow.cutout {
        None => along(
            simd,
            shadow.axes,
            (x, y),
            factors,
            #[inline(always)]
            |point| shadow.alpha_at(point),
        ),
        Some(cutout) => along(
            simd,
            shadow.axes,
            (x, y),
            factors,
            #[inline(always)]
            move |point| shadow.alpha_at(point) * Shadow::share_under(cutout.coverage(point)),
        ),
    }
}

#[inline(always)]
fn along<S: Simd>(
    simd: S,
    axes: [f32; 4],
    (left, y): (i32, i32),
    factors: &mut [Lane],
    fraction: impl Fn([f32; 2]) -> f32,
) {
    // Whole batches, because the compiler leaves the end of a loop to scalar code, and runs along
    // an edge are short.
    const BATCH: usize = 16;
    simd.run(
        #[inline(always)]
        move || {
            for (factors, left) in factors.chunks_mut(BATCH).zip((left..).step_by(BATCH)) {
                let mut batch = [[0; 4]; BATCH];
                for (offset, factor) in batch.iter_mut().enumerate() {
                    *factor = byte(fraction(locate(axes, left + offset as i32, y))).to_le_bytes();
                }
                factors.copy_from_slice(&batch[..factors.len()]);
            }
        },
    );
}

pub fn convert<S: Simd>(simd: S, conversion: &Conversion, row: &mut [Pixel]) {
    let Conversion { linear, encoded } = *conversion;
    if let Some((curve, mixer)) = linear {
        let (decoding, encoding): (_, &Table) = (decoding(curve), &ENCODING);
        let decode = |value: f32| decoding[round(value * TABLE_STEPS) as usize];
        let encode = |light: f32| encoding[round(light.sqrt() * TABLE_STEPS) as usize];
        recolor(
            simd,
            row,
            #[inline(always)]
            move |[red, green, blue]| {
                let [red, green, blue] = mixer.mix([decode(red), decode(green), decode(blue)]);
                let color = [encode(red), encode(green), encode(blue)];
                match &encoded {
                    Some(mixer) => mixer.mix(color),
                    None => color,
                }
            },
        );
    } else if let Some(mixer) = encoded {
        recolor(
            simd,
            row,
            #[inline(always)]
            move |color| mixer.mix(color),
        );
    }
}

/// Applies `change` to colours with their alpha taken out.
#[inline(always)]
fn recolor<S: Simd>(simd: S, row: &mut [Pixel], change: impl Fn(Rgb) -> Rgb) {
    simd.run(
        #[inline(always)]
        move || {
            for pixel in row {
                let word = u32::from_le_bytes(*pixel);
                let channel = |shift: u32| (word >> shift & 255) as i32 as f32;
                let alpha = channel(24);
                let share = 1.0 / larger(alpha, 1.0);
                let straight = |shift| unit(channel(shift) * share);
                let [red, green, blue] = change([straight(16), straight(8), straight(0)]);
                *pixel =
                    pack(round(red * alpha), round(green * alpha), round(blue * alpha), word >> 24);
            }
        },
    );
}
