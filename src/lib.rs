//! A Wayland compositor built the way Android's SurfaceFlinger is.
//!
//! Everything on screen is a layer, and every change is a [`transaction`].
//!
//! | Feature | Gives |
//! |---|---|
//! | `client` | `wayflinger::client`, with which a program makes layers and applies transactions |
//! | `compositor` | the `wayflinger` command; it needs system libraries, and adds no API |
//!
//! Both are on by default. A client wants `default-features = false, features = ["client"]`.

#[cfg(feature = "client")]
pub mod client;
pub mod geometry;
#[cfg(test)]
mod testing;
mod time;
pub mod transaction;

#[cfg(feature = "compositor")]
mod backend;
#[cfg(feature = "compositor")]
mod buffer;
#[cfg(feature = "compositor")]
mod clock;
#[cfg(feature = "compositor")]
mod composer;
#[cfg(feature = "compositor")]
mod composition;
#[cfg(feature = "compositor")]
mod config;
#[cfg(feature = "compositor")]
mod control;
#[cfg(feature = "compositor")]
mod flinger;
#[cfg(feature = "compositor")]
mod input;
#[cfg(feature = "compositor")]
mod layers;
#[cfg(feature = "compositor")]
mod recording;
#[cfg(feature = "compositor")]
mod render;
#[cfg(feature = "compositor")]
mod scheduler;
#[cfg(feature = "compositor")]
mod session;
#[cfg(feature = "compositor")]
mod shell;
#[cfg(feature = "compositor")]
mod wayland;

#[cfg(feature = "compositor")]
#[doc(hidden)]
pub use session::{harness, main};
