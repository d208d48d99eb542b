//! The way from a layer's colours to the display's. The GL engine's shader repeats this arithmetic.

use super::outline::{narrow, unit};
use crate::transaction::{ColorMatrix, Dataspace, Rgb};

const P3_TO_SRGB: ColorMatrix = ColorMatrix([
    [1.224_94, -0.224_94, 0.0, 0.0],
    [-0.042_057, 1.042_057, 0.0, 0.0],
    [-0.019_638, -0.078_636, 1.098_274, 0.0],
    [0.0, 0.0, 0.0, 1.0],
]);
const BT2020_TO_SRGB: ColorMatrix = ColorMatrix([
    [1.660_491, -0.587_641, -0.072_85, 0.0],
    [-0.124_55, 1.132_9, -0.008_35, 0.0],
    [-0.018_151, -0.100_579, 1.118_73, 0.0],
    [0.0, 0.0, 0.0, 1.0],
]);

/// How values stand for light: in a straight line up to the knee, and then as a power.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    pub knee: f32,
    pub slope: f32,
    pub lift: f32,
    pub gamma: f32,
}

impl Curve {
    const SRGB: Self = Self { knee: 0.04045, slope: 12.92, lift: 0.055, gamma: 2.4 };
    const LINEAR: Self = Self { knee: 2.0, slope: 1.0, lift: 0.0, gamma: 1.0 };
    const BT709: Self = Self { knee: 0.081, slope: 4.5, lift: 0.099, gamma: 1.0 / 0.45 };

    #[inline(always)]
    pub fn decode(self, value: f32) -> f32 {
        let Self { knee, slope, lift, gamma } = self;
        let curved = power((value + lift) * (1.0 / (1.0 + lift)), gamma);
        if value <= knee { value * (1.0 / slope) } else { curved }
    }
}

#[inline(always)]
pub fn encode_srgb(light: f32) -> f32 {
    let curved = 1.055 * power(light, 1.0 / 2.4) - 0.055;
    if light <= 0.003_130_8 { light * 12.92 } else { curved }
}

/// Adding this to a small number rounds it, and leaves the result in the low bits.
pub const ROUNDER: f32 = (3 << 22) as f32;

/// `base` to the power of `exponent`, to four digits. Unlike `powf` it vectorizes. A base of 0, or
/// a result that an `f32` cannot hold, gives nonsense.
#[inline(always)]
fn power(base: f32, exponent: f32) -> f32 {
    let bits = base.to_bits();
    let (octave, m) =
        ((bits >> 23) as i32 - 127, f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000) - 1.0);
    let within =
        m * (1.441_88 + m * (-0.708_865 + m * (0.415_246 + m * (-0.193_517 + m * 0.045_268))));
    let log = (octave as f32 + within) * exponent;
    let whole = log + ROUNDER;
    let f = log - (whole - ROUNDER);
    let within = 1.0 + f * (0.693_121 + f * (0.240_222 + f * (0.055_922 + f * 0.009_672)));
    f32::from_bits(within.to_bits().wrapping_add(whole.to_bits() << 23))
}

/// The rows of a [`ColorMatrix`] that give red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mixer(pub [[f32; 4]; 3]);

impl Mixer {
    fn new(ColorMatrix([red, green, blue, _]): ColorMatrix) -> Self {
        Self([red, green, blue].map(|row| row.map(|entry| narrow(entry.into()))))
    }

    /// Clamps its result to 0..=1.
    #[inline(always)]
    pub fn mix(&self, [r, g, b]: Rgb) -> Rgb {
        let dot = |row: &[f32; 4]| unit(row[0] * r + row[1] * g + row[2] * b + row[3]);
        [dot(&self.0[0]), dot(&self.0[1]), dot(&self.0[2])]
    }
}

/// What is done to colours that are not premultiplied.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Conversion {
    /// First: decode by this curve, mix in linear light, and encode as sRGB.
    pub linear: Option<(Curve, Mixer)>,
    /// Then: mix the encoded values.
    pub encoded: Option<Mixer>,
}

impl Conversion {
    pub fn new(
        dataspace: Dataspace,
        layer: Option<ColorMatrix>,
        display: Option<ColorMatrix>,
    ) -> Self {
        let matters = |matrix: &ColorMatrix| *matrix != ColorMatrix::IDENTITY;
        let (curve, primaries) = match dataspace {
            Dataspace::Srgb => (Curve::SRGB, ColorMatrix::IDENTITY),
            Dataspace::Linear => (Curve::LINEAR, ColorMatrix::IDENTITY),
            Dataspace::DisplayP3 => (Curve::SRGB, P3_TO_SRGB),
            Dataspace::Bt2020 => (Curve::BT709, BT2020_TO_SRGB),
        };
        let in_light = layer.map_or(primaries, |layer| primaries.then(&layer));
        Self {
            linear: (curve != Curve::SRGB || matters(&in_light))
                .then(|| (curve, Mixer::new(in_light))),
            encoded: display.filter(matters).map(Mixer::new),
        }
    }

    pub fn is_identity(&self) -> bool {
        self.linear.is_none() && self.encoded.is_none()
    }

    pub fn apply(&self, color: Rgb) -> Rgb {
        let mut color = color.map(unit);
        if let Some((curve, mixer)) = &self.linear {
            color = mixer.mix(color.map(|value| curve.decode(value))).map(encode_srgb);
        }
        self.encoded.map_or(color, |mixer| mixer.mix(color))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_are_right_to_four_digits() {
        for base in (1..=4000).map(|step| step as f32 / 4000.0) {
            for exponent in [2.4, 1.0 / 2.4, 1.0 / 0.45] {
                let error = power(base, exponent) / base.powf(exponent) - 1.0;
                assert!(error.abs() < 1e-4, "{base}^{exponent} is off by {error}");
            }
        }
    }
}
