//! Finds the fields that hold a NaN or an infinity.

use super::{DisplayState, DisplayWhat, Handles, LayerState, What};
use crate::geometry::RectF;

impl<H: Handles> LayerState<H> {
    pub(crate) fn not_finite(&self) -> What {
        let fields = [
            (What::POSITION, self.position.is_finite()),
            (What::MATRIX, are_finite(self.matrix)),
            (What::DESTINATION_FRAME, self.destination_frame.is_none_or(is_finite)),
            (What::CONTENT_SIZE, self.content_size.is_none_or(|size| size.is_finite())),
            (What::ALPHA, self.alpha.is_finite()),
            (What::CONTENT_ALPHA, self.content_alpha.is_finite()),
            (What::COLOR, self.color.is_none_or(are_finite)),
            (What::COLOR_TRANSFORM, self.color_transform.0.into_iter().all(are_finite)),
            (What::BACKGROUND_COLOR, self.background_color.is_none_or(are_finite)),
            (What::CROP, self.crop.is_none_or(is_finite)),
            (What::BUFFER_CROP, self.buffer_crop.is_none_or(is_finite)),
            (What::CORNER_RADIUS, self.corner_radius.is_finite()),
            (What::SHADOW_RADIUS, self.shadow_radius.is_finite()),
            (What::FRAME_RATE, self.frame_rate.is_none_or(|rate| rate.hz.is_finite())),
        ];
        fields.into_iter().filter_map(|(field, is_fine)| (!is_fine).then_some(field)).collect()
    }
}

impl<H: Handles> DisplayState<H> {
    pub(crate) fn not_finite(&self) -> DisplayWhat {
        let mut fields = DisplayWhat::empty();
        fields
            .set(DisplayWhat::PROJECTION, self.projection.is_some_and(|it| !is_finite(it.source)));
        fields.set(DisplayWhat::COLOR_MATRIX, !self.color_matrix.0.into_iter().all(are_finite));
        fields
    }
}

fn are_finite<const N: usize>(numbers: [impl Into<f64>; N]) -> bool {
    numbers.into_iter().all(|number| number.into().is_finite())
}

fn is_finite<S>(area: RectF<S>) -> bool {
    area.min.is_finite() && area.max.is_finite()
}
