//! One pixel at a time, without branches, so that the compiler vectorizes the kernels' loops for
//! whatever the baseline is: NEON, or SSE2.

use std::cell::Cell;

use super::{Lane, Simd};
use crate::render::texels::{self, Pixel};

/// Two channels, each with room to be multiplied.
const ALTERNATE: u32 = 0x00ff_00ff;
const HALF: u32 = 0x0080_0080;

#[derive(Clone, Copy, Debug)]
pub struct Portable;

#[inline(always)]
fn split(pixel: u32) -> [u32; 2] {
    [pixel & ALTERNATE, pixel >> 8 & ALTERNATE]
}

/// Joins the high bytes of four 16-bit channels.
#[inline(always)]
fn join_high(even: u32, odd: u32) -> u32 {
    even >> 8 & ALTERNATE | odd & !ALTERNATE
}

impl Simd for Portable {
    const NAME: &'static str = "portable";
    const LANES: usize = 1;
    type Vector = u32;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(self, lane: u32) -> u32 {
        lane
    }

    #[inline(always)]
    fn load(self, lanes: &[Lane]) -> u32 {
        self.pick(lanes, 0)
    }

    #[inline(always)]
    fn store(self, vector: u32, lanes: &[Cell<Lane>]) {
        if let Some(lane) = lanes.first() {
            lane.set(vector.to_le_bytes());
        }
    }

    #[inline(always)]
    fn pick(self, pixels: &[Pixel], index: u32) -> u32 {
        pixels.get(index as usize).map_or(0, |&pixel| u32::from_le_bytes(pixel))
    }

    #[inline(always)]
    fn or(self, a: u32, b: u32) -> u32 {
        a | b
    }

    #[inline(always)]
    fn add(self, a: u32, b: u32) -> u32 {
        a.wrapping_add(b)
    }

    #[inline(always)]
    fn add_channels(self, a: u32, b: u32) -> u32 {
        let saturate = |sums: u32| (sums | (0x0100_0100 - (sums >> 8 & ALTERNATE))) & ALTERNATE;
        let (a, b) = (split(a), split(b));
        saturate(a[0] + b[0]) | saturate(a[1] + b[1]) << 8
    }

    #[inline(always)]
    fn swap_red_blue(self, pixel: u32) -> u32 {
        u32::from_le_bytes(texels::swap_red_blue(pixel.to_le_bytes()))
    }

    #[inline(always)]
    fn scale(self, pixel: u32, factor: u32) -> u32 {
        let times = |channels: u32| {
            let product = channels * factor + HALF;
            product + (product >> 8 & ALTERNATE)
        };
        let [even, odd] = split(pixel);
        join_high(times(even), times(odd))
    }

    #[inline(always)]
    fn behind(self, below: u32, above: u32) -> u32 {
        self.scale(below, !above >> 24)
    }

    #[inline(always)]
    fn mix(self, a: u32, b: u32, weight: u32) -> u32 {
        let between = |a: u32, b: u32| a * (256 - weight) + b * weight + HALF;
        let (a, b) = (split(a), split(b));
        join_high(between(a[0], b[0]), between(a[1], b[1]))
    }
}
