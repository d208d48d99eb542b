//! Bilinear sampling. Each pixel's taps are worked out from its own coordinates, never from a
//! neighbour's, so its value is the same however the row is cut.

use std::ops::Range;

use super::blend::OPAQUE;
use super::shading::round;
use super::simd::{Lane, Simd, cells};
use crate::buffer::MAX_SIDE;
use crate::geometry::{AffineExt, PointF};
use crate::render::outline::{larger, narrow, smaller};
use crate::render::plan::Picture;
use crate::render::texels::{Pixel, Texels, has_red_first};

/// Shrinking further, whole lines of the buffer would cost more than the taps that they serve.
const MOST_TEXELS_PER_PIXEL: f64 = 6.0;
/// How many pixels are sampled at once at a free angle.
const CHUNK: usize = 64;

pub struct Sampler<'a> {
    picture: Picture<Texels<'a>>,
    level: Option<Level>,
}

/// With level sides, each row of the display runs between two lines of the buffer, and all rows
/// have the same taps along them.
struct Level {
    /// Whether those lines are columns.
    is_turned: bool,
    first_column: i32,
    indices: Vec<Lane>,
    weights: Vec<Lane>,
}

/// Room for lines of a buffer.
#[derive(Default)]
pub struct Lines([Vec<Pixel>; 3]);

/// A texel, and how much of the next one is mixed in, out of 256. At the last texel that is 0.
#[inline(always)]
fn tap(position: f64, texels: Range<i32>) -> (usize, u32) {
    let last = f64::from(texels.end - 1);
    let fixed = ((position - 0.5).max(texels.start.into()).min(last) * 256.0 + 0.5) as i64;
    ((fixed >> 8) as usize, fixed as u32 & 255)
}

fn centre(pixel: i32) -> f64 {
    f64::from(pixel) + 0.5
}

/// The first `len` of `line`, which grows if need be.
pub fn room(line: &mut Vec<Pixel>, len: usize) -> &mut [Pixel] {
    if line.len() < len {
        line.resize(len, [0; 4]);
    }
    &mut line[..len]
}

impl<'a> Sampler<'a> {
    /// For rows that lie within `columns`.
    pub fn new(picture: Picture<Texels<'a>>, columns: Range<i32>) -> Self {
        let Picture { to_buffer: map, crop, .. } = picture;
        let is_turned = map.m12.abs() > map.m11.abs();
        let (step, origin, texels) = match is_turned {
            true => (map.m12, map.m32, crop.y_range()),
            false => (map.m11, map.m31, crop.x_range()),
        };
        let level = (map.is_axis_aligned() && step.abs() <= MOST_TEXELS_PER_PIXEL).then(|| {
            let taps = columns.clone().map(|x| tap(centre(x) * step + origin, texels.clone()));
            let lanes = |(index, weight): (usize, u32)| {
                ((index as u32).to_le_bytes(), weight.to_le_bytes())
            };
            let (indices, weights) = taps.map(lanes).unzip();
            Level { is_turned, first_column: columns.start, indices, weights }
        });
        Self { picture, level }
    }

    /// Fills `out`, which is not empty, with the pixels from (`x`, `y`) to the right.
    pub fn sample<S: Simd>(&self, simd: S, x: i32, y: i32, out: &mut [Pixel], lines: &mut Lines) {
        match &self.level {
            Some(level) => self.sample_level(simd, level, (x, y), out, lines),
            None => (out.chunks_mut(CHUNK).zip((x..).step_by(CHUNK)))
                .for_each(|(out, x)| self.sample_freely(simd, x, y, out)),
        }
    }

    fn forced_bits(&self) -> u32 {
        if self.picture.is_opaque { OPAQUE } else { 0 }
    }

    fn sample_level<S: Simd>(
        &self,
        simd: S,
        level: &Level,
        (x, y): (i32, i32),
        out: &mut [Pixel],
        Lines([near, far, mixed]): &mut Lines,
    ) {
        let Picture { to_buffer: map, crop, .. } = &self.picture;
        let ((line, weight), end) = match level.is_turned {
            true => (tap(centre(y) * map.m21 + map.m31, crop.x_range()), crop.max.y),
            false => (tap(centre(y) * map.m22 + map.m32, crop.y_range()), crop.max.x),
        };
        let start = (x - level.first_column) as usize;
        let (indices, weights) =
            (&level.indices[start..][..out.len()], &level.weights[start..][..out.len()]);
        let (lowest, highest) = extremes(indices);
        let texels = lowest as usize..(highest as usize + 2).min(end as usize);

        let mut between = self.line(simd, level.is_turned, line, texels.clone(), near);
        if weight != 0 {
            let far = self.line(simd, level.is_turned, line + 1, texels.clone(), far);
            let mixed = room(mixed, texels.len());
            mix_lines(simd, between, far, weight, mixed);
            between = mixed;
        }
        let (is_exact, forced) = (self.picture.is_exact, self.forced_bits());
        simd.run(
            #[inline(always)]
            move || {
                simd.for_each_vector(
                    out.len(),
                    #[inline(always)]
                    |lanes| {
                        let indices = &indices[lanes.clone()];
                        // Small indices can be picked from registers.
                        let base = extremes(indices).0;
                        let nearby = &between[(base - lowest) as usize..];
                        let indices = simd.add(simd.load(indices), simd.splat(base.wrapping_neg()));
                        let mut pixels = simd.pick(nearby, indices);
                        if !is_exact {
                            let next = simd.pick(nearby, simd.add(indices, simd.splat(1)));
                            pixels = simd.mix(pixels, next, simd.load(&weights[lanes.clone()]));
                        }
                        simd.store(simd.or(pixels, simd.splat(forced)), cells(&mut out[lanes]));
                    },
                );
            },
        );
    }

