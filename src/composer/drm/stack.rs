//! The order in which one display's planes are stacked.

use std::ops::RangeInclusive;

/// The values that a plane's `zpos` can take.
pub type Heights = RangeInclusive<u64>;

/// Which plane of those that were offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Primary,
    Overlay(usize),
    Cursor,
}

/// Stacks planes bottom to top, each at a height of its own. An overlay goes under the primary if
/// it can go nowhere else, or as one of `wanted_underlays`. Planes that find no height are left out,
/// because the order of two at the same height is undefined.
pub fn arrange(
    primary: &Heights,
    overlays: &[Heights],
    cursor: Option<&Heights>,
    wanted_underlays: usize,
) -> Vec<(Slot, u64)> {
    let mut overlays = overlays.iter().enumerate().collect::<Vec<_>>();
    overlays.sort_by_key(|(_, heights)| (heights.end(), heights.start()));
    let cursor = cursor.filter(|cursor| cursor.end() > primary.start());
    let ceiling = cursor.map_or(u64::MAX, |cursor| *cursor.end());
    let primary_ceiling = (*primary.end()).min(ceiling - 1);

    let mut stack = Vec::new();
    overlays.retain(|&(index, heights)| {
        let belongs_under = heights.end() <= primary.start() || stack.len() < wanted_underlays;
        !(belongs_under && place(&mut stack, Slot::Overlay(index), heights, primary_ceiling))
    });
    place(&mut stack, Slot::Primary, primary, u64::MAX);
    for (index, heights) in overlays {
        place(&mut stack, Slot::Overlay(index), heights, ceiling);
    }
    if let Some(cursor) = cursor {
        place(&mut stack, Slot::Cursor, cursor, u64::MAX);
    }
    stack
}

/// Puts a plane on top, as low as it can go, unless that is `ceiling` or above.
fn place(stack: &mut Vec<(Slot, u64)>, slot: Slot, heights: &Heights, ceiling: u64) -> bool {
    let height = stack.last().map_or(0, |&(_, top)| top + 1).max(*heights.start());
    let fits = heights.contains(&height) && height < ceiling;
    if fits {
        stack.push((slot, height));
    }
    fits
}

#[cfg(test)]
mod tests {
    use super::Slot::{Cursor, Overlay, Primary};
    use super::*;

    #[test]
    fn fixed_heights_give_the_order() {
        let stack = arrange(&(1..=1), &[3..=3, 0..=0, 2..=2], Some(&(4..=4)), 0);
        let expected =
            [(Overlay(1), 0), (Primary, 1), (Overlay(2), 2), (Overlay(0), 3), (Cursor, 4)];
        assert_eq!(stack, expected);
    }

    #[test]
    fn free_planes_go_under_the_primary_only_when_asked() {
        let stack = |underlays| arrange(&(0..=9), &[0..=9, 0..=9], None, underlays);
        assert_eq!(stack(0), [(Primary, 0), (Overlay(0), 1), (Overlay(1), 2)]);
        assert_eq!(stack(1), [(Overlay(0), 0), (Primary, 1), (Overlay(1), 2)]);
    }

    #[test]
    fn a_primary_that_cannot_rise_gets_no_underlay() {
        assert_eq!(arrange(&(0..=0), &[0..=9], None, 1), [(Primary, 0), (Overlay(0), 1)]);
    }

    #[test]
    fn no_plane_ties_with_another_or_covers_the_cursor() {
        let stack = arrange(&(0..=0), &[0..=0, 1..=1, 1..=1, 2..=5], Some(&(2..=2)), 0);
        assert_eq!(stack, [(Primary, 0), (Overlay(1), 1), (Cursor, 2)]);
    }
}
