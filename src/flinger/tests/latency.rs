//! The two phases: when clients are called and when frames start.

use super::*;

/// A 60 Hz display, and an app whose drawing time is known.
fn settled() -> (Rig, Rc<App>) {
    let mut rig = Rig::new(&["60"]);
    let app = rig.app(0.0, Prompt::Callbacks);
    rig.run(1.0);
    (rig, app)
}

/// The same times between 0 and 1 on every run, spread evenly.
fn scattered() -> impl FnMut() -> f64 {
    let mut value = 0.0;
    move || {
        value = (value + std::f64::consts::FRAC_1_SQRT_2) % 1.0;
        value
    }
}

#[test]
fn a_steady_client_is_called_just_in_time() {
    let (mut rig, app) = settled();
    let seen = rig.watch(&app, 2.0);
    assert!(seen.median() < ms(5.0), "{:?}", seen.median());
    assert_eq!((seen.missed(60.0), rig.jank()), (0, vec![]));
    let stats = rig.flinger.stats();
    assert_eq!(stats.callback_to_present.percentile(50), Some(seen.median()));
    assert_eq!(stats.commit_to_present.percentile(50), Some(seen.median() - ms(2.0)));
}

#[test]
fn a_new_client_gets_the_whole_frame_and_so_do_all_if_the_config_says_so() {
    let (mut rig, old) = settled();
    let new = rig.app(SIDE / 2.0, Prompt::Callbacks);
    assert!(rig.watch(&new, 0.15).median() > ms(16.0));
    rig.configure(|config| config.pace_clients = false);
    let seen = rig.watch(&old, 1.0);
    assert!(seen.median() > ms(16.0) && seen.missed(60.0) == 0);
}

#[test]
fn each_client_has_its_own_time() {
    let (mut rig, quick) = settled();
    let slow = rig.app(SIDE / 2.0, Prompt::Callbacks);
    slow.set_drawing_time(|| ms(9.0));
    rig.run(1.0);
    slow.take_seen();
    let (quick, slow) = (rig.watch(&quick, 1.0), slow.take_seen());
    assert!(quick.median() < ms(5.0) && slow.median() < ms(12.0));
    assert_eq!((quick.missed(60.0), slow.missed(60.0)), (0, 0));
}

#[test]
fn a_client_that_turns_slow_loses_one_frame_and_wins_its_latency_back_slowly() {
    let (mut rig, app) = settled();
    let mut frames = 0..;
    app.set_drawing_time(move || {
        ms(if (5..40).contains(&frames.next().unwrap()) { 10.0 } else { 2.0 })
    });
    assert_eq!(rig.watch(&app, 1.0).missed(60.0), 1);
    assert_eq!(rig.jank(), [(Jank::Client, 1)]);
    assert!(rig.watch(&app, 1.0).median() > ms(12.0));
    rig.run(1.0);
    assert!(rig.watch(&app, 1.0).median() < ms(5.0));
}

#[test]
fn no_client_runs_slower_than_it_would_without_pacing() {
    for (least, most) in
        [(2.0, 12.0), (0.1, 15.0), (14.0, 14.0), (10.0, 25.0), (20.0, 20.0), (40.0, 40.0)]
    {
        let [paced, unpaced] = [true, false].map(|pace_clients| {
            let mut rig = Rig::new(&["60"]);
            rig.configure(|config| config.pace_clients = pace_clients);
            let (app, mut share) = (rig.app(0.0, Prompt::Callbacks), scattered());
            app.set_drawing_time(move || ms(least + (most - least) * share()));
            rig.watch(&app, 5.0).shown.len()
        });
        assert!(paced >= unpaced, "{least} to {most} ms: {paced} frames against {unpaced}");
    }
}

