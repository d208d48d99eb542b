//! What an input device did.

use euclid::Vector2D;

use super::tablet::TabletEvent;
use crate::composer::DisplayId;
use crate::geometry::{PointF, StackSpace};
use crate::time::Timestamp;

/// One thing that a device did, and when.
#[derive(Clone, Debug, PartialEq)]
pub struct InputEvent {
    pub time: Timestamp,
    pub kind: InputKind,
}

/// Keys and buttons have their Linux event codes, such as 30 for A and 0x110 for the left button.
#[derive(Clone, Debug, PartialEq)]
pub enum InputKind {
    Key {
        code: u32,
        pressed: bool,
    },
    PointerMoveBy {
        travel: Vector2D<f64, StackSpace>,
        unaccelerated: Vector2D<f64, StackSpace>,
    },
    PointerMoveTo(Position),
    Button {
        code: u32,
        pressed: bool,
    },
    Scroll(Scroll),
    Gesture(Gesture),
    Tablet(TabletEvent),
    TouchDown {
        slot: u32,
        position: Position,
    },
    TouchMove {
        slot: u32,
        position: Position,
    },
    TouchUp {
        slot: u32,
    },
    /// The touch events since the last frame belong together.
    TouchFrame,
    TouchCancel,
    Lid {
        is_closed: bool,
    },
    /// The devices went to someone else, so whatever is held will be let go unseen.
    ReleaseAll,
}

/// A place that an absolute device points at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Position {
    Stack(PointF<StackSpace>),
    /// From 0 to 1 across and down a display's panel; with no display, the first one's.
    Panel {
        display: Option<DisplayId>,
        x: f64,
        y: f64,
    },
}

/// A turn of a wheel or a stroke of fingers. Pairs are horizontal, then vertical; positive is right
/// and down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scroll {
    pub source: ScrollSource,
    /// In logical pixels. A finger's 0 says that it has been lifted.
    pub distance: [Option<f64>; 2],
    /// A wheel's turn, in 120ths of a click.
    pub v120: [i32; 2],
    /// Whether the user has chosen that content follows the fingers.
    pub natural: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScrollSource {
    Wheel,
    Finger,
    Continuous,
}

/// What several fingers do together on a touchpad.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    Begin {
        kind: GestureKind,
        fingers: u32,
    },
    /// `scale` is against the start. The other two are against the last update, and a turn is clockwise.
    Update {
        travel: Vector2D<f64, StackSpace>,
        scale: f64,
        turn_degrees: f64,
    },
    End {
        is_cancelled: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GestureKind {
    Swipe,
    Pinch,
    Hold,
}
