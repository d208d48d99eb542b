//! Refresh rates.

use super::*;
use crate::config::RateSwitching;
use crate::scheduler::ContentHint;
use crate::transaction::{Compatibility, FrameRate};

fn rate(hz: u32, reason: &str) -> (u32, String) {
    (hz, reason.to_owned())
}

/// A display that goes blank between its rates, and a film on it.
fn film_on_a_television() -> (Rig, Rc<App>) {
    let mut rig = Rig::new(&[]);
    rig.plug_in("60,24", |info| info.seamless_modes.clear());
    let film = rig.app(0.0, Prompt::Timer(24.0));
    (rig, film)
}

#[test]
fn content_of_a_steady_rate_moves_the_display_and_then_leaves_it_alone() {
    for (fps, hz) in [(24, 120), (25, 60), (30, 60), (45, 90), (60, 60)] {
        let mut rig = Rig::new(&["60,90,120"]);
        let app = rig.app(0.0, Prompt::Timer(fps.into()));
        rig.run(3.0);
        assert_eq!(rig.rate(), (hz, format!("app runs at {fps} fps")));
        rig.panels[0].switches.take();
        let cadence = rig.watch(&app, 3.0).cadence(hz.into());
        assert!(hz % fps != 0 || cadence.iter().all(|&vsyncs| vsyncs == hz / fps), "{cadence:?}");
        assert!(rig.panels[0].switches.take().is_empty());
    }
}

#[test]
fn a_client_that_follows_its_callbacks_gets_the_highest_rate() {
    let mut rig = Rig::new(&["60,90,120"]);
    let app = rig.app(0.0, Prompt::Callbacks);
    rig.run(1.0);
    assert_eq!(rig.watch(&app, 4.0).missed(120.0), 0);
    assert_eq!((rig.rate(), rig.jank()), (rate(120, "app is animating"), vec![]));
}

#[test]
fn a_layer_that_is_moved_about_is_animating() {
    let mut rig = Rig::new(&["60,120"]);
    let app = rig.app(0.0, Prompt::Nothing);
    for step in 0..10 {
        rig.apply(Transaction::new().set_position(&app.layer, step.into(), 0.0));
        rig.run(0.016);
    }
    assert_eq!(rig.rate(), rate(120, "app is animating"));
}

#[test]
fn input_boosts_and_an_idle_screen_rests_and_sleeps() {
    let mut rig = Rig::new(&["90,60,120"]);
    rig.run(1.0);
    assert_eq!(rig.rate(), rate(90, "nothing asks for another rate"));
    rig.flinger.input(rig.now());
    rig.run(0.03);
    assert_eq!(rig.rate(), rate(120, "there is input"));
    rig.run(2.1);
    assert_eq!(rig.rate(), rate(60, "the screen is idle"));
    assert_eq!((rig.flinger.deadline(rig.now()), rig.panels[0].frames.borrow().len()), (None, 3));
}

#[test]
fn a_display_that_is_switched_on_starts_at_its_highest_rate() {
    let mut rig = Rig::new(&["60,120"]);
    for (is_on, expected) in
        [(false, rate(60, "it is off")), (true, rate(120, "it was just switched on"))]
    {
        rig.set_power(0, is_on);
        rig.run(0.5);
        assert_eq!(rig.rate(), expected);
    }
}

#[test]
fn a_request_counts_while_its_layer_shows_even_without_content_detection() {
    let mut rig = Rig::new(&["60,90,120"]);
    rig.configure(|config| config.content_detection = false);
    let app = rig.app(0.0, Prompt::Timer(24.0));
    rig.run(3.0);
    assert_eq!(rig.rate().0, 60);
    let request = FrameRate { hz: 90.0, compatibility: Compatibility::Exact };
    rig.apply(Transaction::new().set_frame_rate(&app.layer, Some(request)));
    rig.run(0.1);
    assert_eq!(rig.rate(), rate(90, "app asks for exactly 90 fps"));
    rig.apply(Transaction::new().hide(&app.layer));
    rig.run(2.5);
    assert_eq!(rig.rate(), rate(60, "the screen is idle"));
}

#[test]
fn a_game_is_not_taken_for_a_film() {
    let mut rig = Rig::new(&["60,120"]);
    let game = rig.app(0.0, Prompt::Timer(30.0));
    rig.apply(Transaction::new().set_metadata(&game.layer, ContentHint::KEY, "game"));
    rig.run(3.0);
    assert_eq!(rig.rate().0, 120);
}

#[test]
fn the_screen_blanks_only_if_the_user_allows_it_and_returns_afterwards() {
    let (mut rig, film) = film_on_a_television();
    rig.run(3.0);
    assert_eq!(rig.rate(), rate(60, "it cannot switch seamlessly"));
    rig.configure(|config| config.rate_switching = RateSwitching::Any);
    rig.run(6.0);
    assert_eq!(rig.rate(), rate(24, "app runs at 24 fps"));
    film.prompt.set(Prompt::Nothing);
    rig.run(3.0);
    assert_eq!(rig.panels[0].switches.take(), [24, 60]);
}

#[test]
fn turning_switching_off_brings_the_first_rate_back() {
    let mut rig = Rig::new(&["90,120"]);
    let _film = rig.app(0.0, Prompt::Timer(24.0));
    rig.run(1.0);
    rig.configure(|config| config.rate_switching = RateSwitching::Off);
    rig.run(1.0);
    assert_eq!(
        (rig.rate(), rig.panels[0].switches.take()),
        (rate(90, "rate switching is off"), vec![120, 90])
    );
}

#[test]
fn a_rate_that_was_refused_is_not_asked_for_again() {
    let mut rig = Rig::new(&["60,120"]);
    rig.panels[0].refuses_modes.set(true);
    let app = rig.app(0.0, Prompt::Callbacks);
    assert_eq!(rig.watch(&app, 2.0).missed(60.0), 0);
    assert_eq!(rig.panels[0].switches.take(), [120]);
}