#[test]
fn a_lone_client_shares_the_compositors_reserve() {
    let (mut rig, app) = settled();
    let mut frames = 0..;
    app.set_drawing_time(move || ms(if frames.next().unwrap() % 40 == 0 { 5.0 } else { 2.0 }));
    for spike in 0..8 {
        let time = rig.now() + ms(1000.0 / 60.0) * (spike * 40 + 20);
        rig.agenda.add(time, |rig| rig.render_cost += ms(3.0));
        rig.agenda.add(time + ms(16.0), |rig| rig.render_cost -= ms(3.0));
    }
    rig.run(2.5);
    let seen = rig.watch(&app, 2.0);
    // With 3 ms of reserve for each, it would be 10.5.
    assert!(seen.median() < ms(9.0), "{:?}", seen.median());
    assert_eq!(seen.missed(60.0), 0);
}

#[test]
fn an_idle_gap_is_not_drawing_time() {
    let (mut rig, app) = settled();
    let mut gap = Some(ms(700.0));
    app.set_drawing_time(move || gap.take().unwrap_or(ms(2.0)));
    rig.run(0.75);
    assert!(rig.watch(&app, 0.1).median() < ms(5.0));
    assert_eq!(rig.jank(), []);
}

#[test]
fn a_commit_at_any_moment_takes_the_first_vsync_that_it_can_make() {
    let mut rig = Rig::new(&["60"]);
    let app = rig.app(0.0, Prompt::Nothing);
    app.set_drawing_time(Duration::default);
    rig.watch(&app, 0.1);
    for _ in 0..100 {
        rig.run(std::f64::consts::E / 60.0);
        app.draw();
    }
    let seen = app.take_seen();
    assert!(
        seen.median() < ms(9.5) && seen.latencies.last() < Some(&ms(17.2)),
        "{:?}",
        seen.latencies
    );
}

#[test]
fn a_try_that_fails_is_put_down_to_its_commit_and_changes_nothing() {
    let mut rig = Rig::new(&["60"]);
    let app = rig.app(0.0, Prompt::Timer(60.0));
    let vsync = rig.watch(&app, 1.0).shown.last().unwrap().time + ms(100.0);
    app.prompt.set(Prompt::Nothing);
    let late = app.clone();
    rig.agenda.add(vsync - ms(0.6), move |rig| {
        rig.render_cost = ms(0.7);
        late.submit(rig, None, Default::default());
    });
    rig.run(0.2);
    assert_eq!(rig.jank(), [(Jank::LateCommit, 1)]);
    let latch = rig.flinger.displays[0].schedule.latch_for(rig.now());
    assert!(rig.now() - latch < ms(1.5));
}

#[test]
fn a_renderer_that_turns_slow_loses_one_frame() {
    let (mut rig, app) = settled();
    rig.agenda.add(rig.now() + ms(100.0), |rig| rig.render_cost = ms(9.0));
    assert_eq!(rig.watch(&app, 2.0).missed(60.0), 1);
    assert_eq!(rig.jank(), [(Jank::Renderer, 1)]);
    let display = &rig.flinger.displays[0];
    let last = display.timeline().frames().last().unwrap();
    assert_eq!((last.presented, last.jank), (last.submitted.plan.vsync, None));

    rig.render_cost = ms(20.0);
    rig.run(1.0);
    assert!(rig.watch(&app, 1.0).cadence(60.0).iter().all(|&vsyncs| vsyncs == 2));
    rig.render_cost = ms(0.5);
    rig.run(4.0);
    assert!(rig.watch(&app, 1.0).median() < ms(5.0));
}

#[test]
fn late_timers_are_blamed_and_allowed_for() {
    let mut rig = Rig::new(&["60"]);
    let app = rig.app(0.0, Prompt::Timer(60.0));
    rig.run(1.0);
    rig.timer_delay = ms(2.0);
    rig.run(1.0);
    assert_eq!(rig.jank(), [(Jank::LateWakeup, 1)]);
    assert_eq!(rig.watch(&app, 1.0).missed(60.0), 0);
}

