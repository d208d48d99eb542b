//! AVX2 and AVX-512.

use std::arch::x86_64::*;
use std::cell::Cell;

use super::{Lane, Simd};
use crate::render::texels::Pixel;

// Byte shuffles, for the four pixels of 128 bits. A byte with its top bit set gives zero.
const RED_BLUE_SWAPPED: [u32; 4] = [0x0300_0102, 0x0704_0506, 0x0b08_090a, 0x0f0c_0d0e];
const LOW_BYTE_TWICE: [u32; 4] = [0x8000_8000, 0x8004_8004, 0x8008_8008, 0x800c_800c];
const ALPHA_TWICE: [u32; 4] = [0x8003_8003, 0x8007_8007, 0x800b_800b, 0x800f_800f];
const ALPHA: u32 = 0xff00_0000;

const PAGE_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

impl Avx512 {
    /// Asks for VBMI2 as well, which leaves out the first CPUs with AVX-512: they slow down for it.
    pub fn detect() -> Option<Self> {
        let is_there = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi2");
        is_there.then_some(Self(()))
    }
}

/// Methods that touch registers only.
macro_rules! in_registers {
    ($(fn $name:ident($this:ident $(, $argument:ident: $type:ty)*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name($this $(, $argument: $type)*) -> $result {
            // SAFETY: `self` exists only where the CPU has these instructions.
            unsafe { $body }
        }
    )*};
}

/// What both widths do alike, given their names for the instructions.
macro_rules! arithmetic {
    (
        $features:literal, $splat:ident, $splat16:ident, $or:ident, $and:ident, $and_not:ident,
        $add32:ident, $add16:ident, $sub16:ident, $add8:ident, $mul_low:ident, $mul_high:ident,
        $shift_right:ident, $shift_left:ident, $stream:ident
    ) => {
        #[inline(always)]
        fn run<R>(self, work: impl FnOnce() -> R) -> R {
            #[target_feature(enable = $features)]
            fn enabled<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            // SAFETY: `self` exists only where the CPU has these instructions.
            unsafe { enabled(work) }
        }

        in_registers! {
            fn splat(self, lane: u32) -> Self::Vector { $splat(lane as i32) }
            fn prefetch(self, address: *const u8) -> () { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
            fn end_streaming(self) -> () { _mm_sfence() }
            fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector { $or(a, b) }
            fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector { $add32(a, b) }
            fn add_channels(self, a: Self::Vector, b: Self::Vector) -> Self::Vector { $add8(a, b) }

            fn scale(self, pixels: Self::Vector, factors: Self::Vector) -> Self::Vector {
                let factors = self.shuffle(factors, LOW_BYTE_TWICE);
                let even = $mul_low($and(pixels, $splat16(255)), factors);
                let odd = $mul_low($shift_right::<8>(pixels), factors);
                let even = $mul_high($add16(even, $splat16(128)), $splat16(257));
                let odd = $mul_high($add16(odd, $splat16(128)), $splat16(257));
                $or(even, $shift_left::<8>(odd))
            }

            fn behind(self, below: Self::Vector, above: Self::Vector) -> Self::Vector {
                self.scale(below, $and_not(self.shuffle(above, ALPHA_TWICE), $splat16(255)))
            }

            fn mix(self, a: Self::Vector, b: Self::Vector, weights: Self::Vector) -> Self::Vector {
                let (low, half) = ($splat16(255), $splat16(128));
                let of_b = self.shuffle(weights, LOW_BYTE_TWICE);
                let of_a = $sub16($splat16(256), of_b);
                let even = $add16($mul_low($and(a, low), of_a), $mul_low($and(b, low), of_b));
                let odd = $add16($mul_low($shift_right::<8>(a), of_a), $mul_low($shift_right::<8>(b), of_b));
                $or($shift_right::<8>($add16(even, half)), $and_not(low, $add16(odd, half)))
            }
        }

        #[inline(always)]
        fn stream(self, vector: Self::Vector, lanes: &[Cell<Lane>]) {
            let start = lanes.as_ptr().cast_mut().cast::<Self::Vector>();
            if lanes.len() < Self::LANES || !start.is_aligned() {
                return self.store(vector, lanes);
            }
            // SAFETY: the CPU has the instruction, and these cells are a whole, aligned vector.
            unsafe { $stream(start, vector) }
        }

        #[inline(always)]
        fn swap_red_blue(self, pixels: Self::Vector) -> Self::Vector {
            self.shuffle(pixels, RED_BLUE_SWAPPED)
        }
    };
}

/// The highest index that is safe in `pixels`, which is not empty.
#[inline(always)]
fn last_index(pixels: &[Pixel]) -> u32 {
    (pixels.len() - 1).min(i32::MAX as usize) as u32
}

#[cold]
fn padded(lanes: &[Lane]) -> [Lane; Avx2::LANES] {
    std::array::from_fn(|index| lanes.get(index).copied().unwrap_or_default())
}

impl Avx2 {
    in_registers! {
        fn shuffle(self, bytes: __m256i, order: [u32; 4]) -> __m256i {
            let order = _mm_setr_epi32(order[0] as i32, order[1] as i32, order[2] as i32, order[3] as i32);
            _mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(order))
        }

        fn first_lanes(self, count: usize) -> __m256i {
            _mm256_cmpgt_epi32(self.splat(count as u32), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7))
        }
    }
}

impl Simd for Avx2 {
    const NAME: &'static str = "AVX2";
    const LANES: usize = 8;
    type Vector = __m256i;