    /// Part of a row or column of the buffer, in place if it needs no decoding.
    fn line<'b, S: Simd>(
        &'b self,
        simd: S,
        is_column: bool,
        line: usize,
        texels: Range<usize>,
        scratch: &'b mut Vec<Pixel>,
    ) -> &'b [Pixel] {
        let image = &self.picture.image;
        if !is_column && has_red_first(image.format()) == Some(false) {
            return &image.memory_from(texels.start, line).as_chunks().0[..texels.len()];
        }
        let out = room(scratch, texels.len());
        simd.run(
            #[inline(always)]
            || match is_column {
                true => image.read(texels.map(|y| (line, y)), out),
                false => image.read_row(texels.start, line, out),
            },
        );
        out
    }

    fn sample_freely<S: Simd>(&self, simd: S, x: i32, y: i32, out: &mut [Pixel]) {
        let Picture { image, to_buffer: map, crop, .. } = &self.picture;
        let [step_x, step_y] = [map.m11, map.m12].map(narrow);
        // Where the row's pixel 0 lies, from the centre of texel 0.
        let origin =
            map.transform_point(PointF::new(0.5, centre(y))).to_array().map(|at| narrow(at - 0.5));
        let [left, top, right, bottom] = [crop.min.x, crop.min.y, crop.max.x - 1, crop.max.y - 1]
            .map(|texel| texel.min(MAX_SIDE - 1) as f32);
        simd.run(
            #[inline(always)]
            move || {
                let (mut xs, mut ys) = ([0; CHUNK], [0; CHUNK]);
                let (mut across, mut down) = ([[0; 4]; CHUNK], [[0; 4]; CHUNK]);
                for at in 0..CHUNK {
                    let x = (x + at as i32) as f32;
                    xs[at] = round(smaller(larger(x * step_x + origin[0], left), right) * 256.0);
                    ys[at] = round(smaller(larger(x * step_y + origin[1], top), bottom) * 256.0);
                    (across[at], down[at]) =
                        ((xs[at] & 255).to_le_bytes(), (ys[at] & 255).to_le_bytes());
                }
                let mut taps = [[[0; 4]; CHUNK]; 4];
                for (taps, (to_right, to_bottom)) in
                    taps.iter_mut().zip([(0, 0), (255, 0), (0, 255), (255, 255)])
                {
                    let place = |(x, y): (&u32, &u32)| {
                        ((x + to_right) as usize >> 8, (y + to_bottom) as usize >> 8)
                    };
                    image.read(xs.iter().zip(&ys).map(place), &mut taps[..out.len()]);
                }
                simd.for_each_vector(
                    out.len(),
                    #[inline(always)]
                    |lanes| {
                        let (at, [top_left, top_right, bottom_left, bottom_right]) =
                            (lanes.start, &taps);
                        let down = simd.load(&down[at..]);
                        let left = simd.mix(
                            simd.load(&top_left[at..]),
                            simd.load(&bottom_left[at..]),
                            down,
                        );
                        let right = simd.mix(
                            simd.load(&top_right[at..]),
                            simd.load(&bottom_right[at..]),
                            down,
                        );
                        let pixels = simd.mix(left, right, simd.load(&across[at..]));
                        simd.store(
                            simd.or(pixels, simd.splat(self.forced_bits())),
                            cells(&mut out[lanes]),
                        );
                    },
                );
            },
        );
    }
}

/// The lowest and highest of indices that only rise or only fall.
#[inline(always)]
fn extremes(indices: &[Lane]) -> (u32, u32) {
    let (first, last) =
        (u32::from_le_bytes(indices[0]), u32::from_le_bytes(indices[indices.len() - 1]));
    (first.min(last), first.max(last))
}

fn mix_lines<S: Simd>(simd: S, near: &[Pixel], far: &[Pixel], weight: u32, out: &mut [Pixel]) {
    simd.run(
        #[inline(always)]
        move || {
            let (near, far) = (&near[..out.len()], &far[..out.len()]);
            simd.for_each_vector(
                out.len(),
                #[inline(always)]
                |lanes| {
                    let (near, far) =
                        (simd.load(&near[lanes.clone()]), simd.load(&far[lanes.clone()]));
                    simd.store(simd.mix(near, far, simd.splat(weight)), cells(&mut out[lanes]));
                },
            );
        },
    );
}