#[test]
fn a_display_that_needs_its_frames_early_gets_them_early() {
    let (mut rig, app) = settled();
    rig.panels[0].lead.set(ms(3.0));
    rig.run(2.0);
    assert!(matches!(rig.jank()[..], [(Jank::Display, 1..=6)]), "{:?}", rig.jank());
    let seen = rig.watch(&app, 20.0);
    assert!(seen.missed(60.0) <= 12 && seen.median() < ms(9.0), "{}", seen.missed(60.0));
}

#[test]
fn frames_for_planes_alone_start_later_than_rendered_ones() {
    let [rendered, planes] = ["60", "60:planes=2"].map(|spec| {
        let mut rig = Rig::new(&[spec]);
        rig.render_cost = ms(6.0);
        let app = rig.app(0.0, Prompt::Callbacks);
        rig.run(3.0);
        rig.watch(&app, 1.0).median()
    });
    assert!(planes < ms(4.0) && rendered > ms(9.0), "{planes:?} and {rendered:?}");
}

#[test]
fn an_animation_starts_frames_early_until_it_ends_or_is_given_up_on() {
    let (mut rig, app) = settled();
    for is_ended in [true, false] {
        rig.apply(Transaction::new().set_early_wakeup_start());
        assert!(rig.watch(&app, 1.0).median() > ms(11.0));
        if is_ended {
            rig.apply(Transaction::new().set_early_wakeup_end());
        } else {
            rig.run(2.0);
        }
        assert!(rig.watch(&app, 0.5).median() < ms(5.0));
    }
}

#[test]
fn jittered_and_duplicate_vsyncs_cost_no_frames() {
    let (mut rig, app) = settled();
    let (agenda, id, mut jitter) = (rig.agenda.clone(), rig.panels[0].id, scattered());
    *rig.panels[0].report.borrow_mut() = Box::new(move |truth| {
        agenda.add(truth.time + ms(1.0), move |rig| rig.flinger.flip_done(id, truth));
        Presentation { time: truth.time + ms(jitter()) - ms(0.5), ..truth }
    });
    let seen = rig.watch(&app, 3.0);
    assert!(seen.missed(60.0) == 0 && seen.median() < ms(5.5), "{seen:?}");
}

#[test]
fn nonsense_timestamps_reach_neither_the_model_nor_the_client() {
    let (mut rig, app) = settled();
    let mut nonsense =
        [Duration::ZERO, Duration::MAX, Duration::from_secs(5000)].into_iter().cycle();
    *rig.panels[0].report.borrow_mut() = Box::new(move |truth| Presentation {
        time: Timestamp::new(nonsense.next().unwrap()),
        ..truth
    });
    let seen = rig.watch(&app, 2.0);
    assert!(seen.missed(60.0) == 0 && seen.median() < ms(5.0), "{seen:?}");
    assert!(!seen.shown.last().unwrap().hardware_clock);
}

#[test]
fn a_software_vsync_takes_over_from_missing_ones_and_hands_back() {
    let (mut rig, app) = settled();
    for lacks_vsync in [true, false] {
        rig.panels[0].lacks_vsync.set(lacks_vsync);
        rig.run(0.5);
        let seen = rig.watch(&app, 3.0);
        assert_eq!((seen.shown.len(), seen.missed(60.0)), (180, 0));
        assert!(seen.median() < ms(5.0) && seen.shown[0].vsync != lacks_vsync);
    }
}

#[test]
fn a_frame_is_latched_with_the_last_answer_unless_anything_comes_unasked() {
    let (mut rig, app) = settled();
    let delay_of_latch = |rig: &mut Rig| {
        let seen = rig.watch(&app, 1.0);
        assert_eq!(seen.missed(60.0), 0);
        let last = rig.flinger.displays[0].timeline().frames().last().unwrap();
        last.submitted.started - (last.presented - seen.median() + ms(2.0))
    };
    assert_eq!(delay_of_latch(&mut rig), Duration::ZERO);
    let _video = rig.app(SIDE / 2.0, Prompt::Timer(24.0));
    assert!(delay_of_latch(&mut rig) >= ms(0.9));
}
