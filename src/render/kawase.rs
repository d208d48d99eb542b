//! The passes of a Kawase blur.

use crate::geometry::{Affine, BufferSpace, DisplaySpace, Rect, Size};

/// The blur runs on an image this many times smaller each way.
pub const REDUCTION: i32 = 4;
const MOST_PASSES: u32 = 4;
/// Under this radius the sharp image shows through, which hides the reduction.
const FULL_RADIUS: f32 = 10.0;

/// A blur of part of the target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kawase {
    /// Not empty, and inside the target.
    pub area: Rect<DisplaySpace>,
    pub radius: u32,
}

/// Each pixel that a pass makes is the mean of five bilinear taps: one at its centre, and four on
/// the diagonals. Lengths are in the pixels of the pass's input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pass {
    /// The size of a pixel that it makes.
    pub scale: f64,
    /// How far the outer taps lie from the centre, along each axis.
    pub offset: f64,
}

impl Kawase {
    /// The size of what each pass makes.
    pub fn reduced_size(&self) -> Size<BufferSpace> {
        let reduce = |side: i32| (side + REDUCTION - 1) / REDUCTION;
        Size::new(reduce(self.area.width()), reduce(self.area.height()))
    }

    /// The first reads `area`, and each other one what the one before made.
    pub fn passes(&self) -> impl Iterator<Item = Pass> + use<> {
        let count = self.radius.div_ceil(2).clamp(1, MOST_PASSES);
        let step = f64::from(self.radius) / f64::from(2 * count);
        let reduction = f64::from(REDUCTION);
        (0..count).map(move |index| match index {
            0 => Pass { scale: reduction, offset: step },
            _ => Pass { scale: 1.0, offset: f64::from(index) * step / reduction },
        })
    }

    /// Where the target's pixels lie in the result.
    pub fn to_reduced(self) -> Affine<DisplaySpace, BufferSpace> {
        let (origin, shrink) = (self.area.min.to_f64(), 1.0 / f64::from(REDUCTION));
        Affine::translation(-origin.x, -origin.y).then_scale(shrink, shrink)
    }

    /// How much of the result is mixed with the sharp image.
    pub fn share(&self) -> f32 {
        (self.radius as f32 / FULL_RADIUS).min(1.0)
    }
}