    arithmetic! {
        "avx2", _mm256_set1_epi32, _mm256_set1_epi16, _mm256_or_si256, _mm256_and_si256,
        _mm256_andnot_si256, _mm256_add_epi32, _mm256_add_epi16, _mm256_sub_epi16, _mm256_adds_epu8,
        _mm256_mullo_epi16, _mm256_mulhi_epu16, _mm256_srli_epi16, _mm256_slli_epi16,
        _mm256_stream_si256
    }

    in_registers! {
        fn is_clear(self, pixels: __m256i) -> bool { _mm256_testz_si256(pixels, pixels) != 0 }
        fn is_opaque(self, pixels: __m256i) -> bool { _mm256_testc_si256(pixels, self.splat(ALPHA)) != 0 }
    }

    #[inline(always)]
    fn load(self, lanes: &[Lane]) -> __m256i {
        // SAFETY: the CPU has AVX2, and no lane past the slice's end is read.
        unsafe {
            match lanes.len() {
                Self::LANES.. => _mm256_loadu_si256(lanes.as_ptr().cast()),
                0 => _mm256_setzero_si256(),
                // QEMU's emulation faults on the lanes that a mask leaves out.
                _ if lanes.as_ptr().addr() % PAGE_BYTES > PAGE_BYTES - size_of::<__m256i>() => {
                    _mm256_loadu_si256(padded(lanes).as_ptr().cast())
                }
                count => _mm256_maskload_epi32(lanes.as_ptr().cast(), self.first_lanes(count)),
            }
        }
    }

    #[inline(always)]
    fn store(self, vector: __m256i, lanes: &[Cell<Lane>]) {
        let start = lanes.as_ptr().cast_mut();
        // SAFETY: the CPU has AVX2, cells may be written, and no lane past their end is.
        unsafe {
            match lanes.len() {
                Self::LANES.. => _mm256_storeu_si256(start.cast(), vector),
                count => _mm256_maskstore_epi32(start.cast(), self.first_lanes(count), vector),
            }
        }
    }

    #[inline(always)]
    fn pick(self, pixels: &[Pixel], indices: __m256i) -> __m256i {
        // SAFETY: the CPU has AVX2, and the indices that reach memory are clamped to the slice.
        unsafe {
            if pixels.is_empty() || _mm256_testz_si256(indices, self.splat(!15)) != 0 {
                let low = _mm256_permutevar8x32_epi32(self.load(pixels), indices);
                let high = self.load(pixels.get(Self::LANES..).unwrap_or_default());
                let high = _mm256_permutevar8x32_epi32(high, indices);
                return _mm256_blendv_epi8(low, high, _mm256_cmpgt_epi32(indices, self.splat(7)));
            }
            let indices = _mm256_min_epu32(indices, self.splat(last_index(pixels)));
            _mm256_i32gather_epi32::<4>(pixels.as_ptr().cast(), indices)
        }
    }
}

impl Avx512 {
    in_registers! {
        fn shuffle(self, bytes: __m512i, order: [u32; 4]) -> __m512i {
            let order = _mm512_setr4_epi32(order[0] as i32, order[1] as i32, order[2] as i32, order[3] as i32);
            _mm512_shuffle_epi8(bytes, order)
        }
    }
}

impl Simd for Avx512 {
    const NAME: &'static str = "AVX-512";
    const LANES: usize = 16;
    type Vector = __m512i;

    arithmetic! {
        "avx512f,avx512bw,avx512vl", _mm512_set1_epi32, _mm512_set1_epi16, _mm512_or_si512,
        _mm512_and_si512, _mm512_andnot_si512, _mm512_add_epi32, _mm512_add_epi16, _mm512_sub_epi16,
        _mm512_adds_epu8, _mm512_mullo_epi16, _mm512_mulhi_epu16, _mm512_srli_epi16,
        _mm512_slli_epi16, _mm512_stream_si512
    }

    in_registers! {
        fn is_clear(self, pixels: __m512i) -> bool { _mm512_test_epi32_mask(pixels, pixels) == 0 }
        fn is_opaque(self, pixels: __m512i) -> bool { _mm512_cmplt_epu32_mask(pixels, self.splat(ALPHA)) == 0 }
    }

    #[inline(always)]
    fn load(self, lanes: &[Lane]) -> __m512i {
        // SAFETY: the CPU has AVX-512, and no lane past the slice's end is read.
        unsafe {
            match lanes.len() {
                Self::LANES.. => _mm512_loadu_si512(lanes.as_ptr().cast()),
                0 => _mm512_setzero_si512(),
                count => _mm512_maskz_loadu_epi32((1 << count) - 1, lanes.as_ptr().cast()),
            }
        }
    }

    #[inline(always)]
    fn store(self, vector: __m512i, lanes: &[Cell<Lane>]) {
        let start = lanes.as_ptr().cast_mut();
        // SAFETY: the CPU has AVX-512, cells may be written, and no lane past their end is.
        unsafe {
            match lanes.len() {
                Self::LANES.. => _mm512_storeu_si512(start.cast(), vector),
                count => _mm512_mask_storeu_epi32(start.cast(), (1 << count) - 1, vector),
            }
        }
    }

    #[inline(always)]
    fn pick(self, pixels: &[Pixel], indices: __m512i) -> __m512i {
        // SAFETY: the CPU has AVX-512, and the indices that reach memory are clamped to the slice.
        unsafe {
            if pixels.is_empty() || _mm512_test_epi32_mask(indices, self.splat(!31)) == 0 {
                let high = self.load(pixels.get(Self::LANES..).unwrap_or_default());
                return _mm512_permutex2var_epi32(self.load(pixels), indices, high);
            }
            let indices = _mm512_min_epu32(indices, self.splat(last_index(pixels)));
            _mm512_i32gather_epi32::<4>(indices, pixels.as_ptr().cast())
        }
    }
}
