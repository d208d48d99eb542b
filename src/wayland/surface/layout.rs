//! How a buffer lies on its surface: transform, then scale, then viewport.

use crate::geometry::{
    Affine, BufferSpace, LayerSpace, Orientation, RectF, Region, Size, SizeF, ToGrid,
};
use crate::layers::{LayerId, Transaction};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub buffer_size: Option<Size<BufferSpace>>,
    pub orientation: Orientation,
    /// At least 1.
    pub scale: i32,
    /// The viewport's part of the turned and scaled buffer.
    pub source: Option<RectF<LayerSpace>>,
    pub destination: Option<Size<LayerSpace>>,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            buffer_size: None,
            orientation: Orientation::Normal,
            scale: 1,
            source: None,
            destination: None,
        }
    }
}

impl Layout {
    /// The size of the surface; none without a buffer.
    pub fn size(&self) -> Option<Size<LayerSpace>> {
        let shown = self.source.unwrap_or(self.whole()?);
        Some(self.destination.unwrap_or(RectF::from_size(shown.size()).outer().size()))
    }

    /// All of the buffer, turned and scaled.
    pub fn whole(&self) -> Option<RectF<LayerSpace>> {
        Some(RectF::from_size(self.turned_size()?.cast_unit() / f64::from(self.scale)))
    }

    pub(super) fn scale_divides_buffer(&self) -> bool {
        self.buffer_size
            .is_none_or(|size| size.width % self.scale == 0 && size.height % self.scale == 0)
    }

    /// The pixels of the buffer that `damage` on the surface touches.
    pub(super) fn to_buffer(self, damage: &Region<LayerSpace>) -> Region<BufferSpace> {
        let (Some(whole), Some(size), Some(to_pixels)) =
            (self.whole(), self.size(), self.to_pixels())
        else {
            return Region::new();
        };
        let (source, size) = (self.source.unwrap_or(whole), size.to_f64());
        let map = Affine::scale(source.width() / size.width, source.height() / size.height)
            .then_translate(source.min.to_vector())
            .then(&to_pixels);
        damage
            .rects()
            .iter()
            .map(|rect| map.outer_transformed_box(&rect.to_f64()).outer())
            .collect()
    }

    /// Sets the layer's fields to match.
    pub(super) fn describe(&self, layer: LayerId, changes: &mut Transaction) {
        let crop = self
            .source
            .zip(self.to_pixels())
            .map(|(source, map)| map.outer_transformed_box(&source));
        changes
            .set_buffer_transform(layer, self.orientation)
            .set_buffer_crop(layer, crop)
            .set_content_size(layer, self.size().map(|size| size.to_f64()));
    }

    fn turned_size(&self) -> Option<SizeF<BufferSpace>> {
        Some(self.orientation.turn(self.buffer_size?).to_f64())
    }

    /// From the turned and scaled buffer back to its pixels.
    fn to_pixels(self) -> Option<Affine<LayerSpace, BufferSpace>> {
        let unturn = self.orientation.inverse().affine(self.turned_size()?);
        Some(Affine::scale(self.scale.into(), self.scale.into()).then(&unturn))
    }
}
