//! Input from every source, in one plain form.

mod event;

pub use event::{InputEvent, InputKind, Position, Scroll, ScrollSource};
