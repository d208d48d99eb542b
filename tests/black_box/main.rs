//! Tests of the real binary, through its sockets and pixels. A module is a topic.

#[macro_use(on_both_engines)]
extern crate testkit;

mod apply;
mod buffers;
mod capture;
mod ci;
mod clipboard;
mod control;
mod desktop;
mod dmabufs;
mod floods;
mod generated;
mod image_copy;
mod imports;
mod input;
mod lifecycle;
mod login;
mod manual;
mod nested;
mod output_management;
mod outputs;
mod planes;
mod popups;
mod power;
mod presentation;
mod programs;
mod protocols;
mod recorders;
mod robustness;
mod scheduler;
mod seat;
mod selections;
mod subsurfaces;
mod surface_control;
mod viewports;
mod windows;
mod x11;

use testkit::{Compositor, Engine, Image, Launch};

const BINARY: &str = env!("CARGO_BIN_EXE_wayflinger");

/// A headless Wayflinger, yet to be given outputs and started.
fn wayflinger() -> Launch {
    Launch::wayflinger(BINARY)
}

/// One 400x300 output, so a new 200x100 window is at 100, 100.
fn start() -> Compositor {
    start_on(Engine::Cpu)
}

fn start_on(engine: Engine) -> Compositor {
    wayflinger().engine(engine).output("400x300@60").start()
}

/// A screenshot, once the display has come to scan out the same picture. So this checks damage
/// tracking too.
#[track_caller]
fn screen(compositor: &Compositor) -> Image {
    let fresh = compositor.screenshot();
    compositor.wait_for_screen_with("--as-shown", "the display to match a screenshot", |shown| {
        *shown == fresh
    })
}
