//! The effects that need fractions: edges, shadows and colour conversion. These are plain loops,
//! which the compiler vectorizes; Rust never fuses or reorders their arithmetic.

use super::simd::{Lane, Simd};
use crate::render::Shadow;
use crate::render::color::{Conversion, Mixer, ROUNDER, encode_srgb};
use crate::render::outline::{Outline, larger, locate, unit};
use crate::render::texels::{Pixel, pack};
use crate::transaction::Rgb;

/// Rounds a number from 0 to 2²². Unlike a cast, this vectorizes.
#[inline(always)]
pub fn round(value: f32) -> u32 {
    (value + ROUNDER).to_bits() & 0x003f_ffff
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
    // A batch is taken apart into channels, and each loop over those is kept simple.
    const BATCH: usize = 64;
    let Conversion { linear, encoded } = *conversion;
    if conversion.is_identity() {
        return;
    }
    simd.run(
        #[inline(always)]
        move || {
            for pixels in row.chunks_mut(BATCH) {
                let mut batch = [[0; 4]; BATCH];
                batch[..pixels.len()].copy_from_slice(pixels);
                let (mut rgb, mut alphas) = ([[0.0; BATCH]; 3], [0.0; BATCH]);
                for at in 0..BATCH {
                    let channel =
                        |shift: u32| (u32::from_le_bytes(batch[at]) >> shift & 255) as i32 as f32;
                    alphas[at] = channel(24);
                    let share = 1.0 / larger(alphas[at], 1.0);
                    let straight = |shift| unit(channel(shift) * share);
                    [rgb[0][at], rgb[1][at], rgb[2][at]] = [straight(16), straight(8), straight(0)];
                }
                if let Some((curve, mixer)) = linear {
                    for value in rgb.as_flattened_mut() {
                        *value = curve.decode(*value);
                    }
                    mix(mixer, &mut rgb);
                    for value in rgb.as_flattened_mut() {
                        *value = encode_srgb(*value);
                    }
                }
                if let Some(mixer) = encoded {
                    mix(mixer, &mut rgb);
                }
                for at in 0..BATCH {
                    let channel = |index: usize| round(rgb[index][at] * alphas[at]);
                    batch[at] = pack(channel(0), channel(1), channel(2), round(alphas[at]));
                }
                pixels.copy_from_slice(&batch[..pixels.len()]);
            }
        },
    );
}

#[inline(always)]
fn mix<const N: usize>(mixer: Mixer, [red, green, blue]: &mut [[f32; N]; 3]) {
    for at in 0..N {
        [red[at], green[at], blue[at]] = mixer.mix([red[at], green[at], blue[at]]);
    }
}
