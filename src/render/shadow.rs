//! Shadows, lit as Android lights them: a faint rim from the light all around, and the caster's
//! shape thrown by one broad lamp above the top of the display.

use super::Shape;
use super::outline::{Axes, Outline, SideSpace, beyond, corners, larger, narrow, smaller, unit};
use crate::geometry::{
    AffineExt, DisplaySpace, Orientation, PointF, Rect, RectF, Region, Size, ToGrid,
};

const AMBIENT_ALPHA: f64 = 0.039;
const SPOT_ALPHA: f64 = 0.19;
// In the layer's units, so that a shadow looks the same at every scale. The lamp is farther off than
// a phone's, or on a wide display shadows would fall more sideways than down.
const LAMP_HEIGHT: f64 = 1500.0;
const LAMP_RADIUS: f64 = 2400.0;
const LAMP_Y: f64 = -500.0;
const WIDEST_AMBIENT: f64 = 150.0;

/// The shadow of a layer's [`Shape`].
#[derive(Clone, Debug, PartialEq)]
pub struct Shadow {
    extent: Rect<DisplaySpace>,
    /// What an opaque caster hides whole.
    hidden: Region<DisplaySpace>,
    pub(super) axes: [f32; 4],
    /// The ambient one, then the spot.
    pub(super) shades: [Shade; 2],
    /// The edge of an opaque caster, inside which there is no shadow.
    pub(super) cutout: Option<Outline>,
}

/// A rounded rectangle with a soft edge, in [`SideSpace`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Shade {
    /// The rectangle whose corners are the centres of the four arcs.
    pub centres: [f32; 4],
    /// How far from `centres` it ends.
    pub reach: f32,
    /// One over the width of the soft edge.
    pub steepness: f32,
    /// The shorter side, in widths of the edge. A caster that is thinner lets light past.
    pub thickness: f32,
    pub alpha: f32,
}

impl Shadow {
    /// The shadow that `shape` casts on a display of `display` pixels. `radius` is in the layer's
    /// own units, `alpha` is the layer's, and `turn` is what has been done to the upright picture.
    pub fn cast(
        shape: &Shape,
        radius: f64,
        alpha: f32,
        caster_is_translucent: bool,
        display: Size<DisplaySpace>,
        turn: Orientation,
    ) -> Self {
        let axes = Axes::of(shape);
        let bounds =
            shape.corners.map_or(shape.bounds, |c| c.rect.intersection_unchecked(&shape.bounds));
        let caster = axes.rect(shape, &bounds);
        let radii = axes.radii(shape);
        let corner = radii.width.min(radii.height);
        let (scale_x, scale_y) = shape.transform.axis_scales();
        let scale = scale_x.sqrt() * scale_y.sqrt();
        let (height, alpha) = (radius.max(0.0) / 2.0, f64::from(alpha));

        let rim = (height / 2.0).min(WIDEST_AMBIENT) * scale;
        let ambient_alpha = alpha * AMBIENT_ALPHA / (1.0 + height / 128.0);
        let ambient = Shade::new(&caster, corner, rim, rim, ambient_alpha);

        let growth = (height / (LAMP_HEIGHT - height).max(0.0)).min(0.95);
        let upright = turn.turn(display).to_f64();
        let lamp = PointF::new(upright.width / 2.0, LAMP_Y * scale);
        let lamp = axes.point(turn.affine(upright).transform_point(lamp));
        let throw = |point: PointF<SideSpace>| point + (point - lamp) * growth;
        let thrown = RectF::new(throw(caster.min), throw(caster.max));
        let blur = LAMP_RADIUS * growth * scale;
        // Blurring rounds a corner further.
        let thrown_corner = (corner * (1.0 + growth)).hypot(blur * 0.7);
        let spot = Shade::new(&thrown, thrown_corner, blur, 2.0 * blur, alpha * SPOT_ALPHA);

        let reach = caster.inflate(rim, rim).union(&thrown.inflate(blur, blur));
        let is_cast = height > 0.0 && !bounds.is_empty();
        let extent = (axes.bounding_box(&reach).filter(|_| is_cast))
            .and_then(|reach| reach.outer().intersection(&Rect::from_size(display)));
        let (cutout, hidden) =
            if caster_is_translucent { (None, Region::new()) } else { Outline::of(shape) };
        Self {
            extent: extent.unwrap_or(Rect::zero()),
            hidden,
            axes: axes.to_array(),
            shades: [ambient, spot],
            cutout,
        }
    }

    /// Every pixel of the display that it can darken.
    pub fn extent(&self) -> Rect<DisplaySpace> {
        self.extent
    }

    /// The pixels of `clip` that it can darken.
    pub(super) fn region(&self, clip: &Region<DisplaySpace>) -> Region<DisplaySpace> {
        clip.clipped(self.extent).difference(&self.hidden)
    }

    /// How dark it is at a point of [`SideSpace`], before the cutout.
    #[inline(always)]
    pub(super) fn alpha_at(&self, point: [f32; 2]) -> f32 {
        let (ambient, spot) = (self.shades[0].alpha_at(point), self.shades[1].alpha_at(point));
        ambient + spot - ambient * spot
    }

    /// How much of the shadow stays where an opaque caster covers this much of a pixel. It runs on
    /// under the caster's soft edge, or a pale seam would show there.
    #[inline(always)]
    pub(super) fn share_under(coverage: f32) -> f32 {
        unit((1.0 - coverage) * 4.0)
    }
}

impl Shade {
    /// It ends `spread` outside `rect`, after fading over `fade`.
    fn new(rect: &RectF<SideSpace>, corner: f64, spread: f64, fade: f64, alpha: f64) -> Self {
        let shorter_side = rect.width().min(rect.height());
        let corner = corner.min(shorter_side / 2.0);
        let fade = fade.max(1e-3);
        Self {
            centres: corners(&rect.inflate(-corner, -corner)),
            reach: narrow(corner + spread),
            steepness: narrow(1.0 / fade),
            thickness: narrow(shorter_side / fade),
            alpha: narrow(alpha),
        }
    }

    #[inline(always)]
    fn alpha_at(&self, point: [f32; 2]) -> f32 {
        let [x, y] = beyond(self.centres, point);
        let (out_x, out_y) = (larger(x, 0.0), larger(y, 0.0));
        let distance = (out_x * out_x + out_y * out_y).sqrt() + smaller(larger(x, y), 0.0);
        let depth = (self.reach - distance) * self.steepness;
        self.alpha * (ease(depth) - ease(depth - self.thickness))
    }
}

/// Rises from 0 to 1 much as an edge under a Gaussian blur does, but has ends.
#[inline(always)]
fn ease(t: f32) -> f32 {
    let t = unit(t);
    t * t * t * (t * (t * 6.0 - 15.0) + 10.0)
}
