//! Where a panel goes on its screen, and what room it leaves.

use super::Band;
use crate::geometry::{Point, Rect, Size, StackSpace};

/// No size, margin or zone counts for more than this.
const REACH: i32 = 1 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interactivity {
    #[default]
    None,
    Exclusive,
    OnDemand,
}

/// What a panel asks for. Pairs are horizontal, then vertical.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PanelSpec {
    pub band: Band,
    pub axes: [Axis; 2],
    /// How much it keeps clear from its edge. 0 avoids other panels' zones, and below 0 ignores them.
    pub zone: i32,
    /// The axis and the end that the zone is on, if the anchors do not tell.
    pub zone_edge: Option<(usize, usize)>,
    pub keyboard: Interactivity,
}

/// Pairs are the left or top end, then the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Axis {
    pub anchors: [bool; 2],
    pub margins: [i32; 2],
    /// 0 stretches it between its anchors.
    pub length: u32,
}

impl Axis {
    /// The range that it may use within `start..end`.
    fn span(&self, start: i32, end: i32) -> (i32, i32) {
        let margin = |side: usize| {
            if self.anchors[side] { self.margins[side].clamp(-REACH, REACH) } else { 0 }
        };
        (start + margin(0), end - margin(1))
    }

    fn offer(&self, start: i32, end: i32) -> i32 {
        let (start, end) = self.span(start, end);
        if self.length == 0 { (end - start).max(1) } else { self.length.min(REACH as u32) as i32 }
    }

    fn place(&self, start: i32, end: i32, length: i32) -> i32 {
        let ((start, end), length) = (self.span(start, end), length.min(REACH));
        match self.anchors {
            [true, false] => start,
            [false, true] => end - length,
            _ => start + (end - start - length) / 2,
        }
    }
}

impl PanelSpec {
    /// The size that it should take within `room`.
    pub fn offer(&self, room: Rect<StackSpace>) -> Size<StackSpace> {
        Size::new(
            self.axes[0].offer(room.min.x, room.max.x),
            self.axes[1].offer(room.min.y, room.max.y),
        )
    }

    pub fn place(&self, room: Rect<StackSpace>, size: Size<StackSpace>) -> Point<StackSpace> {
        Point::new(
            self.axes[0].place(room.min.x, room.max.x, size.width),
            self.axes[1].place(room.min.y, room.max.y, size.height),
        )
    }

    /// The axis and the end that it keeps clear, if any.
    pub fn exclusive_edge(&self) -> Option<(usize, usize)> {
        let end = |axis: usize| {
            (self.axes[axis].anchors[0] != self.axes[axis].anchors[1])
                .then(|| usize::from(self.axes[axis].anchors[1]))
        };
        let by_anchors = match (end(0), end(1)) {
            (Some(end), None) => Some((0, end)),
            (None, Some(end)) => Some((1, end)),
            _ => None,
        };
        self.zone_edge.or(by_anchors).filter(|_| self.zone > 0)
    }

    /// What is left of `room`. That is never nothing.
    pub fn leave(&self, room: Rect<StackSpace>) -> Rect<StackSpace> {
        let Some((axis, end)) = self.exclusive_edge() else { return room };
        let wanted = self.zone.saturating_add(self.axes[axis].margins[end]);
        let taken = wanted.min(room.size().to_array()[axis] - 1).max(0);
        let (mut min, mut max) = (room.min.to_array(), room.max.to_array());
        if end == 0 {
            min[axis] += taken;
        } else {
            max[axis] -= taken;
        }
        Rect::new(min.into(), max.into())
    }
}
