//! The Kawase blur.

use super::sampler::{Lines, Sampler, room};
use super::simd::Simd;
use crate::geometry::{Affine, BufferSpace, Rect};
use crate::render::kawase::{Kawase, Pass};
use crate::render::plan::Picture;
use crate::render::texels::{Pixel, Texels};

const TAPS: [(f64, f64); 5] = [(0.0, 0.0), (-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)];

/// The two small images that the passes go back and forth between.
#[derive(Default)]
pub struct Blurrer {
    latest: Vec<Pixel>,
    next: Vec<Pixel>,
}

impl Blurrer {
    /// Blurs part of `backdrop`, which lies as the target does.
    pub fn blur<S: Simd>(
        &mut self,
        simd: S,
        kawase: Kawase,
        backdrop: Texels<'_>,
        lines: &mut Lines,
    ) -> Picture<Texels<'_>> {
        let reduced = Rect::from_size(kawase.reduced_size());
        let width = reduced.width() as usize;
        for (index, pass) in kawase.passes().enumerate() {
            let (input, crop) = match index {
                0 => (backdrop, kawase.area.cast_unit()),
                _ => (Texels::from_pixels(&self.latest, width), reduced),
            };
            let output = room(&mut self.next, reduced.area() as usize);
            run_pass(simd, pass, (input, crop), output, width, lines);
            std::mem::swap(&mut self.latest, &mut self.next);
        }
        Picture::plain(Texels::from_pixels(&self.latest, width), kawase.to_reduced(), reduced, true)
    }
}

fn run_pass<S: Simd>(
    simd: S,
    Pass { scale, offset }: Pass,
    (input, crop): (Texels<'_>, Rect<BufferSpace>),
    output: &mut [Pixel],
    width: usize,
    lines: &mut Lines,
) {
    let origin = crop.min.to_f64();
    let samplers = TAPS.map(|(x, y)| {
        let map = Affine::new(scale, 0.0, 0.0, scale, origin.x + x * offset, origin.y + y * offset);
        Sampler::new(Picture::plain(input, map, crop, true), 0..width as i32)
    });
    let mut taps = TAPS.map(|_| vec![[0; 4]; width]);
    for (row, y) in output.chunks_exact_mut(width).zip(0..) {
        for (sampler, taps) in samplers.iter().zip(&mut taps) {
            sampler.sample(simd, 0, y, taps, lines);
        }
        let means = row.as_flattened_mut();
        let [a, b, c, d, e] = taps.each_ref().map(|taps| &taps.as_flattened()[..means.len()]);
        simd.run(
            #[inline(always)]
            move || {
                for (at, mean) in means.iter_mut().enumerate() {
                    let channel = |taps: &[u8]| u16::from(taps[at]);
                    *mean = ((channel(a) + channel(b) + channel(c) + channel(d) + channel(e) + 2)
                        / 5) as u8;
                }
            },
        );
    }
}
