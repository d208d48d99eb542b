//! What a display is asked to show.

use super::PlaneId;
use crate::buffer::{Buffer, ContentHistory};
use crate::geometry::{BufferSpace, DisplaySpace, Orientation, Rect, RectF, Region, ToGrid};
use crate::render::{BufferSource, DisplaySettings, Job, LayerSettings, Shape, Source};
use crate::transaction::Dataspace;

/// The contents of every plane that is on, bottom to top. The primary plane is always among them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub planes: Vec<PlaneContent>,
}

/// One buffer on one plane. It is blended premultiplied over the planes below, and those over black.
#[derive(Clone, Debug, PartialEq)]
pub struct PlaneContent {
    pub plane: PlaneId,
    pub buffer: Buffer,
    /// The part of the buffer that is shown.
    pub source: RectF<BufferSpace>,
    /// What is done to that part, before it is stretched over `destination`.
    pub orientation: Orientation,
    /// Lies inside the display.
    pub destination: Rect<DisplaySpace>,
    pub alpha: f32,
    /// Whether the buffer's alpha channel counts as 1.
    pub ignore_alpha: bool,
    /// Where the buffer differs from what this plane showed in the last frame.
    pub damage: Region<BufferSpace>,
}

impl Frame {
    /// Whether presenting this after `shown` would change nothing.
    pub fn repeats(&self, shown: &Self) -> bool {
        let is_same = |(new, old): (&PlaneContent, &PlaneContent)| {
            *new == PlaneContent { damage: Region::new(), ..old.clone() }
        };
        self.planes.len() == shown.planes.len()
            && self.planes.iter().zip(&shown.planes).all(is_same)
    }

    /// The job that blends the planes into `target`, as a display controller does.
    pub fn blend_into(&self, target: Buffer) -> Job {
        let redraw = Rect::from_size(target.size().cast_unit()).into();
        let layers = self.planes.iter().filter_map(|content| content.as_layer(&redraw)).collect();
        Job::DrawLayers { display: DisplaySettings { redraw, color_matrix: None }, layers, target }
    }
}

impl PlaneContent {
    /// All of `buffer`, pixel for pixel from the display's corner.
    pub fn whole(plane: PlaneId, buffer: Buffer) -> Self {
        let whole = Rect::from_size(buffer.size());
        Self {
            plane,
            buffer,
            source: whole.to_f64(),
            orientation: Orientation::Normal,
            destination: whole.cast_unit(),
            alpha: 1.0,
            ignore_alpha: false,
            damage: whole.into(),
        }
    }

    fn as_layer(&self, redraw: &Region<DisplaySpace>) -> Option<LayerSettings> {
        let bounds = self.destination.to_f64();
        let turned = self.orientation.turn(self.source.size());
        let to_layer = (self.orientation.affine(self.source.size()))
            .pre_translate(-self.source.min.to_vector())
            .then_scale(bounds.width() / turned.width, bounds.height() / turned.height)
            .then_translate(bounds.min.to_vector().cast_unit());
        Some(LayerSettings {
            clip: redraw.clipped(self.destination),
            opaque: Region::new(),
            shape: Shape {
                transform: Default::default(),
                bounds: bounds.cast_unit(),
                corners: None,
            },
            source: Source::Buffer(BufferSource {
                buffer: self.buffer.clone(),
                history: ContentHistory::default(),
                to_buffer: to_layer.inverse()?,
                crop: self.source.outer().to_non_empty()?,
                ignore_alpha: self.ignore_alpha,
            }),
            alpha: self.alpha,
            dataspace: Dataspace::Srgb,
            color_transform: None,
            blur: None,
            shadow: None,
        })
    }
}
