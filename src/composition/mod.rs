//! From snapshots to one display's frame: what shows, what changed, and what goes on which plane.
//!
//! Nothing here draws or waits. It gives back a frame for the composer and a job for the engine.

mod activity;
mod candidate;
mod canvas;
mod changes;
mod flats;
mod lid;
mod look;
mod output;
mod reason;
mod strategy;
mod swapchain;
#[cfg(test)]
mod tests;
mod verdicts;
mod view;
mod visibility;

pub use canvas::Canvas;
pub use output::{Composed, Listed, Output};
pub use view::View;
