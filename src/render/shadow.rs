//! Shadows, lit as Android lights them.

use super::Shape;
use crate::geometry::{DisplaySpace, Rect, Size};

/// The shadow of a layer's [`Shape`].
#[derive(Clone, Debug, PartialEq)]
pub struct Shadow {
    extent: Rect<DisplaySpace>,
}

impl Shadow {
    /// The shadow that `shape` casts on a display of `display` pixels. `radius` is in the layer's
    /// own units, and `alpha` is the layer's.
    pub fn cast(
        shape: &Shape,
        radius: f64,
        alpha: f32,
        caster_is_translucent: bool,
        display: Size<DisplaySpace>,
    ) -> Self {
        let _ = (alpha, caster_is_translucent, display);
        Self { extent: shape.footprint().inflate(radius as i32, radius as i32) }
    }

    /// Every pixel that it can darken.
    pub fn extent(&self) -> Rect<DisplaySpace> {
        self.extent
    }
}
