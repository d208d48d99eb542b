//! Starts a compositor, talks Wayland to it and looks at its pixels.
//!
//! The kit knows the compositor only as a user does: by its command line and its sockets. Whatever
//! goes wrong is a panic that says why, and every wait gives up after [`PATIENCE`].
//!
//! ```no_run
//! use testkit::{Color, Launch};
//!
//! let compositor = Launch::wayflinger("target/debug/wayflinger").output("320x240").start();
//! let _window = compositor.client().map_window("demo", 100, 40, Color::RED);
//! compositor.screenshot().assert_exactly([110, 100, 100, 40], Color::RED);
//! ```

mod client;
mod compositor;
mod image;
pub mod kms;
mod launch;
mod process;

use std::time::{Duration, Instant};

pub use client::*;
pub use compositor::Compositor;
pub use image::{Color, Image, Rect};
pub use launch::{Engine, Launch};
pub use process::{Clock, Outcome, Process, Usage};
pub use rustix::process::Signal;
pub use serde_json::{Value, json};
pub use {wayland_client, wayland_protocols, wayland_protocols_wlr};

/// Makes the tests `NAME::cpu` and `NAME::gl` of each `fn NAME(Engine)`.
#[macro_export]
macro_rules! on_both_engines {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn cpu() {
                super::$name($crate::Engine::Cpu);
            }

            #[test]
            fn gl() {
                super::$name($crate::Engine::Gl);
            }
        }
    )*};
}

/// How long any wait may take. Only a failing test waits this long, so it suits a loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `probe` gives something. `what` completes "gave up waiting for".
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(1) + start.elapsed() / 20);
    }
}

/// Polls until `condition` holds.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}
