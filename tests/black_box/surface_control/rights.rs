//! What an ordinary client cannot do, and what a privileged one must give back.

use std::io::PipeWriter;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};

use testkit::Input::Enter;
use testkit::wayland_protocols::wp::security_context::v1::client::wp_security_context_manager_v1::{
    self as manager, WpSecurityContextManagerV1,
};
use testkit::wayland_protocols::wp::security_context::v1::client::wp_security_context_v1::{self as context, WpSecurityContextV1};
use wayflinger::client::Error;
use wayflinger::geometry::Region;
use wayflinger::transaction::{LayerStack, Mirror};

use super::*;
use crate::desktop::lock;

const SANDBOX: &str = "sandbox";

/// A context that has not been committed, and the pipe that keeps it open.
fn security_context(stage: &Stage) -> (WpSecurityContextV1, PipeWriter) {
    let socket = UnixListener::bind(stage.compositor.dir().join(SANDBOX)).unwrap();
    let (watched, lifeline) = std::io::pipe().unwrap();
    let manager = stage.client.global::<WpSecurityContextManagerV1>();
    let context =
        manager.create_listener(socket.as_fd(), watched.as_fd(), stage.client.handle(), ());
    context.set_sandbox_engine("org.example".to_owned());
    (context, lifeline)
}

fn sandboxed(stage: &Stage) -> (Program, PipeWriter) {
    let (context, lifeline) = security_context(stage);
    context.commit();
    stage.client.roundtrip();
    (Program::new(Client::connect(&stage.compositor.dir().join(SANDBOX))), lifeline)
}

#[test]
fn a_sandboxed_client_cannot_move_read_or_cover_the_window_of_another() {
    let stage = Stage::new();
    let (app, _lifeline) = sandboxed(&stage);
    let own_window = app.client.map_window("app", 300, 200, Color::RED);
    let (other, seat) = crate::input::window_with_seat(&stage.compositor, 200, 100);

    // It is offered no leash, display or capture.
    assert!(matches!(app.session.shell(), Err(Error::NotOffered(_))));
    for interface in [
        "ext_image_copy_capture_manager_v1",
        "ext_data_control_manager_v1",
        "zwlr_data_control_manager_v1",
        "zwlr_virtual_pointer_manager_v1",
        "zwp_input_method_manager_v2",
        "zwp_virtual_keyboard_manager_v1",
        "zwlr_output_manager_v1",
        "zwlr_screencopy_manager_v1",
        "wp_security_context_manager_v1",
    ] {
        assert_eq!(
            (stage.client.versions_of(interface).len(), app.client.versions_of(interface).len()),
            (1, 0)
        );
    }

    let (own, cover) = (
        app.session.surface_layer(&own_window).unwrap(),
        app.child(None, [-60, -60, 500, 500], Color::BLUE),
    );
    let guessed = app.session.import_layer(&"0".repeat(32)).unwrap();
    let mut changes = Transaction::new();
    changes.set_position(&guessed, 50.0, 50.0).hide(&guessed);
    changes
        .reparent(&cover, Some(&own))
        .set_layer(&cover, i32::MAX)
        .set_input_region(&cover, Region::everything());
    app.apply(
        changes.set_layer(&own, i32::MAX).set_position(&own, 1000.0, 0.0).reparent(&own, None),
    );
    let screen = stage.screen();
    screen.assert_exactly([100, 100, 200, 100], Color::WHITE);
    assert_eq!(screen.count(Color::BLUE), 400 * 300 - 200 * 100, "it keeps its own place");
    stage.compositor.ctl("input move 110 120");
    seat.expect(Enter(other.wl.clone(), 10.0, 20.0));

    // Nor can it copy the desktop into its own window.
    changes
        .set_mirror(&cover, Some(Mirror::Stack(LayerStack(0))))
        .set_matrix(&cover, [0.25, 0.0, 0.0, 0.25]);
    app.apply(&mut changes);
    stage.screen().assert_exactly([100, 100, 200, 100], Color::WHITE);
}

#[test]
fn a_privileged_importer_lends_no_rights_to_the_changes_that_it_merges() {
    let stage = Stage::new();
    let (app, _lifeline) = sandboxed(&stage);
    let _window = stage.client.map_window("other", 200, 100, Color::WHITE);
    let slot = stage.root([0, 0, 9, 9], Color::RED);
    let inside = app.session.import_layer(&slot.export().unwrap()).unwrap();
    let mut changes = paint(&inside, [0, 0, 9, 9], Color::BLUE);
    changes
        .set_mirror(&inside, Some(Mirror::Stack(LayerStack(0))))
        .set_matrix(&inside, [0.5, 0.0, 0.0, 0.5]);
    let screen =
        stage.show(&mut stage.session.import_transaction(&changes.export().unwrap()).unwrap());
    screen.assert_pixel(1, 1, Color::BLUE);
    screen.assert_exactly([100, 100, 200, 100], Color::WHITE);
}

