//! Reads the pixels of every format that the CPU can, as 8-bit ARGB.

use crate::buffer::{Fourcc, Reader};

/// Blue, green, red and alpha, premultiplied: ARGB8888 as it lies in memory.
pub type Pixel = [u8; 4];

/// An image's rows. Callers keep inside it.
#[derive(Clone, Copy)]
pub struct Texels<'a> {
    format: Fourcc,
    first: Rows<'a>,
    /// NV12's chroma; otherwise `first` again.
    last: Rows<'a>,
}

#[derive(Clone, Copy)]
struct Rows<'a> {
    bytes: &'a [u8],
    stride: usize,
}

impl Rows<'_> {
    #[inline(always)]
    fn at<const N: usize>(&self, x: usize, y: usize) -> [u8; N] {
        let start = y * self.stride + x * N;
        self.bytes.get(start..start + N).and_then(|bytes| bytes.try_into().ok()).unwrap_or([0; N])
    }
}

/// Whether red comes first in an 8888 format; nothing for other formats.
pub fn has_red_first(format: Fourcc) -> Option<bool> {
    match format {
        Fourcc::Argb8888 | Fourcc::Xrgb8888 => Some(false),
        Fourcc::Abgr8888 | Fourcc::Xbgr8888 => Some(true),
        _ => None,
    }
}

impl<'a> Texels<'a> {
    pub fn new(reader: &Reader<'a>, format: Fourcc) -> Option<Self> {
        let rows = |plane: &crate::buffer::Plane<'a>| Rows {
            bytes: plane.bytes(),
            stride: plane.stride(),
        };
        Some(Self {
            format,
            first: rows(reader.planes.first()?),
            last: rows(reader.planes.last()?),
        })
    }

    pub fn from_pixels(pixels: &'a [Pixel], width: usize) -> Self {
        let rows = Rows { bytes: pixels.as_flattened(), stride: width * size_of::<Pixel>() };
        Self { format: Fourcc::Argb8888, first: rows, last: rows }
    }

    pub fn format(&self) -> Fourcc {
        self.format
    }

    pub fn stride(&self) -> usize {
        self.first.stride
    }

    /// The memory of an image with four bytes to a pixel, from one pixel to the image's end.
    #[inline(always)]
    pub fn memory_from(&self, x: usize, y: usize) -> &'a [u8] {
        &self.first.bytes[y * self.first.stride + x * size_of::<Pixel>()..]
    }

    /// Fills `out` with the pixels at `places`. Where the format has no alpha, that byte is noise.
    #[inline(always)]
    pub fn read(&self, places: impl Iterator<Item = (usize, usize)>, out: &mut [Pixel]) {
        let Self { first, last, .. } = self;
        let slots = out.iter_mut().zip(places);
        match self.format {
            Fourcc::Argb8888 | Fourcc::Xrgb8888 => fill(slots, |x, y| first.at(x, y)),
            Fourcc::Abgr8888 | Fourcc::Xbgr8888 => {
                fill(slots, |x, y| swap_red_blue(first.at(x, y)))
            }
            Fourcc::Rgb565 => fill(slots, |x, y| from_565(first.at(x, y))),
            Fourcc::Argb2101010 | Fourcc::Xrgb2101010 => {
                fill(slots, |x, y| from_2101010(first.at(x, y)))
            }
            Fourcc::Abgr2101010 | Fourcc::Xbgr2101010 => {
                fill(slots, |x, y| swap_red_blue(from_2101010(first.at(x, y))));
            }
            _ => fill(slots, |x, y| from_yuv(first.at(x, y), last.at(x / 2, y / 2))),
        }
    }

    /// As [`Self::read`], for a run from left to right, which vectorizes.
    #[inline(always)]
    pub fn read_row(&self, x: usize, y: usize, out: &mut [Pixel]) {
        let row = &self.first.bytes[y * self.first.stride..];
        match self.format {
            Fourcc::Argb8888 | Fourcc::Xrgb8888 => convert(row, x, out, |pixel| pixel),
            Fourcc::Abgr8888 | Fourcc::Xbgr8888 => convert(row, x, out, swap_red_blue),
            Fourcc::Rgb565 => convert(row, x, out, from_565),
            Fourcc::Argb2101010 | Fourcc::Xrgb2101010 => convert(row, x, out, from_2101010),
            Fourcc::Abgr2101010 | Fourcc::Xbgr2101010 => {
                convert(row, x, out, |pixel| swap_red_blue(from_2101010(pixel)));
            }
            _ => self.read_nv12_row(x, y, out),
        }
    }

    #[inline(always)]
    fn read_nv12_row(&self, x: usize, y: usize, out: &mut [Pixel]) {
        // Each pixel is given its chroma first, so that the conversion has nothing to look up.
        let chroma = &self.last.bytes[y / 2 * self.last.stride..].as_chunks::<2>().0[x / 2..];
        let (odd, rest) = out.split_at_mut((x % 2).min(out.len()));
        let (pairs, last) = rest.as_chunks_mut::<2>();
        let spread = |[u, v]: [u8; 2]| [u, v, 0, 0];
        for (pair, &uv) in pairs.iter_mut().zip(&chroma[odd.len()..]) {
            *pair = [spread(uv); 2];
        }
        odd.fill(spread(self.last.at(x / 2, y / 2)));
        last.fill(spread(self.last.at(x.div_ceil(2) + pairs.len(), y / 2)));
        for (pixel, &luma) in out.iter_mut().zip(&self.first.bytes[y * self.first.stride + x..]) {
            let uv = u32::from_le_bytes(*pixel);
            *pixel = from_yuv([luma], [uv as u8, (uv >> 8) as u8]);
        }
    }
}

