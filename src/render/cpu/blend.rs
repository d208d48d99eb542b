//! The loops that every pixel goes through.

use std::cell::Cell;
use std::ops::Range;

use super::simd::{Lane, Simd, cells};
use crate::render::texels::Pixel;

pub const OPAQUE: u32 = 0xff00_0000;
const CACHE_LINE: usize = 64;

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

    /// Whether its pixels are used as they are.
    pub fn is_plain(&self) -> bool {
        !self.swap_red_blue && !self.is_opaque && self.alpha == 255
    }

    #[inline(always)]
    fn part(&self, start: usize, len: usize) -> Self {
        Self { pixels: &self.pixels[start..start + len], ..*self }
    }

    #[inline(always)]
    fn fetch<S: Simd>(&self, simd: S, lanes: Range<usize>) -> S::Vector {
        let pixels = &self.pixels[lanes];
        simd.prefetch(pixels.as_ptr().cast::<u8>().wrapping_add(self.next_row));
        simd.load(pixels)
    }

    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, lanes: Range<usize>) -> S::Vector {
        let forced = simd.splat(if self.is_opaque { OPAQUE } else { 0 });
        let mut pixels = simd.or(self.fetch(simd, lanes), forced);
        if self.swap_red_blue {
            pixels = simd.swap_red_blue(pixels);
        }
        if self.alpha != 255 {
            pixels = simd.scale(pixels, simd.splat(self.alpha.into()));
        }
        pixels
    }

    /// Calls `work` with each vector, and where it belongs.
    #[inline(always)]
    fn for_each<S: Simd>(self, simd: S, mut work: impl FnMut(S::Vector, Range<usize>)) {
        simd.for_each_vector(
            self.pixels.len(),
            #[inline(always)]
            |lanes| work(self.read(simd, lanes.clone()), lanes),
        );
    }
}

/// How finished pixels are stored.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub swap_red_blue: bool,
    /// Whether they bypass the cache.
    pub streams: bool,
    /// How many bytes further on the next row lies.
    pub next_row: usize,
}

/// Blends `above`, which are plain, over `bottom` and writes the result to `out`, which it never
/// reads. Reading all layers in one pass keeps the memory busy all the time. Without
/// [`Simd::STACKS`] there is nothing above.
pub fn deliver<S: Simd>(
    simd: S,
    bottom: Input<'_>,
    above: &[Input<'_>],
    out: &[Cell<Pixel>],
    how: Delivery,
) {
    if !S::STACKS {
        let swap_red_blue = bottom.swap_red_blue != how.swap_red_blue;
        return replace(simd, Input { swap_red_blue, ..bottom }, out);
    }
    // Only whole cache lines are streamed. One that is shared with a neighbour has to be fetched,
    // so those of the next row are asked for now.
    let head =
        (out.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<Pixel>()).min(out.len());
    let tail = out.len() - (out.len() - head) % (CACHE_LINE / size_of::<Pixel>());
    simd.run(
        #[inline(always)]
        move || {
            for (mut part, is_whole) in
                [(0..head, false), (head..tail, true), (tail..out.len(), false)]
            {
                let how = Delivery { streams: how.streams && is_whole, ..how };
                if !is_whole && !part.is_empty() {
                    simd.prefetch(out[part.start].as_ptr().cast::<u8>().wrapping_add(how.next_row));
                }
                // Four vectors at a time share the cost of going through the layers.
                while part.len() >= 4 * S::LANES {
                    deliver_vectors::<S, 4>(
                        simd,
                        &bottom,
                        above,
                        part.start,
                        &out[part.start..][..4 * S::LANES],
                        how,
                    );
                    part.start += 4 * S::LANES;
                }
                simd.for_each_vector(
                    part.len(),
                    #[inline(always)]
                    |lanes| {
                        let start = part.start + lanes.start;
                        deliver_vectors::<S, 1>(
                            simd,
                            &bottom,
                            above,
                            start,
                            &out[start..][..lanes.len()],
                            how,
                        );
                    },
                );
            }
        },
    );
}

/// Fills `out`, which is `N` vectors long or a part of one, from `start` in the inputs.
#[inline(always)]
fn deliver_vectors<S: Simd, const N: usize>(
    simd: S,
    bottom: &Input<'_>,
    above: &[Input<'_>],
    start: usize,
    out: &[Cell<Pixel>],
    how: Delivery,
) {
    let lanes = |index: usize| index * S::LANES..out.len().min((index + 1) * S::LANES);
    let mut vectors = [simd.splat(0); N];
    let bottom = bottom.part(start, out.len());
    for (index, pixels) in vectors.iter_mut().enumerate() {
        *pixels = bottom.read(simd, lanes(index));
    }
    for input in above {
        let input = input.part(start, out.len());
        for (index, pixels) in vectors.iter_mut().enumerate() {
            let above = input.fetch(simd, lanes(index));
            *pixels = simd.add_channels(above, simd.behind(*pixels, above));
        }
    }
    for (index, &pixels) in vectors.iter().enumerate() {
        let pixels = if how.swap_red_blue { simd.swap_red_blue(pixels) } else { pixels };
        match how.streams {
            true => simd.stream(pixels, &out[lanes(index)]),
            false => simd.store(pixels, &out[lanes(index)]),
        }
    }
}

pub fn replace<S: Simd>(simd: S, input: Input<'_>, row: &[Cell<Pixel>]) {
    simd.run(
        #[inline(always)]
        move || {
            let row = &row[..input.pixels.len()];
            input.for_each(
                simd,
                #[inline(always)]
                |pixels, lanes| simd.store(pixels, &row[lanes]),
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
