//! The cursor's plane, which waits for nobody.

use smithay::backend::allocator::Fourcc;
use testkit::kms::Card::Vkms;
use testkit::{Color, Compositor, Engine, Image, Input, wait_until};

use crate::dmabuf::Drawing;
use crate::planes::{Scene, overlays};
use crate::uinput::{Device, RELATIVE};
use crate::{start, stat};

on_both_engines!(
    the_cursor_moves_on_its_plane_and_nothing_is_drawn,
    the_cursor_moves_on_while_the_engine_is_stuck,
);

fn the_cursor_moves_on_its_plane_and_nothing_is_drawn(engine: Engine) {
    let (mouse, compositor) = (Device::mouse(), start(Vkms, engine));
    let scene = Scene::new(&compositor);
    let seat = scene.client.seat();
    let [x, y, ..] = scene.place([30, 40, 0, 0]);
    compositor.ctl(&format!("input move {x} {y}"));
    let serial = seat.expect(Input::Enter(scene.window.wl.clone(), 30.0, 40.0));
    let cursor = scene.client.surface();
    seat.pointer.set_cursor(serial, Some(&cursor), 2, 3);
    cursor.fill(12, 20, Color::MAGENTA);
    let background = compositor.screenshot();
    Vkms.wait_for_picture(&background.clone().with([x - 2, y - 3, 12, 20], Color::MAGENTA));

    let rendered = stat(&compositor, "frames_rendered");
    mouse.wait_for(&compositor);
    mouse.send(&[&[(RELATIVE, 0, 40)]]);
    wait_until("the cursor plane to move", || overlays()[0][0] > x);
    let [left, top, ..] = overlays()[0];
    Vkms.wait_for_picture(&background.with([left, top, 12, 20], Color::MAGENTA));
    assert_eq!(stat(&compositor, "frames_rendered"), rendered);
}

/// A compositor with a mouse, whose cursor is over the scene's window.
fn start_with_mouse(engine: Engine) -> (Device, Compositor, Scene) {
    let (mouse, compositor) = (Device::mouse(), start(Vkms, engine));
    let scene = Scene::new(&compositor);
    mouse.wait_for(&compositor);
    compositor.ctl("input move 320 240");
    wait_until("the cursor's plane", || overlays().len() == 1);
    (mouse, compositor, scene)
}

/// The kernel takes no commit before the last is on screen, so this takes three flips.
fn shake(mouse: &Device) {
    for step in [10, -10, 10, -10] {
        let before = overlays();
        mouse.send(&[&[(RELATIVE, 0, step)]]);
        wait_until("the cursor's plane to move", || overlays() != before);
    }
}

fn the_cursor_moves_on_while_the_engine_is_stuck(engine: Engine) {
    let (mouse, _compositor, scene) = start_with_mouse(engine);
    // No plane takes this format, so the engine must read it, and waits for whoever draws on it.
    let (child, memory) = (scene.window.subsurface(20, 20), scene.node.memory(&[0xff; 4096]));
    let params = scene.client.dmabuf_params(&memory, &[(0, 128)]);
    let buffer =
        params.create_buffer((32, 32), Fourcc::Xrgb2101010 as u32).expect("a known format");
    child.stage_any(&buffer);
    child.commit();
    scene.window.present();
    wait_until("the cursor to move during one draw", || {
        // The buffer is found ready here, and latched with the parent's commit.
        child.stage_any(&buffer);
        child.apply();
        let (drawing, feedback) = (Drawing::start(&memory), scene.window.feedback());
        scene.window.apply();
        shake(&mouse);
        drawing.finish_before(&scene.client, &feedback)
    });
}

#[test]
fn the_cursor_moves_on_over_a_client_that_is_slow_to_draw_and_reads_nothing() {
    let (mouse, _compositor, scene) = start_with_mouse(Engine::Cpu);
    let _seat = scene.client.seat();
    let buffer = scene.node.solid(&scene.client, 400, 300, Color::GREEN);
    wait_until("the cursor to move while the client draws", || {
        let (drawing, feedback) = (Drawing::start(&buffer.memory), scene.window.feedback());
        scene.window.stage_any(&buffer.wl);
        scene.window.apply();
        shake(&mouse);
        drawing.finish_before(&scene.client, &feedback)
    });
}

#[test]
fn the_cursor_moves_on_while_a_client_draws_on_a_buffer_that_is_on_a_plane() {
    let (mouse, _compositor, scene) = start_with_mouse(Engine::Cpu);
    let (_child, buffer) = scene.add(20, 20, &Image::pattern(64, 48));
    scene.window.present();
    assert_eq!(overlays().len(), 2);
    wait_until("the cursor to move while the client draws", || {
        let drawing = Drawing::start(&buffer.memory);
        shake(&mouse);
        drawing.finish()
    });
}
