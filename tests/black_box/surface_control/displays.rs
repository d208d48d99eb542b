//! Display transactions, and virtual displays.

use std::sync::atomic::{AtomicUsize, Ordering};

use testkit::wayland_client::protocol::wl_shm::Format;
use wayflinger::client::Display;
use wayflinger::geometry::{Orientation, rect, rect_f};
use wayflinger::transaction::{LayerFlags, LayerStack, Projection};

use super::fields::ROTATE_CHANNELS;
use super::*;

on_both_engines!(
    a_display_is_projected_and_recolored,
    a_virtual_display_draws_what_a_capture_may_see
);

/// A virtual display, and how many frames it has drawn.
struct Recorder(Display, Arc<AtomicUsize>);

impl Recorder {
    fn new(stage: &Stage) -> Self {
        let frames = Arc::new(AtomicUsize::new(0));
        let count = frames.clone();
        let on_frame = move |buffer: Option<_>, _| {
            _ = count.fetch_add(buffer.is_some().into(), Ordering::Relaxed)
        };
        Self(stage.shell.create_virtual_display(on_frame).unwrap(), frames)
    }

    fn give_buffer(&self, stage: &Stage) -> testkit::Buffer {
        let buffer =
            stage.client.buffer_as(Format::Argb8888, &Image::solid(100, 80, Color::MAGENTA));
        stage
            .apply(Transaction::new().set_display_surface(&self.0, Some(buffer.wl.clone().into())));
        buffer
    }

    fn frames(&self) -> usize {
        self.1.load(Ordering::Relaxed)
    }

    #[track_caller]
    fn wait_for_frames(&self, stage: &Stage, count: usize) {
        stage.client.wait_until("a virtual display's frame", || self.frames() == count);
    }
}

fn a_display_is_projected_and_recolored(engine: Engine) {
    let stage = Stage::on(engine);
    let _layer = stage.root([10, 20, 30, 10], Color::RED);
    let (display, normal) = (stage.shell.display("HEADLESS-1").unwrap(), stage.screen());
    let (source, destination) = (rect_f(0.0, 0.0, 100.0, 50.0), rect(200, 0, 100, 200));
    let turned = Projection::new(Orientation::Rotated90, source, destination);
    let mut changes = Transaction::new();
    stage.present(changes.set_display_projection(&display, Some(turned)));
    stage.compositor.as_shown().assert_exactly([240, 20, 20, 60], Color::RED);

    changes
        .set_display_projection(&display, None)
        .set_display_color_matrix(&display, ROTATE_CHANNELS);
    stage.show(&mut changes).assert_exactly([10, 20, 30, 10], Color::GREEN);
    stage
        .show(changes.set_display_layer_stack(&display, LayerStack(3)))
        .assert_absent(Color::GREEN);
    drop(display);
    stage.screen().assert_matches(&normal, 0);
}

#[test]
fn one_display_mirrors_another_and_is_gone_when_unplugged() {
    let stage = Stage::with(crate::wayflinger().output("400x300").output("200x150").start());
    let _layer = stage.root([20, 40, 60, 20], Color::RED);
    let second = stage.shell.display("HEADLESS-2").unwrap();
    let screens = stage.shell.desktop().unwrap().screens;
    assert_eq!((screens[1].name.as_str(), screens[1].area), ("HEADLESS-2", rect(400, 0, 200, 150)));
    let (source, destination) = (screens[0].area.to_f64(), rect(0, 0, 200, 150));
    let mirroring = Projection::new(Orientation::Normal, source, destination);
    stage.apply(Transaction::new().set_display_projection(&second, Some(mirroring)));
    stage
        .compositor
        .screenshot_with("--output HEADLESS-2")
        .assert_exactly([10, 20, 30, 10], Color::RED);

    stage.compositor.ctl("output remove HEADLESS-2");
    let unknown = stage.shell.display("DP-9").unwrap();
    stage.client.wait_until("both to be gone", || second.is_gone() && unknown.is_gone());
}

fn a_virtual_display_draws_what_a_capture_may_see(engine: Engine) {
    let stage = Stage::on(engine);
    let ground = stage.root([0, 0, 400, 300], Color::RED);
    let [secure, skipped] = [0, 20].map(|x| stage.root([x, 0, 9, 9], Color::BLUE));
    let mut changes = Transaction::new();
    changes.set_flags(&secure, LayerFlags::SECURE, LayerFlags::SECURE);
    stage.apply(changes.set_flags(
        &skipped,
        LayerFlags::SKIP_SCREENSHOT,
        LayerFlags::SKIP_SCREENSHOT,
    ));
    let recorder = Recorder::new(&stage);
    let first = recorder.give_buffer(&stage);
    recorder.wait_for_frames(&stage, 1);
    first
        .read()
        .assert_matches(&Image::solid(100, 80, Color::RED).with([0, 0, 9, 9], Color::BLACK), 0);
    first.wait_for_releases(1);

    // It draws only for a change in its own picture, and then the whole buffer.
    let second = recorder.give_buffer(&stage);
    (0..3).for_each(|x| _ = stage.present(changes.set_position(&skipped, x.into(), 0.0)));
    assert_eq!(recorder.frames(), 1);
    let _patch = stage.child(Some(&ground), [50, 50, 5, 5], Color::GREEN);
    recorder.wait_for_frames(&stage, 2);
    second.read().assert_matches(&first.read().with([50, 50, 5, 5], Color::GREEN), 0);
}

#[test]
fn a_virtual_display_presents_a_window_that_only_it_shows() {
    let stage = Stage::new();
    let window = stage.client.map_window("remote", 50, 40, Color::RED);
    let (recorder, root, leash) = (Recorder::new(&stage), stage.container(), stage.leash("remote"));
    let mut changes = Transaction::new();
    changes.set_layer_stack(&root, LayerStack(1)).reparent(&leash, Some(&root));
    stage
        .show(changes.set_display_layer_stack(&recorder.0, LayerStack(1)))
        .assert_absent(Color::RED);
    recorder.give_buffer(&stage);
    recorder.wait_for_frames(&stage, 1);

    let buffer = recorder.give_buffer(&stage);
    // A new size, so that the real display must look again too.
    window.stage(&stage.client.solid(60, 40, Color::GREEN));
    window.present();
    recorder.wait_for_frames(&stage, 2);
    buffer.read().assert_exactly([0, 0, 60, 40], Color::GREEN);
    assert_eq!(stage.compositor.list("displays").len(), 1);
}

#[test]
fn a_virtual_display_that_cannot_draw_is_gone() {
    let stage = Stage::new();
    let recorder = Recorder::new(&stage);
    let buffer = stage.client.pool(128).buffer(0, (8, 8), 16, Format::Rgb565);
    stage.apply(Transaction::new().set_display_surface(&recorder.0, Some(buffer.wl.into())));
    stage.client.wait_until("it to be gone", || recorder.0.is_gone());
}
