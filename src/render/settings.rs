//! What `draw_layers` is asked to draw. All decisions have been made; these are plain values.

use super::Shadow;
use crate::buffer::{Buffer, ContentHistory};
use crate::geometry::{
    Affine, AffineExt, BufferSpace, DisplaySpace, LayerSpace, Rect, RectF, Region, RoundedRect,
    ToGrid,
};
use crate::transaction::{ColorMatrix, Dataspace, Rgb};

/// What holds for the whole target.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DisplaySettings {
    /// The pixels to draw anew. They lie inside the target.
    pub redraw: Region<DisplaySpace>,
    /// Acts on each layer's encoded colour, after its own colour transform.
    pub color_matrix: Option<ColorMatrix>,
}

/// One layer, drawn as its blur, then its shadow, then its source.
#[derive(Clone, Debug, PartialEq)]
pub struct LayerSettings {
    /// The only pixels that the layer may touch. They lie inside [`DisplaySettings::redraw`].
    pub clip: Region<DisplaySpace>,
    /// The part of `clip` where the source replaces what is below, its alpha counting as 1.
    pub opaque: Region<DisplaySpace>,
    pub shape: Shape,
    pub source: Source,
    /// Scales the source, but not the blur.
    pub alpha: f32,
    pub dataspace: Dataspace,
    /// Acts in linear light, after the conversion to sRGB primaries.
    pub color_transform: Option<ColorMatrix>,
    pub blur: Option<Blur>,
    pub shadow: Option<Shadow>,
}

impl LayerSettings {
    /// Puts `clip` of a picture that the engine drew earlier back where it was drawn.
    pub fn flattened(buffer: Buffer, history: ContentHistory, clip: Region<DisplaySpace>) -> Self {
        let crop = Rect::from_size(buffer.size());
        let (transform, to_buffer) = (Affine::identity(), Affine::identity());
        let source = BufferSource { buffer, history, to_buffer, crop, ignore_alpha: false };
        Self {
            clip,
            opaque: Region::new(),
            shape: Shape { transform, bounds: crop.to_f64().cast_unit(), corners: None },
            source: Source::Flattened(source),
            alpha: 1.0,
            dataspace: Dataspace::Srgb,
            color_transform: None,
            blur: None,
            shadow: None,
        }
    }

    /// Roughly how many pixels could be copied in the time that it takes to draw.
    pub fn cost(&self) -> i64 {
        /// For setting a layer up, however small it is.
        const OVERHEAD: i64 = 512;
        /// For a pixel that has to be worked out.
        const WORKED: i64 = 8;

        let footprint = self.shape.footprint();
        let is_plain = |source: &BufferSource| {
            let to_layer = self.shape.transform.inverse();
            to_layer.is_some_and(|map| map.then(&source.to_buffer).is_pixel_exact())
                && (self.dataspace, self.color_transform) == (Dataspace::Srgb, None)
        };
        let per_pixel = match &self.source {
            Source::Nothing => 0,
            Source::Buffer(source) if !is_plain(source) => WORKED,
            _ => 1,
        };
        let shadow = self.shadow.as_ref().map_or(0, |shadow| shadow.region(&self.clip).area());
        let blur = self.blur.as_ref().map_or(0, |_| footprint.to_f64().area().min(1e9) as i64);
        OVERHEAD + self.clip.clipped(footprint).area() * per_pixel + (shadow + blur) * WORKED
    }
}

/// The outline of a layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// Always invertible.
    pub transform: Affine<LayerSpace, DisplaySpace>,
    pub bounds: RectF<LayerSpace>,
    /// Cuts the bounds, with antialiasing.
    pub corners: Option<RoundedRect<LayerSpace>>,
}

impl Shape {
    /// The pixels that it can touch. With level sides the bounds cover each of these whole; at any
    /// other angle their edges are antialiased, which reaches half a pixel further out.
    pub fn footprint(&self) -> Rect<DisplaySpace> {
        let exact = self.transform.outer_transformed_box(&self.bounds);
        if self.transform.is_axis_aligned() {
            exact.nearest()
        } else {
            exact.inflate(0.5, 0.5).outer()
        }
    }
}

/// What fills a layer's shape.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// The layer is there for its blur or shadow.
    Nothing,
    Fill(Rgb),
    Buffer(BufferSource),
    /// Layers that were drawn earlier. It replaces what is below, and its colours are final.
    Flattened(BufferSource),
    /// Makes the shape transparent, so that a plane under the target shows.
    Hole,
}

/// A buffer and how it lies on its layer.
#[derive(Clone, Debug, PartialEq)]
pub struct BufferSource {
    pub buffer: Buffer,
    /// Says what a texture of an earlier buffer of this layer lacks.
    pub history: ContentHistory,
    /// Sampling is nearest where this and the shape's transform together are pixel-exact, and
    /// bilinear otherwise.
    pub to_buffer: Affine<LayerSpace, BufferSpace>,
    /// No pixel outside this is sampled. It is not empty and lies inside the buffer.
    pub crop: Rect<BufferSpace>,
    pub ignore_alpha: bool,
}

/// A Kawase blur of what has been drawn under a layer.
///
/// It reads the shape's whole footprint (as far as that is inside the target) and nothing else. The
/// caller sees to it that all of that is being redrawn.
#[derive(Clone, Debug, PartialEq)]
pub struct Blur {
    /// In the target's pixels; at least 1.
    pub radius: u32,
    /// The part of the layer's `clip` that shows the result, as far as the shape covers it.
    pub region: Region<DisplaySpace>,
}
