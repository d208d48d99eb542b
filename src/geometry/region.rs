//! Sets of pixels.

use std::fmt;

use smallvec::SmallVec;

use super::{COORDINATE_LIMIT, Point, Rect};

/// A set of pixels, held as rectangles that do not overlap.
///
/// The rectangles form bands of equal height, sorted downwards and then to the right, with touching
/// neighbours joined. That form is unique, so equal sets compare equal.
pub struct Region<S> {
    rects: SmallVec<[Rect<S>; 1]>,
}

impl<S> Region<S> {
    /// No pixel.
    pub fn new() -> Self {
        Self { rects: SmallVec::new() }
    }

    /// Every pixel.
    pub fn everything() -> Self {
        Rect::new(Point::splat(-COORDINATE_LIMIT), Point::splat(COORDINATE_LIMIT)).into()
    }

    /// Whether it has no pixel.
    pub fn is_empty(&self) -> bool {
        self.rects.is_empty()
    }

    /// The rectangles, sorted by their top and then their left edge.
    pub fn rects(&self) -> &[Rect<S>] {
        &self.rects
    }

    /// The rectangles that have pixels in the rows `top..bottom`.
    fn rects_in_rows(&self, top: i32, bottom: i32) -> &[Rect<S>] {
        let from_top = &self.rects[self.rects.partition_point(|rect| rect.max.y <= top)..];
        &from_top[..from_top.partition_point(|rect| rect.min.y < bottom)]
    }

    /// The smallest rectangle that contains it.
    pub fn bounds(&self) -> Rect<S> {
        self.rects.iter().copied().reduce(|all, rect| all.union(&rect)).unwrap_or(Rect::zero())
    }

    /// The number of pixels.
    pub fn area(&self) -> i64 {
        self.rects.iter().map(|rect| rect.to_i64().area()).sum()
    }

    /// Whether it has this pixel.
    pub fn contains(&self, pixel: Point<S>) -> bool {
        let row = self.rects_in_rows(pixel.y, pixel.y.saturating_add(1));
        row.iter().any(|rect| rect.contains(pixel))
    }

    /// Whether it has any pixel of `rect`.
    pub fn touches(&self, rect: &Rect<S>) -> bool {
        !rect.is_empty()
            && self.rects_in_rows(rect.min.y, rect.max.y).iter().any(|own| own.intersects(rect))
    }

    /// The pixels in either.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ => combine(&self.rects, &other.rects, |a, b| a || b),
        }
    }

    /// The pixels in both.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        match (self.rects(), other.rects()) {
            ([a], [b]) => a.intersection_unchecked(b).into(),
            _ => combine(self.level_with(other), other.level_with(self), |a, b| a && b),
        }
    }

    /// The pixels that are not in `other`.
    #[must_use]
    pub fn difference(&self, other: &Self) -> Self {
        match other.level_with(self) {
            [] => self.clone(),
            nearby => combine(&self.rects, nearby, |a, b| a && !b),
        }
    }

    /// The pixels inside `rect`.
    #[must_use]
    pub fn clipped(&self, rect: Rect<S>) -> Self {
        self.intersection(&rect.into())
    }

    /// Adds the pixels of `other`. If the result would take more than `max_rects` rectangles it
    /// becomes its bounding box, which suits damage: too much is harmless, too intricate is slow.
    pub(crate) fn add_roughly(&mut self, other: &Self, max_rects: usize) {
        if !other.is_empty() {
            *self = self.union(other);
        }
        if self.rects.len() > max_rects {
            *self = self.bounds().into();
        }
    }

    fn level_with(&self, other: &Self) -> &[Rect<S>] {
        match (other.rects.first(), other.rects.last()) {
            (Some(first), Some(last)) => self.rects_in_rows(first.min.y, last.max.y),
            _ => &[],
        }
    }

    /// Appends a band, or grows the band at `last_band` if that one continues into it.
    fn push_band(&mut self, last_band: &mut usize, top: i32, bottom: i32, spans: &[(i32, i32)]) {
        let above = &mut self.rects[*last_band..];
        let continues = above.first().is_some_and(|rect| rect.max.y == top)
            && above.iter().map(|rect| (rect.min.x, rect.max.x)).eq(spans.iter().copied());
        if continues {
            above.iter_mut().for_each(|rect| rect.max.y = bottom);
        } else if !spans.is_empty() {
            *last_band = self.rects.len();
            let rect = |&(left, right)| Rect::new(Point::new(left, top), Point::new(right, bottom));
            self.rects.extend(spans.iter().map(rect));
        }
    }
}

/// Sweeps down both regions, keeping the pixels for which `keep(in a, in b)` holds.
fn combine<S>(
    mut a: &[Rect<S>],
    mut b: &[Rect<S>],
    keep: impl Fn(bool, bool) -> bool + Copy,
) -> Region<S> {
    let mut result = Region::new();
    let mut last_band = 0;
    let mut spans = SmallVec::new();
    let mut top = i32::MIN;
    loop {
        let (band_a, end_a) = band_at(&mut a, top);
        let (band_b, end_b) = band_at(&mut b, top);
        if a.is_empty() && b.is_empty() {
            return result;
        }
        let bottom = end_a.min(end_b);
        combine_spans(band_a, band_b, keep, &mut spans);
        result.push_band(&mut last_band, top, bottom, &spans);
        top = bottom;
    }
}

