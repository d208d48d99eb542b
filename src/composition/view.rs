//! Which layers a display or a capture shows, and where.

use crate::geometry::{DisplaySpace, Orientation, Rect, Size};
use crate::layers::{Appearance, DisplayState, LayerId};
use crate::transaction::{ColorMatrix, LayerFlags, LayerStack, Projection};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub size: Size<DisplaySpace>,
    pub stack: LayerStack,
    pub projection: Projection,
    pub color_matrix: Option<ColorMatrix>,
    /// Limits it to this layer and its descendants.
    pub subtree: Option<LayerId>,
    /// Whether it may show secure layers.
    pub is_secure: bool,
    /// Whether its pixels go to a program rather than a panel.
    pub is_capture: bool,
    pub has_cursor: bool,
}

impl View {
    /// What a display of `size` in this state shows to a program.
    pub fn capturing(state: &DisplayState, size: Size<DisplaySpace>) -> Self {
        let one_to_one = Projection {
            orientation: Orientation::Normal,
            source: Rect::from_size(size).to_f64().cast_unit(),
            destination: Rect::from_size(size),
        };
        let is_usable = |own: &Projection| !own.source.is_empty() && !own.destination.is_empty();
        Self {
            size,
            stack: state.layer_stack,
            projection: state.projection.filter(is_usable).unwrap_or(one_to_one),
            color_matrix: Some(state.color_matrix).filter(|&own| own != ColorMatrix::IDENTITY),
            subtree: None,
            is_secure: false,
            is_capture: true,
            has_cursor: false,
        }
    }

    /// The same picture as a person sees it, however the panel is mounted.
    #[must_use]
    pub fn upright(mut self) -> Self {
        let undo = self.projection.orientation.inverse();
        let to_upright = undo.affine::<_, DisplaySpace>(self.size.to_f64());
        let destination = to_upright.outer_transformed_box(&self.projection.destination.to_f64());
        self.projection.destination = crate::geometry::ToGrid::nearest(&destination);
        self.projection.orientation = Orientation::Normal;
        self.size = undo.turn(self.size);
        self
    }

    /// The part `area` of the same picture.
    #[must_use]
    pub fn cropped(mut self, area: Rect<DisplaySpace>) -> Self {
        self.projection.destination = self.projection.destination.translate(-area.min.to_vector());
        self.size = area.size();
        self
    }

    pub fn bounds(&self) -> Rect<DisplaySpace> {
        Rect::from_size(self.size)
    }

    pub(super) fn includes(&self, layer: &Appearance) -> bool {
        layer.stack == self.stack
            && (self.has_cursor || !layer.is_cursor)
            && !(self.is_capture && layer.flags.contains(LayerFlags::SKIP_SCREENSHOT))
    }
}
