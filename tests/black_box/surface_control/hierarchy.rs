//! Stacking, parents, mirrors and lifetimes, and the input that follows them.

use testkit::Input::{Enter, Leave, TouchDown};
use wayflinger::geometry::Region;
use wayflinger::transaction::{LayerFlags, LayerStack, Mirror};

use super::*;
use crate::input::window_with_seat;

on_both_engines!(stacking, mirrors);

fn stacking(engine: Engine) {
    let stage = Stage::on(engine);
    let (red, blue) =
        (stage.root([0, 0, 40, 40], Color::RED), stage.root([20, 0, 40, 40], Color::BLUE));
    let green = stage.child(Some(&red), [10, 10, 60, 10], Color::GREEN);
    stage.screen().assert_pixel(30, 15, Color::BLUE);
    stage
        .show(Transaction::new().set_layer(&red, 1))
        .assert_exactly([10, 10, 60, 10], Color::GREEN);
    stage
        .show(Transaction::new().set_layer(&green, -1))
        .assert_exactly([40, 10, 30, 10], Color::GREEN);
    let screen = stage.show(Transaction::new().set_relative_layer(&green, &blue, -1));
    screen.assert_exactly([60, 10, 10, 10], Color::GREEN);
    stage.show(Transaction::new().hide(&blue)).assert_absent(Color::GREEN);

    let screen = stage
        .show(Transaction::new().show(&blue).set_layer(&green, 0).reparent(&green, Some(&blue)));
    screen.assert_exactly([40, 10, 50, 10], Color::GREEN);
    stage.show(Transaction::new().reparent(&green, None)).assert_absent(Color::GREEN);
    stage.show(Transaction::new().set_layer_stack(&red, LayerStack(7))).assert_absent(Color::RED);
}

fn mirrors(engine: Engine) {
    let stage = Stage::on(engine);
    let secret = stage.root([0, 0, 40, 40], Color::RED);
    let source = stage.child(Some(&secret), [10, 10, 10, 10], Color::GREEN);
    let mirror = stage.root([200, 0, 200, 150], Color::BLUE);
    let mut changes = Transaction::new();
    changes.set_mirror(&mirror, Some(Mirror::Layer(source.clone())));
    stage.show(&mut changes).assert_area([210, 10, 10, 10], Color::GREEN);
    stage
        .show(changes.set_color(&source, Some(rgb(Color::CYAN))))
        .assert_area([210, 10, 10, 10], Color::CYAN);
    let screen = stage.show(changes.set_flags(&secret, LayerFlags::SECURE, LayerFlags::SECURE));
    screen.assert_area([210, 10, 10, 10], Color::BLACK);

    changes
        .set_flags(&secret, LayerFlags::empty(), LayerFlags::SECURE)
        .set_layer_stack(&secret, LayerStack(1));
    changes
        .set_mirror(&mirror, Some(Mirror::Stack(LayerStack(1))))
        .set_matrix(&mirror, [0.5, 0.0, 0.0, 0.5]);
    stage.show(&mut changes).assert_exactly([205, 5, 5, 5], Color::CYAN);
    stage.show(changes.set_mirror(&mirror, None)).assert_absent(Color::CYAN);
}

#[test]
fn a_child_outlives_its_handle_and_a_root_does_not() {
    let stage = Stage::new();
    let root = stage.root([0, 0, 40, 40], Color::RED);
    drop(stage.child(Some(&root), [0, 0, 10, 10], Color::GREEN));
    let held = stage.child(Some(&root), [20, 0, 10, 10], Color::BLUE);
    stage.screen().assert_exactly([0, 0, 10, 10], Color::GREEN);
    drop(root);
    assert_eq!(stage.screen().count(Color::BLACK), 400 * 300);
    let other = stage.container();
    stage
        .show(Transaction::new().reparent(&held, Some(&other)))
        .assert_exactly([20, 0, 10, 10], Color::BLUE);
}

