//! Several displays, and clients that none of them shows.

use super::*;

#[test]
fn displays_side_by_side_each_keep_their_rate() {
    let mut rig = Rig::new(&["60", "144"]);
    let [slow, fast] = [0.0, SIDE].map(|x| rig.app(x, Prompt::Callbacks));
    rig.run(1.0);
    fast.take_seen();
    let (slow, fast) = (rig.watch(&slow, 2.0), fast.take_seen());
    assert_eq!((slow.missed(60.0), fast.missed(144.0)), (0, 0));
    assert_eq!((slow.calls, fast.calls), (120, 288));
}

#[test]
fn a_surface_follows_the_display_that_shows_most_of_it() {
    let mut rig = Rig::new(&["60", "144"]);
    let app = rig.app(0.0, Prompt::Callbacks);
    for (x, display, calls) in [(0.4, 0, 60), (0.6, 1, 144), (0.5, 0, 60)] {
        rig.apply(Transaction::new().set_position(&app.layer, x * SIDE, 0.0));
        rig.run(1.0);
        let seen = rig.watch(&app, 1.0);
        assert_eq!((seen.calls, seen.shown[0].display), (calls, rig.panels[display].id));
    }
}

#[test]
fn another_display_sets_the_pace_while_the_first_is_off() {
    let mut rig = Rig::new(&["60", "144"]);
    let app = rig.app(SIDE / 2.0, Prompt::Callbacks);
    for (is_on, pacesetter, calls) in [(false, 1, 144), (true, 0, 60)] {
        rig.set_power(0, is_on);
        rig.run(1.0);
        assert_eq!(rig.flinger.pacesetter(rig.now()), Some(rig.panels[pacesetter].id));
        assert_eq!(rig.watch(&app, 1.0).calls, calls);
    }
}

#[test]
fn a_client_out_of_sight_is_called_slowly_and_at_once_when_it_shows() {
    type Switch = fn(&mut Rig, &App, bool);
    let ways: [Switch; 4] = [
        |rig, app, shows| match shows {
            true => rig.apply(Transaction::new().show(&app.layer)),
            false => rig.apply(Transaction::new().hide(&app.layer)),
        },
        |rig, app, shows| {
            rig.apply(Transaction::new().set_layer(&app.layer, if shows { 1 } else { -1 }))
        },
        |rig, _, shows| rig.set_power(0, shows),
        |rig, _, shows| if shows { rig.flinger.resume(rig.now()) } else { rig.flinger.pause() },
    ];
    for switch in ways {
        let mut rig = Rig::new(&["60"]);
        let (_cover, app) = (rig.app(0.0, Prompt::Nothing), rig.app(0.0, Prompt::Callbacks));
        rig.run(1.0);
        switch(&mut rig, &app, false);
        rig.run(0.1);
        let seen = rig.watch(&app, 3.3);
        assert_eq!((seen.calls, seen.shown.len()), (3, 0));
        switch(&mut rig, &app, true);
        assert!(rig.watch(&app, 0.1).calls >= 4);
    }
}

#[test]
fn no_picture_is_kept_to_be_shown_again_after_a_pause() {
    let mut rig = Rig::new(&["60"]);
    let _app = rig.app(0.0, Prompt::Callbacks);
    rig.run(0.1);
    assert!(!rig.flinger.displays()[0].on_screen().planes.is_empty());
    rig.flinger.pause();
    assert!(rig.flinger.displays()[0].on_screen().planes.is_empty());
}

#[test]
fn a_display_that_is_unplugged_leaves_no_callback_behind() {
    let mut rig = Rig::new(&["60", "60"]);
    let app = rig.app(SIDE * 0.75, Prompt::Callbacks);
    rig.run(1.003);
    let presented = rig.flinger.stats().frames_presented;
    rig.flinger.remove_display(rig.panels[1].id, rig.now());
    assert_eq!(rig.flinger.stats().frames_presented, presented);
    assert!(rig.watch(&app, 1.0).calls >= 59);
}

#[test]
fn a_parent_under_its_own_child_keeps_the_full_rate_and_so_does_a_commit_without_damage() {
    let mut rig = Rig::new(&["60"]);
    let (parent, child) = (rig.app(0.0, Prompt::Callbacks), rig.app(0.0, Prompt::Nothing));
    rig.apply(Transaction::new().reparent(&child.layer, Some(&parent.layer.id())));
    for has_damage in [true, false] {
        rig.run(0.5);
        parent.has_damage.set(has_damage);
        assert_eq!(rig.watch(&parent, 1.0).calls, 60);
    }
}

/// The gaps between the frames of a variable-refresh display, under a mouse that never rests.
fn gaps_under_a_moving_cursor(content: Prompt) -> Vec<Duration> {
    let mut rig = Rig::new(&["144:vrr=on"]);
    let _app = rig.app(0.0, content);
    let cursor = rig.flinger.scene().port().create_layer(Origin::CursorRoot, "cursor");
    let picture = crate::layers::tests::blank(2, 2);
    rig.apply(Transaction::new().set_buffer(&cursor, picture).set_layer(&cursor, 1));
    for step in 0..2000 {
        rig.apply(Transaction::new().set_position(&cursor, f64::from(step % 13), 0.0));
        rig.run(0.001);
    }
    let frames = rig.panels[0].frames.take();
    frames.windows(2).skip(frames.len() / 2).map(|pair| pair[1] - pair[0]).collect()
}

#[test]
fn under_variable_refresh_the_cursor_neither_drags_the_rate_up_nor_turns_choppy() {
    for (content, gap) in
        [(Prompt::Timer(70.0), 14.3), (Prompt::Timer(24.0), 20.8), (Prompt::Nothing, 6.9)]
    {
        let gaps = gaps_under_a_moving_cursor(content);
        assert!(gaps.iter().all(|found| found.abs_diff(ms(gap)) < ms(1.5)), "{gaps:?}");
    }
}
