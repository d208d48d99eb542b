//! Vectors of pixels. Kernels are written once against [`Simd`], and every instruction set does the
//! same integer arithmetic, so all give the same bits.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::cell::Cell;
use std::ops::Range;

pub use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub use x86::{Avx2, Avx512};

use crate::render::texels::Pixel;

/// A pixel, or a little-endian number that goes with one.
pub type Lane = [u8; 4];

/// Proof that the CPU has an instruction set. The methods are fast only inside [`Self::run`].
pub trait Simd: Copy + 'static {
    const NAME: &'static str;
    const LANES: usize;
    /// Whether to blend several layers in one pass. The compiler vectorizes no loop that has
    /// another inside, so that takes real vectors.
    const STACKS: bool = Self::LANES > 1;
    type Vector: Copy;

    /// Compiles `work`, which must be `#[inline(always)]`, for this instruction set. Plain loops in
    /// it are vectorized for that too.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;

    fn splat(self, lane: u32) -> Self::Vector;
    /// The first lanes, with zeros for any that are missing.
    fn load(self, lanes: &[Lane]) -> Self::Vector;
    /// Stores as many lanes as fit.
    fn store(self, vector: Self::Vector, lanes: &[Cell<Lane>]);
    /// As [`Self::store`], but past the cache if `lanes` are a whole, aligned vector. That saves
    /// fetching what is overwritten. [`Self::end_streaming`] must follow before anyone reads them.
    #[inline(always)]
    fn stream(self, vector: Self::Vector, lanes: &[Cell<Lane>]) {
        self.store(vector, lanes);
    }
    fn end_streaming(self) {}
    /// Asks for memory that will be read soon. Any address is harmless.
    fn prefetch(self, _address: *const u8) {}
    /// The pixels at `indices`; something harmless for an index past the end.
    fn pick(self, pixels: &[Pixel], indices: Self::Vector) -> Self::Vector;

    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Adds whole lanes, wrapping.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Adds channels, saturating.
    fn add_channels(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn swap_red_blue(self, pixels: Self::Vector) -> Self::Vector;
    /// Each channel times its lane's factor over 255, rounded.
    fn scale(self, pixels: Self::Vector, factors: Self::Vector) -> Self::Vector;
    /// What shows of `below` through the alpha of `above`.
    fn behind(self, below: Self::Vector, above: Self::Vector) -> Self::Vector;
    /// Goes from `a` towards `b` by each lane's weight over 256, rounded.
    fn mix(self, a: Self::Vector, b: Self::Vector, weights: Self::Vector) -> Self::Vector;

    /// True only if every bit is 0. For short cuts: it may always say no.
    fn is_clear(self, _pixels: Self::Vector) -> bool {
        false
    }

    /// True only if every alpha is 255. For short cuts: it may always say no.
    fn is_opaque(self, _pixels: Self::Vector) -> bool {
        false
    }

    /// Calls `work`, which must be `#[inline(always)]`, with each vector's share of `0..len`.
    #[inline(always)]
    fn for_each_vector(self, len: usize, mut work: impl FnMut(Range<usize>)) {
        let mut start = 0;
        while len - start >= Self::LANES {
            work(start..start + Self::LANES);
            start += Self::LANES;
        }
        if start < len {
            work(start..len);
        }
    }
}

/// Lets [`Simd::store`] write to our own memory as it does to a target's.
#[inline(always)]
pub fn cells(lanes: &mut [Lane]) -> &[Cell<Lane>] {
    Cell::from_mut(lanes).as_slice_of_cells()
}