#[test]
fn cycles_and_very_deep_chains_are_not_drawn_and_harm_nothing() {
    let stage = Stage::new();
    let root = stage.container();
    let chain: Vec<_> = (0..2000).map(|_| stage.session.create_layer("link").unwrap()).collect();
    let mut changes = paint(&chain[100], [0, 0, 9, 9], Color::RED);
    changes.merge(&mut paint(&chain[1999], [20, 0, 9, 9], Color::BLUE));
    for (child, parent) in chain.iter().zip([&root].into_iter().chain(&chain)) {
        changes.reparent(child, Some(parent));
    }
    let screen = stage.show(&mut changes);
    screen.assert_exactly([0, 0, 9, 9], Color::RED);
    screen.assert_absent(Color::BLUE);

    stage.show(changes.reparent(&chain[0], Some(&chain[5]))).assert_absent(Color::RED);
    changes.reparent(&chain[0], Some(&root)).set_relative_layer(&chain[1], &chain[2], 0);
    stage.show(&mut changes).assert_absent(Color::RED);
    stage.show(changes.set_layer(&chain[1], 0)).assert_exactly([0, 0, 9, 9], Color::RED);
}

#[test]
fn input_follows_a_scaled_turned_or_cropped_window() {
    let stage = Stage::new();
    let (window, seat) = window_with_seat(&stage.compositor, 200, 100);
    let leash = stage.leash("input");
    let enter = |x, y| Enter(window.wl.clone(), x, y);
    let probe = |changes: &mut Transaction, x: i32, y: i32| {
        stage.compositor.ctl("input move 0 0");
        stage.apply(changes);
        seat.take();
        stage.compositor.ctl(&format!("input move {x} {y}"));
        seat.take().first().cloned()
    };
    let mut changes = Transaction::new();
    assert_eq!(
        probe(changes.set_matrix(&leash, [0.5, 0.0, 0.0, 0.5]), 150, 110),
        Some(enter(100.0, 20.0))
    );
    assert_eq!(
        probe(changes.set_matrix(&leash, [0.0, 1.0, -1.0, 0.0]), 70, 250),
        Some(enter(150.0, 30.0))
    );
    stage.compositor.ctl("input touch 70 250");
    seat.expect(TouchDown(window.wl.clone(), 150.0, 30.0));
    assert_eq!(probe(changes.set_crop(&leash, area([0, 0, 100, 100])), 70, 250), None);

    let mirror = stage.container();
    changes
        .set_mirror(&mirror, Some(Mirror::Layer(leash.clone())))
        .set_position(&mirror, 390.0, 0.0);
    assert_eq!(probe(&mut changes, 380, 20), Some(enter(20.0, 10.0)));

    let cover = stage.root([0, 0, 400, 300], Color::RED);
    assert_eq!(probe(&mut changes, 70, 150), Some(enter(50.0, 30.0)));
    stage.apply(changes.set_input_region(&cover, Region::everything()));
    seat.expect(Leave(window.wl.clone()));
}

#[test]
fn a_surface_without_a_role_is_placed_by_transactions_and_ends_with_its_surface() {
    let stage = Stage::new();
    let (seat, surface, root) = (stage.client.seat(), stage.client.surface(), stage.container());
    let layer = stage.session.surface_layer(&surface).unwrap();
    surface.fill(30, 30, Color::RED);
    stage.screen().assert_absent(Color::RED);
    let mut changes = Transaction::new();
    changes.reparent(&layer, Some(&root)).set_position(&layer, 50.0, 60.0);
    changes.set_buffer(&layer, stage.buffer(&Image::solid(9, 9, Color::BLUE)));
    stage.show(&mut changes).assert_exactly([50, 60, 30, 30], Color::RED);
    stage.compositor.ctl("input move 55 66");
    seat.expect(Enter(surface.wl.clone(), 5.0, 6.0));

    surface.destroy();
    stage.show(changes.reparent(&layer, Some(&root))).assert_absent(Color::RED);
    stage.client.wait_until("the layer to be gone", || layer.is_gone());
}
