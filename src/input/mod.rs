//! Input from every source, in one plain form.

mod event;
pub mod libinput;

pub use event::{InputEvent, InputKind, Position, Scroll, ScrollSource};
