//! Subsurfaces, by the text of the core protocol.

use testkit::wayland_client::protocol::{wl_subcompositor, wl_subsurface};
use testkit::{Color, Compositor, Engine, Image, Subsurface, Surface, Window};

use crate::{screen, start, start_on};

on_both_engines!(children_move_blend_and_overhang);

/// A white 200x100 window at 100, 100, which stays there whatever its children do.
fn parent(compositor: &Compositor) -> Window {
    let window = compositor.client().ready_window("parent");
    window.xdg.set_window_geometry(0, 0, 200, 100);
    window.fill(200, 100, Color::WHITE);
    window
}

/// A 20x20 child whose buffer waits for the parent's commit.
fn child(parent: &Surface, x: i32, y: i32, color: Color) -> Subsurface {
    let child = parent.subsurface(x, y);
    child.fill(20, 20, color);
    child
}

/// A window with a red child on screen at [`CHILD`].
fn family(compositor: &Compositor) -> (Window, Subsurface) {
    let window = parent(compositor);
    let child = child(&window, 10, 10, Color::RED);
    window.apply();
    (window, child)
}

const CHILD: [i32; 4] = [110, 110, 20, 20];

fn children_move_blend_and_overhang(engine: Engine) {
    let compositor = start_on(engine);
    let window = parent(&compositor);
    let veil = child(&window, 50, 50, Color::argb(128, 0, 0, 128));
    window.apply();
    let blue = Image::solid(20, 20, Color::rgb(127, 127, 255));
    screen(&compositor).assert_shows(150, 150, &blue, 1);

    veil.role.set_position(-10, -10);
    window.apply();
    let shown = screen(&compositor);
    shown.assert_area([150, 150, 20, 20], Color::WHITE);
    shown.assert_area([90, 90, 20, 10], Color::rgb(0, 0, 128));
    shown.assert_shows(100, 100, &blue.crop([0, 0, 10, 10]), 1);
}

#[test]
fn a_synchronized_child_waits_for_its_parent() {
    let compositor = start();
    let window = parent(&compositor);
    let child = child(&window, 10, 10, Color::RED);
    screen(&compositor).assert_absent(Color::RED);
    window.apply();
    screen(&compositor).assert_exactly(CHILD, Color::RED);

    child.fill(20, 20, Color::GREEN);
    child.fill(20, 20, Color::BLUE);
    screen(&compositor).assert_exactly(CHILD, Color::RED);
    window.apply();
    screen(&compositor).assert_exactly(CHILD, Color::BLUE);
}

#[test]
fn a_desynchronized_child_does_not_wait() {
    let compositor = start();
    let (_window, child) = family(&compositor);
    child.role.set_desync();
    child.fill(20, 20, Color::GREEN);
    screen(&compositor).assert_exactly(CHILD, Color::GREEN);

    child.role.set_sync();
    child.fill(20, 20, Color::BLUE);
    screen(&compositor).assert_exactly(CHILD, Color::GREEN);
}

#[test]
fn even_a_desynchronized_child_joins_at_the_parents_commit() {
    let compositor = start();
    let window = parent(&compositor);
    let child = window.subsurface(10, 10);
    child.role.set_desync();
    child.fill(20, 20, Color::RED);
    screen(&compositor).assert_absent(Color::RED);
    window.apply();
    screen(&compositor).assert_exactly(CHILD, Color::RED);
}

#[test]
fn a_parent_does_not_take_what_its_child_has_not_committed() {
    let compositor = start();
    let (window, child) = family(&compositor);
    child.fill(20, 20, Color::GREEN);
    child.stage(&window.client.solid(20, 20, Color::BLUE));
    window.apply();
    screen(&compositor).assert_exactly(CHILD, Color::GREEN);
    child.commit();
    window.apply();
    screen(&compositor).assert_exactly(CHILD, Color::BLUE);
}

#[test]
fn set_desync_applies_the_cached_state() {
    let compositor = start();
    let (window, child) = family(&compositor);
    child.fill(20, 20, Color::GREEN);
    child.role.set_desync();
    window.client.roundtrip();
    screen(&compositor).assert_exactly(CHILD, Color::GREEN);
}

#[test]
fn a_position_belongs_to_the_parents_commit() {
    let compositor = start();
    let (window, child) = family(&compositor);
    child.role.set_desync();
    child.role.set_position(50, 60);
    child.apply();
    screen(&compositor).assert_exactly(CHILD, Color::RED);
    child.role.set_position(70, 60);
    window.apply();
    screen(&compositor).assert_exactly([170, 160, 20, 20], Color::RED);
}