#[inline(always)]
fn fill<'a>(
    slots: impl Iterator<Item = (&'a mut Pixel, (usize, usize))>,
    texel: impl Fn(usize, usize) -> Pixel,
) {
    for (slot, (x, y)) in slots {
        *slot = texel(x, y);
    }
}

#[inline(always)]
fn convert<const N: usize>(
    row: &[u8],
    x: usize,
    out: &mut [Pixel],
    decode: impl Fn([u8; N]) -> Pixel,
) {
    for (slot, &texel) in out.iter_mut().zip(&row.as_chunks().0[x..]) {
        *slot = decode(texel);
    }
}

/// Takes channels from 0 to 255.
#[inline(always)]
pub fn pack(red: u32, green: u32, blue: u32, alpha: u32) -> Pixel {
    (alpha << 24 | red << 16 | green << 8 | blue).to_le_bytes()
}

#[inline(always)]
pub fn swap_red_blue(pixel: Pixel) -> Pixel {
    let word = u32::from_le_bytes(pixel);
    (word & 0xff00_ff00 | (word & 0x00ff_00ff).rotate_left(16)).to_le_bytes()
}

#[inline(always)]
fn from_565(texel: [u8; 2]) -> Pixel {
    let word = u32::from(u16::from_le_bytes(texel));
    let five = |bits: u32| ((bits & 31) * 527 + 23) >> 6;
    pack(five(word >> 11), ((word >> 5 & 63) * 259 + 33) >> 6, five(word), 255)
}

#[inline(always)]
fn from_2101010(texel: [u8; 4]) -> Pixel {
    let word = u32::from_le_bytes(texel);
    let ten = |bits: u32| ((bits & 1023) * 1021 + 2048) >> 12;
    pack(ten(word >> 20), ten(word >> 10), ten(word), (word >> 30) * 85)
}

/// BT.601 with limited range, which is what EGL and KMS assume unless told otherwise.
#[inline(always)]
fn from_yuv([luma]: [u8; 1], [u, v]: [u8; 2]) -> Pixel {
    let (y, u, v) = ((i32::from(luma) - 16) * 298 + 128, i32::from(u) - 128, i32::from(v) - 128);
    let channel = |value: i32| (value >> 8).clamp(0, 255) as u32;
    pack(channel(y + 409 * v), channel(y - 100 * u - 208 * v), channel(y + 516 * u), 255)
}
