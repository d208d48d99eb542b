//! When a transaction lands, and what its sender is told.

use std::time::Duration;

use wayflinger::transaction::{ApplyToken, Compatibility, FrameRate, LayerFlags, Timestamp};

use super::*;

#[test]
fn callbacks_carry_the_times_of_the_latch_and_the_present() {
    let stage = Stage::new();
    let (layer, latched) = (stage.container(), Arc::new(Mutex::new(None)));
    let (slot, before) = (latched.clone(), Timestamp::now());
    let mut changes = paint(&layer, [0, 0, 9, 9], Color::RED);
    changes
        .set_early_wakeup_start()
        .add_committed_callback(move |time| *slot.lock().unwrap() = Some(time));
    let shown = changes.apply_and_wait().unwrap().unwrap();
    assert_eq!(*latched.lock().unwrap(), Some(shown.latch_time));
    assert!([before, shown.latch_time, shown.present_time, Timestamp::now()].is_sorted());
    assert_eq!(shown.refresh.unwrap().as_micros(), 16_666);

    let display = stage.shell.display("HEADLESS-1").unwrap();
    stage.apply(changes.set_display_power(&display, false).set_early_wakeup_end());
    assert_eq!(changes.hide(&layer).apply_and_wait().unwrap(), None);
}

#[test]
fn an_early_wakeup_latches_frames_half_a_period_ahead_until_it_is_ended() {
    let stage = Stage::with(crate::wayflinger().output("64x64@10").start());
    let (layer, half_period) = (stage.container(), Duration::from_millis(50));
    // A busy machine can make any one frame late or early, but not all of them.
    let wait_for_a_late_latch = || {
        testkit::wait_until("a late latch", || {
            stage.present(&mut paint(&layer, [0, 0, 9, 9], Color::RED));
            let shown = stage.present(&mut paint(&layer, [0, 0, 9, 9], Color::BLUE));
            shown.present_time - shown.latch_time < half_period / 2
        });
    };
    wait_for_a_late_latch();
    stage.present(Transaction::new().set_early_wakeup_start());
    let lead = |color| {
        let shown = stage.present(&mut paint(&layer, [0, 0, 9, 9], color));
        shown.present_time - shown.latch_time
    };
    let mut leads = [Color::RED, Color::BLUE].repeat(5).into_iter().map(lead).collect::<Vec<_>>();
    leads.sort();
    assert!(leads[5] > half_period / 2, "{leads:?}");
    stage.apply(Transaction::new().set_early_wakeup_end());
    wait_for_a_late_latch();
}

#[test]
fn a_fence_holds_up_its_whole_transaction_and_its_queue_but_no_other() {
    let stage = Stage::new();
    let [a, b, c, d] = [(); 4].map(|()| stage.container());
    let (data, fence) = stage.fenced(&Image::solid(9, 9, Color::RED));
    stage.apply(paint(&b, [20, 0, 9, 9], Color::GREEN).set_buffer_data(&a, data));
    let mut behind = paint(&c, [40, 0, 9, 9], Color::BLUE);
    let outcome = Outcome::of(&mut behind);
    stage.apply(&mut behind);
    stage.present(paint(&d, [60, 0, 9, 9], Color::WHITE).set_apply_token(ApplyToken(1 << 32)));
    assert_eq!(stage.screen().count(Color::BLACK), 400 * 300 - 81);
    signal(&fence);
    stage.wait(&outcome);
    assert_eq!(stage.screen().count(Color::BLACK), 400 * 300 - 4 * 81);
}

#[test]
fn a_transaction_is_not_shown_before_its_time_unless_that_is_absurd() {
    let stage = Stage::new();
    let (layer, time) = (stage.container(), Timestamp::now() + Duration::from_millis(300));
    let shown =
        stage.present(paint(&layer, [0, 0, 9, 9], Color::RED).set_desired_present_time(time));
    assert!(shown.present_time >= time);
    stage.present(
        Transaction::new().hide(&layer).set_desired_present_time(Timestamp::new(Duration::MAX)),
    );
}

