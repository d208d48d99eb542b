//! Points, rectangles, regions and transforms, each tagged with the space it is measured in.
//!
//! A pixel travels [`BufferSpace`] → [`LayerSpace`] → [`StackSpace`] → [`DisplaySpace`]. In all of
//! them x grows to the right and y downwards, and a rectangle excludes its right and bottom edges.

mod orientation;
mod region;

pub use euclid;

pub use orientation::Orientation;
pub use region::Region;

/// The pixels of a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BufferSpace {}

/// One layer's own coordinates; for a `wl_surface`, its surface-local ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerSpace {}

/// The logical coordinates of a layer stack, which displays show parts of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StackSpace {}

/// The pixels of a display, as it scans them out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisplaySpace {}

/// A point on the pixel grid.
pub type Point<S> = euclid::Point2D<i32, S>;
/// A point anywhere.
pub type PointF<S> = euclid::Point2D<f64, S>;
/// A size in whole pixels.
pub type Size<S> = euclid::Size2D<i32, S>;
/// Any size.
pub type SizeF<S> = euclid::Size2D<f64, S>;
/// A rectangle on the pixel grid.
pub type Rect<S> = euclid::Box2D<i32, S>;
/// A rectangle anywhere.
pub type RectF<S> = euclid::Box2D<f64, S>;
/// An affine map from one space to another.
pub type Affine<From, To> = euclid::Transform2D<f64, From, To>;

/// Whole coordinates are kept within ± this, so that sums and differences of two cannot overflow.
const COORDINATE_LIMIT: i32 = 1 << 29;

/// The rectangle with this origin and size. Any numbers are safe: far edges are pulled in, and a
/// negative size gives an empty rectangle.
pub fn rect<S>(x: i32, y: i32, width: i32, height: i32) -> Rect<S> {
    let limit = |value: i32| value.clamp(-COORDINATE_LIMIT, COORDINATE_LIMIT);
    let far = |start: i32, length: i32| limit(start.saturating_add(length.max(0)));
    Rect::new(Point::new(limit(x), limit(y)), Point::new(far(x, width), far(y, height)))
}

/// The rectangle with this origin and size.
pub fn rect_f<S>(x: f64, y: f64, width: f64, height: f64) -> RectF<S> {
    RectF::new(PointF::new(x, y), PointF::new(x + width, y + height))
}

#[cfg(feature = "compositor")]
mod grid;
#[cfg(feature = "compositor")]
pub(crate) use grid::{AffineExt, RoundedRect, ToGrid};
