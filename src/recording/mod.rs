//! Recordings: what each frame changed in the layer tree, with its pixels.
//!
//! The format must open in every later release. So it has types of its own, which follow none of the
//! compositor's; `docs/debugging.md` describes it.

mod encoder;
mod file;
mod format;
#[cfg(test)]
mod fuzz;
mod player;
mod recorder;

pub use file::{finish_file, start_file};
pub use player::Player;
pub use recorder::Recorder;
