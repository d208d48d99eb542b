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

/// How values stand for light.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curve {
    Srgb,
    Linear,
    Bt709,
}

impl Curve {
    /// Up to the knee, light is `value / slope`; above it, `((value + lift) / (1 + lift))^gamma`.
    /// These are the knee, slope, lift and gamma.
    pub fn parameters(self) -> [f32; 4] {
        match self {
            Self::Srgb => [0.04045, 12.92, 0.055, 2.4],
            Self::Linear => [2.0, 1.0, 0.0, 1.0],
            Self::Bt709 => [0.081, 4.5, 0.099, 1.0 / 0.45],
        }
    }

    pub fn decode(self, value: f32) -> f32 {
        let [knee, slope, lift, gamma] = self.parameters();
        if value <= knee { value / slope } else { ((value + lift) / (1.0 + lift)).powf(gamma) }
    }
}

pub fn encode_srgb(light: f32) -> f32 {
    if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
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
            Dataspace::Srgb => (Curve::Srgb, ColorMatrix::IDENTITY),
            Dataspace::Linear => (Curve::Linear, ColorMatrix::IDENTITY),
            Dataspace::DisplayP3 => (Curve::Srgb, P3_TO_SRGB),
            Dataspace::Bt2020 => (Curve::Bt709, BT2020_TO_SRGB),
        };
        let in_light = layer.map_or(primaries, |layer| primaries.then(&layer));
        Self {
            linear: (curve != Curve::Srgb || matters(&in_light))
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
