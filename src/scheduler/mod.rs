//! The Scheduler: when to latch, when to call clients, and at what rate to refresh.
//!
//! Everything here is pure. It is told what happened and when, and answers with times and choices;
//! it reads no clock and sets no timer.

mod cursor;
mod display;
mod estimate;
mod history;
mod modulator;
mod pacing;
mod selector;
#[cfg(test)]
pub mod testing;
mod timeline;
mod vote;
mod vsync;

pub use cursor::CursorPace;
pub use display::{DisplaySchedule, FramePlan, Work};
pub use history::{ContentHint, LayerHistory};
pub use pacing::ClientPace;
pub use selector::{Ballot, Rate, RateSelector, Reason, Timers};
pub use timeline::{FrameRecord, FrameStats, FrameTimeline, Jank, Latencies, Submitted};
pub use vote::Vote;