#[test]
fn a_barrier_orders_buffers_across_queues() {
    let stage = Stage::new();
    let layer = stage.container();
    let data = |color| BufferData::new(stage.buffer(&Image::solid(9, 9, color)));
    let (mut first, mut second) = (data(Color::RED), data(Color::BLUE));
    (first.frame_number, second.barrier) = (Some(1 << 40), Some(1 << 40));
    let mut changes = Transaction::new();
    changes.set_buffer_data(&layer, Some(second)).set_apply_token(ApplyToken(1));
    stage.show(&mut changes).assert_absent(Color::BLUE);
    stage
        .show(changes.set_buffer_data(&layer, Some(first)))
        .assert_exactly([0, 0, 9, 9], Color::BLUE);
}

#[test]
fn with_backpressure_each_buffer_gets_a_frame_and_then_its_release() {
    let stage = Stage::new();
    let layer = stage.container();
    let buffers =
        [Color::RED, Color::GREEN, Color::BLUE].map(|color| stage.client.solid(9, 9, color));
    let outcomes = buffers.each_ref().map(|buffer| {
        let mut changes = Transaction::new();
        changes.set_flags(&layer, LayerFlags::BACKPRESSURE, LayerFlags::BACKPRESSURE);
        let outcome = Outcome::of(changes.set_buffer(&layer, buffer.wl.clone().into()));
        changes.apply().unwrap();
        outcome
    });
    let times = outcomes.map(|outcome| stage.wait(&outcome).unwrap().present_time);
    assert!(times[0] < times[1] && times[1] < times[2], "{times:?}");
    buffers[1].wait_for_releases(1);
    assert_eq!(buffers.map(|buffer| buffer.releases()), [1, 1, 0]);
}

#[test]
fn a_frame_rate_moves_the_display() {
    let stage = Stage::with(crate::wayflinger().output("400x300@60,48").start());
    let layer = stage.root([0, 0, 400, 300], Color::RED);
    let film = FrameRate::new(24.0, Compatibility::ExactOrMultiple);
    stage.apply(Transaction::new().set_frame_rate(&layer, Some(film)));
    testkit::wait_until("48 Hz", || {
        stage.present(
            Transaction::new().set_buffer(&layer, stage.buffer(&Image::solid(9, 9, Color::RED))),
        );
        stage.compositor.list("displays")[0]["refresh_hz"] == 48.0
    });
}

#[test]
fn included_commits_land_with_their_transaction_or_else_by_themselves() {
    let stage = Stage::new();
    let (window, marker) =
        (stage.client.map_window("held", 200, 100, Color::RED), stage.container());
    let mut held = stage.session.include_commits(&window).unwrap();
    window.fill(200, 100, Color::GREEN);
    stage.screen().assert_absent(Color::GREEN);

    let (data, fence) = stage.fenced(&Image::solid(9, 9, Color::WHITE));
    stage.apply(held.set_buffer_data(&marker, data));
    window.subsurface(0, 0).fill(5, 5, Color::YELLOW);
    window.apply();
    assert_eq!(stage.screen().count(Color::RED), 200 * 100, "a later commit does not overtake");
    signal(&fence);
    let screen =
        stage.compositor.wait_for_screen("the marker", |it| it.pixel(0, 0) == Color::WHITE);
    assert_eq!(screen.count(Color::GREEN), 200 * 100 - 25);

    let held = stage.session.include_commits(&window).unwrap();
    window.fill(200, 100, Color::BLUE);
    drop(held);
    stage.screen().assert_pixel(200, 150, Color::BLUE);

    let _forgotten = stage.session.include_commits(&window).unwrap();
    window.stage(&stage.client.solid(200, 100, Color::CYAN));
    window.present();
}
