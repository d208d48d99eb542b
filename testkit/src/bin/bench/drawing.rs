//! Scenes that measure what a frame costs the compositor.
//!
//! Each surface flips between two buffers that were drawn beforehand, so that the client takes no
//! CPU time from the compositor and yet every damaged pixel really changes.

use testkit::wayland_client::protocol::wl_shm::Format;
use testkit::{Color, Image, Surface, Window};

use crate::scenes::{Figures, Metric};
use crate::stage::Stage;

pub const TIME_PER_LAYER: Metric = "CPU time to add a layer, µs";
pub const MEMORY_PER_LAYER: Metric = "memory per layer, KiB";

pub fn full(stage: &Stage) -> Figures {
    let (window, buffers) = stage.fullscreen_window();
    stage.animate(&window, |frame| window.stage(&buffers[frame % 2]))
}

pub fn blend(stage: &Stage) -> Figures {
    let (window, backdrops) = stage.fullscreen_window();
    let (full_width, full_height) = backdrops[0].size();
    let (width, height) = (full_width / 3, full_height * 4 / 9);
    let panes = Vec::from_iter((0..16).map(|index| {
        let (column, row) = (index % 4, index / 4);
        let (x, y) = ((full_width - width) * column / 3, (full_height - height) * row / 3);
        let buffers =
            [0, 1].map(|flip| stage.client.buffer(&veil(width, height, index * 2 + flip)));
        (window.subsurface(x, y), buffers)
    }));
    stage.animate(&window, |frame| {
        for (pane, buffers) in &panes {
            pane.stage(&buffers[frame % 2]);
            pane.commit();
        }
        window.stage(&backdrops[frame % 2]);
    })
}

/// A picture with no clear or opaque pixel, which a renderer could skip or copy.
pub fn veil(width: i32, height: i32, seed: i32) -> Image {
    Image::from_fn(width, height, |x, y| {
        let alpha = 96 + (x + y) % 64;
        let channel = |value: i32| (value % 256 * alpha / 255) as u8;
        Color::argb(alpha as u8, channel(x + seed * 40), channel(y + seed * 90), channel(seed * 23))
    })
}

pub fn caret(stage: &Stage) -> Figures {
    let (window, blink) = caret_window(stage);
    stage.animate(&window, blink)
}

/// A fullscreen window, and what stages its frame of a given number.
pub fn caret_window(stage: &Stage) -> (Window, impl Fn(usize)) {
    let [x, y, width, height] = [200, 100, 16, 32];
    let (window, buffers) = stage.fullscreen_window();
    buffers[0].draw(0, 0, &buffers[1].read().with([x, y, width, height], Color::WHITE));
    let surface = Surface::clone(&window);
    (window, move |frame: usize| {
        surface.attach(Some(&buffers[frame % 2]), 0, 0);
        surface.damage_buffer(x, y, width, height);
    })
}

pub fn crowd(stage: &Stage, count: i32) -> Figures {
    const SIDE: i32 = 10;
    const PITCH: i32 = 12;
    const BYTES: i32 = SIDE * SIDE * 4;

    let (window, backdrops) = stage.fullscreen_window();
    let columns = backdrops[0].size().0 / PITCH;
    let pool = stage.client.pool((count + 2) * BYTES);
    let tile = |index: i32| {
        let buffer = pool.buffer(index * BYTES, (SIDE, SIDE), SIDE * 4, Format::Argb8888);
        buffer.draw(0, 0, &veil(SIDE, SIDE, index));
        buffer
    };
    let usage = stage.client.compositor_usage();
    let (time_before, bytes_before) = (usage.cpu_time(), usage.resident_bytes());
    let members = Vec::from_iter((0..count).map(|index| {
        let member = window.subsurface(index % columns * PITCH, index / columns * PITCH);
        member.show(&tile(index));
        member
    }));
    stage.commit_and_wait(&window);
    let per_layer = [
        (TIME_PER_LAYER, (usage.cpu_time() - time_before).as_secs_f64() * 1e6),
        (MEMORY_PER_LAYER, usage.resident_bytes().saturating_sub(bytes_before) as f64 / 1024.0),
    ];

    let (busy, buffers) = (&members[members.len() / 2], [tile(count), tile(count + 1)]);
    busy.role.set_desync();
    let mut figures = stage.animate(busy, |frame| busy.stage(&buffers[frame % 2]));
    figures.extend(per_layer.map(|(metric, all)| (metric, all / f64::from(count))));
    figures
}