#[test]
fn no_z_lifts_a_root_over_the_cursor() {
    let stage = Stage::new();
    let cover = stage.root([0, 0, 400, 300], Color::RED);
    stage.apply(Transaction::new().set_layer(&cover, i32::MAX));
    stage.compositor.ctl("input move 50 50");
    assert!(stage.compositor.screenshot_with("--cursor").count(Color::RED) < 400 * 300);
}

#[test]
fn not_even_a_privileged_client_draws_over_the_lock_screen_or_shows_what_it_hides() {
    let stage = Stage::new();
    let _window = stage.client.map_window("app", 200, 100, Color::WHITE);
    let (leash, cover) = (stage.leash("app"), stage.root([0, 0, 50, 50], Color::RED));
    let locker = stage.compositor.client();
    let held = lock::lock(&locker);
    lock::cover(&locker, &held, "HEADLESS-1");

    let (mirror, shelf) = (stage.container(), stage.container());
    let mut changes = Transaction::new();
    changes.set_layer(&cover, i32::MAX).set_mirror(&mirror, Some(Mirror::Layer(leash.clone())));
    changes.reparent(&leash, Some(&shelf));
    stage.show(&mut changes).assert_exactly([0, 0, 400, 300], Color::BLUE);

    let display = stage.shell.display("HEADLESS-1").unwrap();
    changes.set_layer_stack(&shelf, LayerStack(1)).set_display_layer_stack(&display, LayerStack(1));
    stage.show(&mut changes).assert_exactly([0, 0, 400, 300], Color::BLACK);

    held.unlock_and_destroy();
    locker.roundtrip();
    stage.screen().assert_exactly([0, 0, 200, 100], Color::WHITE);
}

#[test]
fn a_sandbox_stops_accepting_when_its_pipe_closes() {
    let stage = Stage::new();
    let (app, lifeline) = sandboxed(&stage);
    drop(lifeline);
    testkit::wait_until("a refusal", || {
        UnixStream::connect(stage.compositor.dir().join(SANDBOX)).is_err()
    });
    assert!(app.client.is_connected());
}

#[test]
fn a_security_context_must_be_made_by_the_rules() {
    let stage = Stage::new();
    let (client, (not_a_socket, _)) = (stage.compositor.client(), std::io::pipe().unwrap());
    let file = not_a_socket.as_fd();
    client.global::<WpSecurityContextManagerV1>().create_listener(file, file, client.handle(), ());
    client.expect_error("wp_security_context_manager_v1", manager::Error::InvalidListenFd);

    security_context(&stage).0.set_sandbox_engine("twice".to_owned());
    stage.client.expect_error("wp_security_context_v1", context::Error::AlreadySet);
}

#[test]
fn a_window_returns_to_normal_when_its_leash_is_dropped_or_its_holder_dies() {
    let stage = Stage::new();
    let app = stage.compositor.client();
    let window = app.map_window("app", 200, 100, Color::RED);
    let normal = stage.screen();
    let tamper = |leash: &SurfaceControl, root: &SurfaceControl| {
        let mut changes = Transaction::new();
        changes
            .reparent(leash, Some(root))
            .set_matrix(leash, [0.5, 0.0, 0.0, 0.5])
            .set_shadow_radius(leash, 9.0);
        stage.show(&mut changes).assert_exactly([0, 0, 100, 50], Color::RED);
    };
    let (leash, root) = (stage.leash("app"), stage.container());
    tamper(&leash, &root);
    drop(leash);
    stage.screen().assert_matches(&normal, 0);

    // Even with a transaction in its queue that would never have landed.
    let leash = stage.leash("app");
    tamper(&leash, &root);
    let (data, _fence) = stage.fenced(&Image::solid(9, 9, Color::BLUE));
    stage.apply(Transaction::new().hide(&leash).set_buffer_data(&root, data));
    stage.hang_up();
    stage.compositor.wait_for_screen("the window to return", |screen| *screen == normal);

    let heir = stage.guest();
    let shell = heir.session.shell().unwrap();
    let desktop = shell.desktop().unwrap();
    let leash = shell.leash(desktop.windows[0].id).unwrap();
    window.toplevel.destroy();
    app.roundtrip();
    heir.client.wait_until("word of the window's end", || leash.is_gone() && desktop.is_outdated());
}

#[test]
fn the_return_of_a_leash_does_not_undo_what_is_done_with_the_next() {
    let stage = Stage::new();
    let _window = stage.compositor.client().map_window("app", 200, 100, Color::RED);
    let (first, root) = (stage.leash("app"), stage.container());
    let (data, fence) = stage.fenced(&Image::solid(9, 9, Color::BLUE));
    stage.apply(Transaction::new().hide(&first).set_buffer_data(&root, data));
    drop(first);

    let (second, mut changes) = (stage.leash("app"), Transaction::new());
    let outcome = super::Outcome::of(changes.set_position(&second, 10.0, 20.0));
    stage.apply(&mut changes);
    super::signal(&fence);
    stage.wait(&outcome);
    stage.screen().assert_exactly([110, 120, 200, 100], Color::RED);
}
