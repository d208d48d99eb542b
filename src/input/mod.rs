//! Input from every source, in one plain form.

mod event;
pub mod libinput;
pub mod tablet;

pub use event::{Gesture, GestureKind, InputEvent, InputKind, Position, Scroll, ScrollSource};
