//! Layers and transactions that pass from one client to another.

use std::io::Write;

use testkit::Process;
use wayflinger::client::Error;
use wayflinger::transaction::LayerFlags;

use super::*;

/// This test is the host, and the guest of the example is the other process. It steps in time with
/// the display, and so looks at every frame that is presented.
#[test]
fn no_presented_frame_holds_half_of_a_merged_transaction() {
    let stage = Stage::new();
    let (input, mut requests) = std::io::pipe().unwrap();
    let mut command = stage.compositor.command(example("resize_together"));
    let guest = Process::spawn_with_input(command.arg("--guest"), input);
    let token = |number: usize| {
        let line = || {
            Some(guest.stdout().split_inclusive('\n').nth(number)?.strip_suffix('\n')?.to_owned())
        };
        testkit::wait_for("the guest's token", line)
    };
    let (frame, picture) = (stage.container(), stage.session.import_layer(&token(0)).unwrap());
    stage.present(
        Transaction::new().reparent(&picture, Some(&frame)).set_position(&picture, 5.0, 5.0),
    );

    let frames = || stage.compositor.json("stats")["frames_presented"].as_u64().unwrap();
    let (mut frames_seen, mut width_shown) = (frames(), 0);
    let mut look_at_frame = |width: i32| {
        let (screen, inside) = (stage.compositor.as_shown(), (width * 120) as usize);
        let outside = if width > 0 { (width as usize + 10) * 130 } else { 0 };
        assert_eq!(screen.count(Color::WHITE), outside - inside);
        assert_eq!(screen.count(Color::BLACK), 400 * 300 - outside);
        frames_seen += 1;
        assert_eq!(frames(), frames_seen, "a frame went by unseen");
    };
    let force_frame = || {
        stage.present(Transaction::new().set_apply_token(wayflinger::transaction::ApplyToken(1)))
    };
    for (number, width) in (1..).zip([100, 300, 40, 250, 251, 10, 380, 60]) {
        writeln!(requests, "{width}").unwrap();
        let mut changes = stage.session.import_transaction(&token(number)).unwrap();
        force_frame();
        look_at_frame(width_shown);
        stage.present(
            changes.set_buffer(&frame, stage.buffer(&Image::solid(width + 10, 130, Color::WHITE))),
        );
        width_shown = width;
        look_at_frame(width_shown);
    }
}

#[test]
fn a_token_works_once_and_the_embedding_ends_with_the_guest() {
    let stage = Stage::new();
    let (host, guest) = (stage.root([50, 50, 20, 20], Color::RED), stage.guest());
    let own = guest.child(None, [0, 0, 90, 90], Color::GREEN);
    let (lapsed, token) = (own.export().unwrap(), own.export().unwrap());
    assert!(token.len() == 32 && token != lapsed);
    let [stale, layer, again] =
        [&lapsed, &token, &token].map(|it| stage.session.import_layer(it).unwrap());
    let screen = stage.show(
        Transaction::new().reparent(&layer, Some(&host)).set_crop(&host, area([0, 0, 20, 20])),
    );
    screen.assert_exactly([50, 50, 20, 20], Color::GREEN);
    assert_eq!([&stale, &layer, &again].map(SurfaceControl::is_gone), [true, false, true]);
    assert!(matches!(layer.export(), Err(Error::NotExportable)));

    guest.apply(Transaction::new().set_flags(&own, LayerFlags::SECURE, LayerFlags::SECURE));
    let screen =
        stage.show(Transaction::new().set_flags(&layer, LayerFlags::empty(), LayerFlags::SECURE));
    screen.assert_area([50, 50, 20, 20], Color::BLACK);

    guest.hang_up();
    stage.client.wait_until("the layer to be gone", || layer.is_gone());
    stage
        .show(Transaction::new().reparent(&layer, Some(&host)))
        .assert_exactly([50, 50, 20, 20], Color::RED);
}

#[test]
fn two_windows_change_in_one_frame_and_the_exporter_hears_of_it() {
    let stage = Stage::new();
    let guest = stage.guest();
    let back = guest.client.map_window("back", 300, 200, Color::RED);
    let front = stage.client.map_window("front", 100, 100, Color::GREEN);
    let mut theirs = guest.session.include_commits(&back).unwrap();
    back.fill(300, 200, Color::BLUE);
    let outcome = Outcome::of(&mut theirs);
    let token = theirs.export().unwrap();

    let mut ours = stage.session.include_commits(&front).unwrap();
    front.fill(100, 100, Color::YELLOW);
    let before = stage.screen();
    let shown = stage.present(ours.merge(&mut stage.session.import_transaction(&token).unwrap()));
    assert_eq!(guest.wait(&outcome), Some(shown));
    let after = stage.screen();
    assert_eq!([before.pixel(60, 60), before.pixel(200, 150)], [Color::RED, Color::GREEN]);
    assert_eq!([after.pixel(60, 60), after.pixel(200, 150)], [Color::BLUE, Color::YELLOW]);
}

#[test]
fn an_exporter_whose_fence_never_signals_cannot_stall_the_importer() {
    let stage = Stage::new();
    let (host, guest) = (stage.container(), stage.guest());
    let own = guest.session.import_layer(&host.export().unwrap()).unwrap();
    let (data, _fence) = guest.fenced(&Image::solid(9, 9, Color::RED));
    let token = Transaction::new().set_buffer_data(&own, data).export().unwrap();
    let mut changes = stage.session.import_transaction(&token).unwrap();
    stage.present(changes.merge(&mut paint(&host, [0, 0, 9, 9], Color::BLUE)));
    stage.screen().assert_exactly([0, 0, 9, 9], Color::BLUE);
}

#[test]
fn the_library_refuses_what_it_cannot_send_and_sends_none_of_it() {
    let stage = Stage::new();
    let (layer, other) = (stage.root([0, 0, 9, 9], Color::RED), stage.container());
    let foreign = stage.guest().session.create_layer("foreign").unwrap();
    let refused = Transaction::new().hide(&layer).set_position(&other, f64::NAN, 0.0).apply();
    assert_eq!(refused.unwrap_err().to_string(), "position is not a finite number");
    let refused = Transaction::new().hide(&layer).reparent(&other, Some(&foreign)).apply();
    assert!(matches!(refused, Err(Error::ForeignObject)));
    assert!(matches!(stage.session.create_buffer(0, 1, |_, _| 0), Err(Error::Buffer(_))));
    stage.session.create_layer(&"é\0".repeat(9000)).unwrap();
    stage.show(Transaction::new().hide(&other)).assert_exactly([0, 0, 9, 9], Color::RED);
}