/// Drops what lies above row `y`. Gives the band on that row, and the row where that changes.
fn band_at<'a, S>(rects: &mut &'a [Rect<S>], y: i32) -> (&'a [Rect<S>], i32) {
    *rects = &rects[rects.iter().take_while(|rect| rect.max.y <= y).count()..];
    match rects.first() {
        None => (&[], i32::MAX),
        Some(first) if first.min.y > y => (&[], first.min.y),
        Some(first) => {
            (&rects[..rects.iter().take_while(|rect| rect.min.y <= y).count()], first.max.y)
        }
    }
}

fn combine_spans<S>(
    a: &[Rect<S>],
    b: &[Rect<S>],
    keep: impl Fn(bool, bool) -> bool,
    spans: &mut SmallVec<[(i32, i32); 16]>,
) {
    // A band's edges alternate left, right: after an odd number of them we are inside.
    let edge = |band: &[Rect<S>], passed: usize| {
        band.get(passed / 2).map_or(i32::MAX, |rect| [rect.min.x, rect.max.x][passed % 2])
    };
    spans.clear();
    let (mut passed_a, mut passed_b, mut start) = (0, 0, None);
    loop {
        let (edge_a, edge_b) = (edge(a, passed_a), edge(b, passed_b));
        let x = edge_a.min(edge_b);
        if x == i32::MAX {
            return;
        }
        passed_a += usize::from(edge_a == x);
        passed_b += usize::from(edge_b == x);
        if keep(passed_a % 2 == 1, passed_b % 2 == 1) {
            start.get_or_insert(x);
        } else if let Some(left) = start.take() {
            spans.push((left, x));
        }
    }
}

impl<S> From<Rect<S>> for Region<S> {
    fn from(rect: Rect<S>) -> Self {
        let (low, high) = (Point::splat(-COORDINATE_LIMIT), Point::splat(COORDINATE_LIMIT));
        let rect = Rect::new(rect.min.clamp(low, high), rect.max.clamp(low, high));
        Self { rects: rect.to_non_empty().into_iter().collect() }
    }
}

impl<S> FromIterator<Rect<S>> for Region<S> {
    fn from_iter<I: IntoIterator<Item = Rect<S>>>(rects: I) -> Self {
        // By halves, because adding one rectangle at a time is quadratic.
        fn unite<S>(rects: &[Rect<S>]) -> Region<S> {
            match rects {
                [] => Region::new(),
                [rect] => (*rect).into(),
                _ => {
                    let (first, second) = rects.split_at(rects.len() / 2);
                    unite(first).union(&unite(second))
                }
            }
        }
        unite(&rects.into_iter().collect::<SmallVec<[_; 4]>>())
    }
}

// These are not derived because that would ask the same of `S`, which is only a tag.
impl<S> Default for Region<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Clone for Region<S> {
    fn clone(&self) -> Self {
        Self { rects: SmallVec::from_slice(&self.rects) }
    }
}

impl<S> PartialEq for Region<S> {
    fn eq(&self, other: &Self) -> bool {
        self.rects == other.rects
    }
}

impl<S> Eq for Region<S> {}

impl<S> fmt::Debug for Region<S> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rects.fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::{DisplaySpace, rect};
    use crate::testing::seeded;

    type Rects = Vec<Rect<DisplaySpace>>;

    fn rects() -> impl Strategy<Value = Rects> {
        let one = (0..12, 0..12, 0..8, 0..8).prop_map(|(x, y, w, h)| rect(x, y, w, h));
        prop::collection::vec(one, 0..6)
    }

    fn pixels() -> impl Iterator<Item = Point<DisplaySpace>> {
        (0..400).map(|index| Point::new(index % 20, index / 20))
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn operations_are_those_of_sets_and_the_form_is_unique(a in rects(), b in rects()) {
            let has = |rects: &Rects, pixel| rects.iter().any(|rect| rect.contains(pixel));
            let region_a: Region<_> = a.iter().copied().collect();
            let region_b: Region<_> = b.iter().copied().collect();
            type Rule = fn(bool, bool) -> bool;
            let cases: [(_, Rule); 3] = [
                (region_a.union(&region_b), |a, b| a || b),
                (region_a.intersection(&region_b), |a, b| a && b),
                (region_a.difference(&region_b), |a, b| a && !b),
            ];
            for (result, rule) in cases {
                let expected: Vec<_> = pixels().filter(|&p| rule(has(&a, p), has(&b, p))).collect();
                let found: Vec<_> = pixels().filter(|&p| result.contains(p)).collect();
                prop_assert_eq!(&found, &expected);
                prop_assert_eq!(result.area(), expected.len() as i64);
                prop_assert_eq!(result, expected.iter().map(|p| rect(p.x, p.y, 1, 1)).collect());
            }
        }
    }

    #[test]
    fn extreme_numbers_do_not_overflow() {
        let huge: Region<DisplaySpace> = rect(i32::MIN, i32::MIN, i32::MAX, i32::MAX).into();
        let rest = Region::everything().difference(&huge);
        assert_eq!(rest.area() + huge.area(), Region::<DisplaySpace>::everything().area());
        assert!(Region::<DisplaySpace>::from(rect(i32::MAX, 0, -5, 5)).is_empty());
    }

    #[test]
    fn an_intricate_region_collapses_to_its_bounds() {
        let mut damage = Region::<DisplaySpace>::new();
        for step in 0..3 {
            damage.add_roughly(&rect(step * 2, 0, 1, 1).into(), 2);
        }
        assert_eq!(damage, rect(0, 0, 5, 1).into());
    }
}
