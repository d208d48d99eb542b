//! Between exact shapes and the pixel grid.

use super::{Affine, COORDINATE_LIMIT, Point, PointF, Rect, RectF, Region, SizeF};

/// Errors this small come from arithmetic, not from intent.
const EPSILON: f64 = 1e-6;

/// Ways to put a rectangle on the grid. Unlike a cast they accept any numbers, even NaN.
pub trait ToGrid<S> {
    /// Each edge goes to the nearest grid line.
    fn nearest(&self) -> Rect<S>;
    /// Every pixel that the rectangle touches.
    fn outer(&self) -> Rect<S>;
    /// Only the pixels that the rectangle covers whole.
    fn inner(&self) -> Rect<S>;
}

impl<S> ToGrid<S> for RectF<S> {
    fn nearest(&self) -> Rect<S> {
        let nearest = |value: f64| (value + 0.5 + EPSILON).floor();
        Rect::new(on_grid(self.min, nearest), on_grid(self.max, nearest))
    }

    fn outer(&self) -> Rect<S> {
        Rect::new(on_grid(self.min, floor), on_grid(self.max, ceil))
    }

    fn inner(&self) -> Rect<S> {
        Rect::new(on_grid(self.min, ceil), on_grid(self.max, floor))
    }
}

fn floor(value: f64) -> f64 {
    (value + EPSILON).floor()
}

fn ceil(value: f64) -> f64 {
    (value - EPSILON).ceil()
}

fn on_grid<S>(point: PointF<S>, round: impl Fn(f64) -> f64) -> Point<S> {
    let whole = |value| (round(value) as i32).clamp(-COORDINATE_LIMIT, COORDINATE_LIMIT);
    Point::new(whole(point.x), whole(point.y))
}

/// Questions about what a transform does to the grid.
pub trait AffineExt<From, To> {
    /// Whether rectangles stay rectangles with level sides: scales, flips and quarter turns.
    fn is_axis_aligned(&self) -> bool;
    /// Whether every pixel lands exactly on one pixel, so that no filtering is needed.
    fn is_pixel_exact(&self) -> bool;
    /// How long the unit steps along x and along y become.
    fn axis_scales(&self) -> (f64, f64);
    /// The image of `region`, each rectangle's bounding box put on the grid by `round`.
    fn map_region(
        &self,
        region: &Region<From>,
        round: impl Fn(&RectF<To>) -> Rect<To>,
    ) -> Region<To>;
}

impl<From, To> AffineExt<From, To> for Affine<From, To> {
    fn is_axis_aligned(&self) -> bool {
        let is_level = |along: [f64; 2], across: [f64; 2]| {
            (0..2).all(|axis| across[axis].abs() <= along[axis].abs() * 1e-7)
        };
        is_level([self.m11, self.m22], [self.m12, self.m21])
            || is_level([self.m12, self.m21], [self.m11, self.m22])
    }

    fn is_pixel_exact(&self) -> bool {
        let (x, y) = self.axis_scales();
        let is_whole = |value: f64| (value - value.round()).abs() < 1e-3;
        self.is_axis_aligned()
            && (x - 1.0).abs() < EPSILON
            && (y - 1.0).abs() < EPSILON
            && is_whole(self.m31)
            && is_whole(self.m32)
    }

    fn axis_scales(&self) -> (f64, f64) {
        (self.m11.hypot(self.m12), self.m21.hypot(self.m22))
    }

    fn map_region(
        &self,
        region: &Region<From>,
        round: impl Fn(&RectF<To>) -> Rect<To>,
    ) -> Region<To> {
        let map = |rect: &Rect<From>| round(&self.outer_transformed_box(&rect.to_f64()));
        region.rects().iter().map(map).collect()
    }
}

/// A rectangle whose corners are quarter ellipses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RoundedRect<S> {
    pub rect: RectF<S>,
    /// At most half the rectangle's size.
    pub radii: SizeF<S>,
}

impl<S> RoundedRect<S> {
    /// Radii that are too large shrink together until they fit.
    pub fn new(rect: RectF<S>, radii: SizeF<S>) -> Self {
        let fit = (rect.width() / radii.width).min(rect.height() / radii.height) / 2.0;
        Self { rect, radii: radii * fit.clamp(0.0, 1.0) }
    }

    /// The two overlapping rectangles, a tall and a wide one, that the corners do not cut.
    pub fn cross(&self) -> [RectF<S>; 2] {
        [self.rect.inflate(-self.radii.width, 0.0), self.rect.inflate(0.0, -self.radii.height)]
    }
}
