//! What a layer would ask of a plane, or why no plane can show it.

use super::View;
use super::look::{Look, Paint};
use super::reason::Reason;
use crate::buffer::{Format, Fourcc};
use crate::composer::{PlaneContent, PlaneId, PlaneInfo, PlaneKind};
use crate::geometry::{Affine, AffineExt, BufferSpace, DisplaySpace, Orientation, Region, SizeF};
use crate::layers::Snapshot;
use crate::transaction::Dataspace;

/// A layer that some plane of the display could show.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// Its plane has not been chosen yet.
    pub content: PlaneContent,
    pub is_opaque: bool,
    pub is_cursor: bool,
    /// Whether the composer made its buffer, for an overlay.
    pub is_ours: bool,
}

impl Candidate {
    pub fn of(
        snapshot: &Snapshot,
        look: &Look,
        view: &View,
        planes: &[PlaneInfo],
    ) -> Result<Self, Reason> {
        let (layout, pixels) = match (&look.paint, &snapshot.pixels) {
            (Paint::Withheld, _) => return Err(Reason::Secure),
            _ if look.blur.is_some() => return Err(Reason::Blur),
            _ if look.shadow.is_some() => return Err(Reason::Shadow),
            _ if look.shape.corners.is_some() => return Err(Reason::RoundedCorners),
            (Paint::Buffer { layout, .. }, Some(pixels)) => (layout, pixels),
            _ => return Err(Reason::NoBuffer),
        };
        if look.dataspace != Dataspace::Srgb || look.color_transform.or(view.color_matrix).is_some()
        {
            return Err(Reason::ColorConversion);
        }
        let to_display = look.buffer_to_display(layout);
        let orientation = orientation_of(&to_display).ok_or(Reason::Rotation)?;
        let to_buffer = to_display.inverse().ok_or(Reason::Rotation)?;
        let mut source = to_buffer.outer_transformed_box(&look.frame.to_f64());
        if to_display.is_pixel_exact() {
            source = source.round();
        }
        let is_opaque = look.opaque.rects() == [look.frame];
        let content = PlaneContent {
            plane: PlaneId(0),
            buffer: pixels.buffer.clone(),
            source: source.intersection(&layout.crop).ok_or(Reason::PlaneLimits)?,
            orientation,
            destination: look.frame,
            alpha: look.alpha,
            ignore_alpha: matches!(look.paint, Paint::Buffer { ignore_alpha: true, .. })
                || (is_opaque && layout.has_alpha),
            damage: Region::everything(),
        };
        let own =
            Self { content, is_opaque, is_cursor: snapshot.appearance.is_cursor, is_ours: false };
        if planes.iter().any(|plane| own.fits(plane)) {
            Ok(own)
        } else if planes.iter().any(|plane| own.is_readable_by(plane)) {
            Err(Reason::PlaneLimits)
        } else {
            Err(if layout.modifier.is_some() { Reason::Format } else { Reason::SharedMemory })
        }
    }

    /// Whether `plane` could show it, as far as is known without a test.
    pub fn fits(&self, plane: &PlaneInfo) -> bool {
        self.is_readable_by(plane)
            && plane.orientations.contains(&self.content.orientation)
            && (plane.has_alpha || self.content.alpha == 1.0)
    }

    fn is_readable_by(&self, plane: &PlaneInfo) -> bool {
        let buffer = &self.content.buffer;
        let code = buffer.format();
        (self.is_cursor || plane.kind != PlaneKind::Cursor)
            && match buffer.modifier() {
                _ if self.is_ours => plane.formats.iter().any(|format| format.code == code),
                Some(modifier) => plane.formats.contains(&Format { code, modifier }),
                None => {
                    matches!(code, Fourcc::Argb8888 | Fourcc::Xrgb8888)
                        && plane.memory_limit.is_some_and(|limit| limit.contains(buffer.size()))
                }
            }
    }

    pub fn on(&self, plane: PlaneId) -> PlaneContent {
        PlaneContent { plane, ..self.content.clone() }
    }
}

fn orientation_of(map: &Affine<BufferSpace, DisplaySpace>) -> Option<Orientation> {
    let (x, y) = map.axis_scales();
    let directions = [map.m11 / x, map.m12 / x, map.m21 / y, map.m22 / y].map(f64::round);
    let is_it = |orientation: &Orientation| {
        let own = orientation.affine::<BufferSpace, DisplaySpace>(SizeF::zero());
        own.to_array()[..4] == directions
    };
    Orientation::ALL.into_iter().find(is_it).filter(|_| map.is_axis_aligned())
}
