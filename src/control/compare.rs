//! How a picture differs from a reference of the same size.

use std::fmt;

use crate::geometry::{DisplaySpace, Rect, rect};

const MARK: [u8; 4] = [255, 0, 0, 255];

#[derive(Default)]
pub struct Comparison {
    /// How many pixels are beyond the tolerance.
    pub differing: usize,
    bounds: Rect<DisplaySpace>,
    /// The furthest that a channel is off.
    worst: u8,
    /// Those pixels in red, on a pale grey copy of the reference.
    pub marked: Vec<u8>,
}

impl Comparison {
    pub fn new(actual: &[u8], expected: &[u8], width: u32, tolerance: u8) -> Self {
        let mut own = Self { marked: Vec::with_capacity(actual.len()), ..Self::default() };
        let pairs = actual.as_chunks::<4>().0.iter().zip(expected.as_chunks::<4>().0);
        for (index, (actual, expected)) in (0..).zip(pairs) {
            let error =
                actual.iter().zip(expected).fold(0, |worst, (a, b)| a.abs_diff(*b).max(worst));
            own.worst = own.worst.max(error);
            if error > tolerance {
                own.differing += 1;
                own.bounds =
                    own.bounds.union(&rect((index % width) as i32, (index / width) as i32, 1, 1));
                own.marked.extend(MARK);
            } else {
                let grey = 160 + expected[0] / 12 + expected[1] / 5 + expected[2] / 24;
                own.marked.extend([grey, grey, grey, 255]);
            }
        }
        own
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { differing, bounds, worst, .. } = self;
        let (x, y, width, height) = (bounds.min.x, bounds.min.y, bounds.width(), bounds.height());
        write!(
            formatter,
            "{differing} pixels, by up to {worst}, within {width}x{height} at {x},{y}"
        )
    }
}