#[test]
fn stacking_belongs_to_the_parents_commit() {
    let compositor = start();
    let (window, red) = family(&compositor);
    let green = child(&window, 10, 10, Color::GREEN);
    let top = || screen(&compositor).pixel(110, 110);
    window.apply();
    assert_eq!(top(), Color::GREEN, "a new child is on top");

    red.role.set_desync();
    red.role.place_above(&green);
    red.apply();
    assert_eq!(top(), Color::GREEN);
    window.apply();
    assert_eq!(top(), Color::RED);

    red.role.place_below(&window);
    window.apply();
    assert_eq!(top(), Color::GREEN);
    green.role.place_below(&red);
    window.apply();
    assert_eq!(top(), Color::WHITE);
    window.fill(200, 100, Color::CLEAR);
    assert_eq!(top(), Color::RED);
}

#[test]
fn a_grandchild_is_synchronized_through_its_parent() {
    let compositor = start();
    let (window, middle) = family(&compositor);
    let inner = middle.subsurface(30, 0);
    let place = [140, 110, 20, 20];
    inner.role.set_desync();
    inner.fill(20, 20, Color::GREEN);
    middle.apply();
    screen(&compositor).assert_absent(Color::GREEN);
    window.apply();
    screen(&compositor).assert_exactly(place, Color::GREEN);

    inner.fill(20, 20, Color::BLUE);
    screen(&compositor).assert_exactly(place, Color::GREEN);
    middle.commit();
    window.apply();
    screen(&compositor).assert_exactly(place, Color::BLUE);

    middle.role.set_desync();
    inner.fill(20, 20, Color::YELLOW);
    screen(&compositor).assert_exactly(place, Color::YELLOW);
}

#[test]
fn a_grandchild_moves_and_hides_with_its_parent() {
    let compositor = start();
    let (window, middle) = family(&compositor);
    let _inner = child(&middle, 30, 0, Color::GREEN);
    middle.commit();
    middle.role.set_position(50, 50);
    window.apply();
    screen(&compositor).assert_exactly([180, 150, 20, 20], Color::GREEN);

    middle.unmap();
    window.apply();
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::WHITE);
    middle.fill(20, 20, Color::RED);
    window.apply();
    screen(&compositor).assert_exactly([180, 150, 20, 20], Color::GREEN);
}

#[test]
fn a_parents_scale_and_viewport_do_not_reach_its_child() {
    let compositor = start();
    let (window, _child) = family(&compositor);
    window.set_buffer_scale(2);
    window.viewport().set_destination(200, 100);
    window.fill(4, 4, Color::BLUE);
    screen(&compositor).assert_exactly(CHILD, Color::RED);
}

#[test]
fn a_subsurfaces_offset_is_ignored() {
    let compositor = start();
    let (window, child) = family(&compositor);
    for _ in 0..2 {
        child.offset(5, 3);
        child.fill(20, 20, Color::RED);
    }
    window.apply();
    screen(&compositor).assert_exactly(CHILD, Color::RED);
}

#[test]
fn destroying_the_role_unmaps_at_once_and_frees_the_surface_for_another_parent() {
    let compositor = start();
    let (window, first_life) = family(&compositor);
    first_life.role.destroy();
    window.client.roundtrip();
    screen(&compositor).assert_absent(Color::RED);

    let second_life = window.adopt(&first_life);
    second_life.fill(20, 20, Color::GREEN);
    window.apply();
    screen(&compositor).assert_exactly([100, 100, 20, 20], Color::GREEN);
}

#[test]
fn destroying_a_parent_unmaps_its_children() {
    let compositor = start();
    let (window, middle) = family(&compositor);
    let inner = child(&middle, 30, 0, Color::GREEN);
    middle.commit();
    window.apply();
    middle.role.destroy();
    middle.destroy();
    inner.role.set_desync();
    inner.fill(20, 20, Color::BLUE);
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::WHITE);
}

#[test]
fn a_superseded_cached_commit_gives_back_its_buffer_and_keeps_its_callback() {
    let compositor = start();
    let (window, child) = family(&compositor);
    let (callback, feedback) = (child.frame(), child.feedback());
    let dropped = child.fill(20, 20, Color::GREEN);
    child.fill(20, 20, Color::BLUE);
    window.apply();
    callback.wait();
    assert_eq!(feedback.wait(), None);
    dropped.wait_for_releases(1);
    assert_eq!(dropped.releases(), 1);
}

#[test]
fn a_loop_or_a_strange_sibling_is_a_protocol_error() {
    let compositor = start();
    let is_bad_relative = |surface: &Surface| {
        assert!(!surface.client.is_connected());
        let error = surface.client.connection().protocol_error().expect("a protocol error");
        assert_eq!(error.object_interface, "wl_subcompositor");
        assert!(wl_subcompositor::Error::try_from(error.code).is_ok());
    };
    let surface = compositor.client().surface();
    surface.adopt(&surface);
    is_bad_relative(&surface);

    let surface = compositor.client().surface();
    surface.subsurface(0, 0).subsurface(0, 0).adopt(&surface);
    is_bad_relative(&surface);

    let client = compositor.client();
    client.surface().subsurface(0, 0).role.place_above(&client.surface());
    client.expect_error("wl_subsurface", wl_subsurface::Error::BadSurface);
}
