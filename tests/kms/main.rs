//! Tests of the real binary on a real kernel, in the guest that `cargo xtask vm` boots.
//!
//! The guest's CPU is emulated, so these assert on state and order and never on time.

#[macro_use(on_both_engines)]
extern crate testkit;

mod buffers;
mod capture;
mod cursor;
mod dmabuf;
mod fences;
mod heads;
mod input;
mod login;
mod picture;
mod planes;
mod seat;
mod surface_control;
mod uinput;
mod wl_drm;

use std::path::Path;
use std::process::Command;

use testkit::kms::Card;
use testkit::{Compositor, Engine, Image, Launch, Process, wait_for, wait_until};

const BINARY: &str = env!("CARGO_BIN_EXE_wayflinger");

/// Small, because vkms blends every frame on the emulated CPU.
const MODE: &str = "640x480";
const SCREEN: testkit::Rect = [0, 0, 640, 480];

/// Wayflinger on these cards, yet to be started. It draws on the first.
fn wayflinger(cards: &[Card]) -> Launch {
    let nodes = cards.iter().map(|card| card.node()).collect::<Vec<_>>().join(":");
    Launch::wayflinger_on(BINARY, "drm").env("WAYFLINGER_DRM_DEVICES", nodes).output(MODE)
}

fn start(card: Card, engine: Engine) -> Compositor {
    wayflinger(&[card]).engine(engine).start()
}

/// Runs a shell script that must succeed.
#[track_caller]
fn sh(script: &str) -> String {
    Process::spawn(Command::new("sh").args(["-ec", script])).finish().success()
}

fn stat(compositor: &Compositor, name: &str) -> u64 {
    compositor.json("stats")[name].as_u64().expect("a count")
}

/// Waits until the kernel has blended the planes into just what the engine would draw alone.
#[track_caller]
fn scanned_out(compositor: &Compositor) -> Image {
    let drawn = compositor.screenshot();
    Card::Vkms.wait_for_picture(&drawn);
    drawn
}

/// Waits until QEMU shows a picture that is as `wanted` on a head of the virtio card.
#[track_caller]
fn screendump(name: &str, head: u32, mut wanted: impl FnMut(&Image) -> bool) -> Image {
    wait_for(&format!("the right picture in {name}.png"), || {
        sh(&format!("screendump {name} {head}"));
        Some(Image::load(Path::new(&format!("/run/out/{name}.png")))).filter(|shown| wanted(shown))
    })
}

#[track_caller]
fn wait_for_displays(compositor: &Compositor, names: &[&str]) {
    wait_until(&format!("the displays {names:?}"), || {
        let displays = compositor.list("displays");
        displays.len() == names.len()
            && displays.iter().all(|display| names.iter().any(|&name| display["name"] == name))
    });
}

/// What a compositor holds. It must be the same after a thing has been done many times.
#[derive(Debug)]
struct Holdings {
    descriptors: usize,
    framebuffers: usize,
}

impl Holdings {
    fn of(compositor: &Compositor, card: Card) -> Self {
        Self { descriptors: compositor.usage().descriptors(), framebuffers: card.framebuffers() }
    }

    #[track_caller]
    fn assert_no_more(&self, compositor: &Compositor, card: Card) {
        wait_until(&format!("no more than {self:?}"), || {
            let now = Self::of(compositor, card);
            eprintln!("{now:?}");
            now.descriptors <= self.descriptors && now.framebuffers <= self.framebuffers
        });
    }
}
