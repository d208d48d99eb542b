//! Textures as the engine uses them.

use super::device::{Device, Texture};
use crate::geometry::{BufferSpace, Point, Rect, Size, SizeF};
use crate::render::RenderError;

/// How many pixels are converted or read back at a time; they stay in the cache.
const STAGING: usize = 1 << 17;

/// A texture that shows a buffer.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub texture: Texture,
    /// How many of the buffer's pixels the texture stretches over.
    pub span: SizeF<BufferSpace>,
}

impl From<Texture> for View {
    fn from(texture: Texture) -> Self {
        Self { texture, span: texture.size.to_f64() }
    }
}

/// A texture to draw on, whose contents need not last.
#[derive(Default)]
pub struct Scratch(Option<Texture>);

impl Scratch {
    pub fn at_least(
        &mut self,
        device: &Device,
        size: Size<BufferSpace>,
    ) -> Result<Texture, RenderError> {
        if let Some(texture) = self.0.filter(|texture| texture.size.contains(size)) {
            return Ok(texture);
        }
        let old = self.0.take().inspect(|&old| device.delete(old));
        Ok(*self.0.insert(device.allocate(old.map_or(size, |old| old.size.max(size)), false)?))
    }
}

/// Cuts `area` into runs of whole rows that fit [`STAGING`].
pub fn slices<S>(area: Rect<S>) -> impl Iterator<Item = Rect<S>> {
    let rows = (STAGING as i32 / area.width().max(1)).max(1);
    area.y_range().step_by(rows as usize).map(move |top| {
        Rect::new(Point::new(area.min.x, top), Point::new(area.max.x, area.max.y.min(top + rows)))
    })
}
