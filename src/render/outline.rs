//! How much of each pixel a [`Shape`] covers. The GL engine's shader repeats this arithmetic.

use euclid::{Vector2D, vec2};

use super::Shape;
use crate::geometry::{
    AffineExt, DisplaySpace, LayerSpace, PointF, Rect, RectF, Region, SizeF, ToGrid,
};

/// Farther than any pixel, yet safe to square and divide in `f32`.
const FAR: f64 = 1e7;
/// A smaller corner cannot be told from a sharp one.
const LEAST_RADIUS: f64 = 1e-2;

/// Distances in pixels from the display's origin, measured square to a layer's sides. Here a turned
/// layer is level again, and an edge fades over one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SideSpace {}

/// The map from a display to one layer's [`SideSpace`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axes {
    normals: [Vector2D<f64, DisplaySpace>; 2],
}

impl Axes {
    const LEVEL: Self = Self { normals: [vec2(1.0, 0.0), vec2(0.0, 1.0)] };

    pub fn of(shape: &Shape) -> Self {
        let map = &shape.transform;
        if map.is_axis_aligned() {
            return Self::LEVEL;
        }
        let unit = |x: f64, y: f64| vec2(x, y) / x.hypot(y);
        Self { normals: [unit(map.m22, -map.m21), unit(-map.m12, map.m11)] }
    }

    pub fn point(&self, point: PointF<DisplaySpace>) -> PointF<SideSpace> {
        self.normals.map(|normal| normal.dot(point.to_vector())).into()
    }

    /// Where a rectangle of the layer lies. Level ones go to whole pixels, as footprints do.
    pub fn rect(&self, shape: &Shape, rect: &RectF<LayerSpace>) -> RectF<SideSpace> {
        let ends = [rect.min, rect.max].map(|end| self.point(shape.transform.transform_point(end)));
        let exact = RectF::from_points(ends);
        if *self == Self::LEVEL { exact.nearest().to_f64() } else { exact }
    }

    /// The radii of the shape's corners; zero if they are sharp.
    pub fn radii(&self, shape: &Shape) -> SizeF<SideSpace> {
        let radii = shape.corners.map_or(SizeF::zero(), |corners| corners.radii);
        self.point(shape.transform.transform_vector(radii.to_vector()).to_point())
            .to_vector()
            .abs()
            .to_size()
    }

    /// The display's rectangle around `rect`.
    pub fn bounding_box(&self, rect: &RectF<SideSpace>) -> Option<RectF<DisplaySpace>> {
        let [u, v] = self.normals;
        let to_sides = crate::geometry::Affine::new(u.x, v.x, u.y, v.y, 0.0, 0.0);
        Some(to_sides.inverse()?.outer_transformed_box(rect))
    }

    /// The two normals, one after the other.
    pub fn to_array(self) -> [f32; 4] {
        let [u, v] = self.normals;
        [u.x, u.y, v.x, v.y].map(narrow)
    }
}

/// A shape's edge, in [`SideSpace`]. Rectangles are left, top, right, bottom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outline {
    pub axes: [f32; 4],
    pub sides: [f32; 4],
    /// The rectangle whose corners are the centres of the four arcs.
    pub centres: [f32; 4],
    pub radii: [f32; 2],
}

impl Outline {
    /// The shape's edge, and a part of its footprint that it covers whole. A level rectangle needs
    /// no edge.
    pub fn of(shape: &Shape) -> (Option<Self>, Region<DisplaySpace>) {
        let is_level = shape.transform.is_axis_aligned();
        if is_level && shape.corners.is_none() {
            return (None, shape.footprint().into());
        }
        let axes = Axes::of(shape);
        let bounds = axes.rect(shape, &shape.bounds);
        let rounded = shape.corners.map_or(bounds, |corners| axes.rect(shape, &corners.rect));
        let radii = axes.radii(shape).min(rounded.size() / 2.0);
        let is_round = radii.width.min(radii.height) >= LEAST_RADIUS;
        let radii = if is_round { radii } else { SizeF::splat(LEAST_RADIUS) };
        let sides = bounds.intersection_unchecked(&rounded);
        let centres = rounded.inflate(-radii.width, -radii.height);
        let outline = Self {
            axes: axes.to_array(),
            sides: corners(&sides),
            centres: corners(&if is_round { centres } else { rounded.inflate(FAR, FAR) }),
            radii: radii.to_array().map(narrow),
        };
        let whole =
            if is_level { cross(sides.cast_unit(), centres.cast_unit()) } else { Region::new() };
        (Some(outline), whole)
    }

    /// From 0 to 1, for the pixel whose centre is at `[u, v]`.
    #[inline(always)]
    pub fn coverage(&self, [u, v]: [f32; 2]) -> f32 {
        let between =
            |at: f32, low: f32, high: f32| unit(unit(at - low + 0.5) + unit(high - at + 0.5) - 1.0);
        let [left, top, right, bottom] = self.sides;
        let straight = between(u, left, right) * between(v, top, bottom);

        let [rx, ry] = self.radii;
        let [x, y] = beyond(self.centres, [u, v]);
        let (nx, ny) = (larger(x, 0.0) / rx, larger(y, 0.0) / ry);
        // The ellipse's equation, divided by its slope, is the distance to it where that is small.
        let length = (nx * nx + ny * ny).sqrt();
        let (gx, gy) = (nx / rx, ny / ry);
        let inside = (1.0 - length) * length / larger((gx * gx + gy * gy).sqrt(), 1e-12);
        let round = if smaller(x, y) > 0.0 { unit(inside + 0.5) } else { 1.0 };
        smaller(straight, round)
    }
}

/// The pixels of `sides` that lie level with `centres` in either direction.
fn cross(sides: RectF<DisplaySpace>, centres: RectF<DisplaySpace>) -> Region<DisplaySpace> {
    let (sides, centres) = (sides.inner(), centres.nearest());
    let wide = Rect::new((sides.min.x, centres.min.y).into(), (sides.max.x, centres.max.y).into());
    let tall = Rect::new((centres.min.x, sides.min.y).into(), (centres.max.x, sides.max.y).into());
    Region::from_iter([wide, tall]).clipped(sides)
}

/// The centre of a pixel in [`SideSpace`].
#[inline(always)]
pub fn locate(axes: [f32; 4], x: i32, y: i32) -> [f32; 2] {
    let (x, y) = (x as f32 + 0.5, y as f32 + 0.5);
    [axes[0] * x + axes[1] * y, axes[2] * x + axes[3] * y]
}

/// How far a point lies outside a rectangle, along each axis; negative inside.
#[inline(always)]
pub fn beyond([left, top, right, bottom]: [f32; 4], [u, v]: [f32; 2]) -> [f32; 2] {
    [larger(left - u, u - right), larger(top - v, v - bottom)]
}

pub fn corners<S>(rect: &RectF<S>) -> [f32; 4] {
    [rect.min.x, rect.min.y, rect.max.x, rect.max.y].map(narrow)
}

/// A finite `f32`, whatever `value` is.
pub fn narrow(value: f64) -> f32 {
    if value.is_nan() { 0.0 } else { value.clamp(-FAR, FAR) as f32 }
}

// Unlike `f32::max` and its kin, these are one vector instruction each. A NaN in `a` gives `b`.
#[inline(always)]
pub fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// Clamps to 0..=1.
#[inline(always)]
pub fn unit(value: f32) -> f32 {
    smaller(larger(value, 0.0), 1.0)
}
