//! The loops that every pixel goes through.

use std::cell::Cell;

use super::simd::{Lane, Simd, cells};
use crate::render::texels::Pixel;

pub const OPAQUE: u32 = 0xff00_0000;

/// A run of pixels, and what is done to them as they are read.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub pixels: &'a [Pixel],
    pub swap_red_blue: bool,
    pub is_opaque: bool,
    pub alpha: u8,
    /// How many bytes further on lies what will be read next. Fetching that now hides the wait for
    /// memory behind this row's arithmetic.
    pub next_row: usize,
}

impl<'a> Input<'a> {
    pub fn plain(pixels: &'a [Pixel]) -> Self {
        Self { pixels, swap_red_blue: false, is_opaque: false, alpha: 255, next_row: 0 }
    }

    /// Calls `work` with each vector, and where it belongs.
    #[inline(always)]
    fn for_each<S: Simd>(self, simd: S, mut work: impl FnMut(S::Vector, std::ops::Range<usize>)) {
        let forced = simd.splat(if self.is_opaque { OPAQUE } else { 0 });
        let alpha = simd.splat(self.alpha.into());
        simd.for_each_vector(
            self.pixels.len(),
            #[inline(always)]
            |lanes| {
                let pixels = &self.pixels[lanes.clone()];
                simd.prefetch(pixels.as_ptr().cast::<u8>().wrapping_add(self.next_row));
                let mut pixels = simd.or(simd.load(pixels), forced);
                if self.swap_red_blue {
                    pixels = simd.swap_red_blue(pixels);
                }
                if self.alpha != 255 {
                    pixels = simd.scale(pixels, alpha);
                }
                work(pixels, lanes);
            },
        );
    }
}

/// Never reads `out`.
pub fn replace<S: Simd>(simd: S, input: Input<'_>, out: &[Cell<Pixel>]) {
    simd.run(
        #[inline(always)]
        move || {
            let out = &out[..input.pixels.len()];
            input.for_each(
                simd,
                #[inline(always)]
                |pixels, lanes| simd.store(pixels, &out[lanes]),
            );
        },
    );
}

pub fn over<S: Simd>(simd: S, input: Input<'_>, row: &mut [Pixel]) {
    simd.run(
        #[inline(always)]
        move || {
            let row = &mut row[..input.pixels.len()];
            input.for_each(
                simd,
                #[inline(always)]
                |above, lanes| {
                    let below = &mut row[lanes];
                    if simd.is_opaque(above) {
                        simd.store(above, cells(below));
                    } else if !simd.is_clear(above) {
                        let showing = simd.behind(simd.load(below), above);
                        simd.store(simd.add_channels(above, showing), cells(below));
                    }
                },
            );
        },
    );
}

pub fn erase<S: Simd>(simd: S, input: Input<'_>, row: &mut [Pixel]) {
    simd.run(
        #[inline(always)]
        move || {
            input.for_each(
                simd,
                #[inline(always)]
                |above, lanes| {
                    let below = &mut row[lanes];
                    simd.store(simd.behind(simd.load(below), above), cells(below));
                },
            );
        },
    );
}

/// Scales each pixel by its own factor, from 0 to 255.
pub fn fade<S: Simd>(simd: S, factors: &[Lane], row: &mut [Pixel]) {
    simd.run(
        #[inline(always)]
        move || {
            let factors = &factors[..row.len()];
            simd.for_each_vector(
                row.len(),
                #[inline(always)]
                |lanes| {
                    let factors = simd.load(&factors[lanes.clone()]);
                    let pixels = &mut row[lanes];
                    simd.store(simd.scale(simd.load(pixels), factors), cells(pixels));
                },
            );
        },
    );
}
