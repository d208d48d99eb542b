//! Keeping a moving point inside a region.

use std::ops::Range;

use crate::geometry::{LayerSpace, PointF, Rect, Region};

/// A region's far edges are outside it, so stop on the last pixel before them.
const FAR_MARGIN: f64 = 1.0 - 2.0 * NEAR_MARGIN;
/// Enough to stay inside after a transform there and back.
const NEAR_MARGIN: f64 = 1e-7;

type Point = PointF<LayerSpace>;

pub fn contains(region: &Region<LayerSpace>, point: Point) -> bool {
    point.floor().try_cast().is_some_and(|pixel| region.contains(pixel))
}

/// The point of `region` that is nearest to `point`.
pub fn nearest(region: &Region<LayerSpace>, point: Point) -> Option<Point> {
    let onto =
        |rect: &Rect<_>| Point::new(clamp(point.x, rect.x_range()), clamp(point.y, rect.y_range()));
    let distance = |near: &Point| (*near - point).square_length();
    region.rects().iter().map(onto).min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// How far a point gets from `from` towards `to`. It slides along edges, and jumps no gap.
pub fn slide(region: &Region<LayerSpace>, from: Point, to: Point) -> Point {
    let rects = || region.rects().iter();
    let across = |at: Point| {
        let row = rects().filter(|rect| rect.y_range().contains(&(at.y.floor() as i32)));
        Point::new(run(row.map(Rect::x_range), at.x, to.x), at.y)
    };
    let down = |at: Point| {
        let column = rects().filter(|rect| rect.x_range().contains(&(at.x.floor() as i32)));
        Point::new(at.x, run(column.map(Rect::y_range), at.y, to.y))
    };
    across(down(across(from)))
}

/// Moves along a line, within those of the ascending `spans` that touch the one around `from`.
fn run(spans: impl Iterator<Item = Range<i32>>, from: f64, to: f64) -> f64 {
    let mut joined: Vec<Range<i32>> = Vec::new();
    for span in spans {
        match joined.last_mut() {
            Some(last) if last.end == span.start => last.end = span.end,
            _ => joined.push(span),
        }
    }
    let around = joined.into_iter().find(|span| span.contains(&(from.floor() as i32)));
    around.map_or(from, |span| clamp(to, span))
}

fn clamp(value: f64, span: Range<i32>) -> f64 {
    value.clamp(f64::from(span.start) + NEAR_MARGIN, f64::from(span.end) - FAR_MARGIN)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::rect;

    fn region(rects: &[[i32; 4]]) -> Region<LayerSpace> {
        let rects = rects.iter().map(|&[x, y, width, height]| rect(x, y, width, height));
        rects.fold(Region::new(), |all, rect| all.union(&rect.into()))
    }

    #[test]
    fn it_turns_a_corner_but_jumps_no_gap() {
        let shape = region(&[[0, 0, 10, 50], [0, 40, 50, 10], [30, 0, 10, 10]]);
        let end = |x, y| slide(&shape, Point::new(5.0, 5.0), Point::new(x, y)).floor().to_tuple();
        assert_eq!(end(45.5, 45.5), (45.0, 45.0));
        assert_eq!(end(35.0, 5.0), (9.0, 5.0));
        assert_eq!(end(-20.0, 20.0), (0.0, 20.0));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn it_never_gets_out(
            rects in prop::collection::vec([0..20, 0..20, 1..20, 1..20], 1..6),
            from in (-9.0..50.0, -9.0..50.0),
            to in (-9.0..50.0, -9.0..50.0),
        ) {
            let shape = region(&rects);
            let start = nearest(&shape, from.into()).unwrap();
            prop_assert!(contains(&shape, start));
            prop_assert!(contains(&shape, slide(&shape, start, to.into())));
        }
    }
}
