//! Transactions that wait for a time, a barrier or a fence.

use rustix::event::{EventfdFlags, eventfd};

use super::*;
use crate::layers::Terms;
use crate::layers::tests::blank;
use crate::transaction::{BufferData, Fence};

/// An app that has been shown once, and when that was.
fn shown_once(spec: &str) -> (Rig, Rc<App>, Timestamp) {
    let mut rig = Rig::new(&[spec]);
    let app = rig.app(0.0, Prompt::Nothing);
    let time = rig.watch(&app, 0.1).shown[0].time;
    (rig, app, time)
}

fn timed() -> Terms {
    Terms { is_time_binding: true, ..Terms::default() }
}

fn fifo(app: &App) -> Terms {
    let layer = || [app.layer.id()].into();
    Terms { holds: layer(), awaits: layer(), ..Terms::default() }
}

#[test]
fn a_film_with_times_has_an_even_three_two_cadence() {
    for offset in [0.1, 5.0, 8.2, 16.0] {
        let (mut rig, film, start) = shown_once("60");
        let times: Vec<_> =
            (5..53).map(|frame| start + ms(offset + f64::from(frame) * 1000.0 / 24.0)).collect();
        times.iter().for_each(|&time| film.submit(&rig, Some(time), timed()));
        let seen = rig.watch(&film, 2.5);
        assert_eq!(seen.shown.len(), times.len());
        assert!(seen.cadence(60.0).windows(2).all(|pair| pair == [2, 3] || pair == [3, 2]));
        for (shown, &time) in seen.shown.iter().zip(&times) {
            assert!((time..time + ms(16.7)).contains(&shown.time), "{shown:?} for {time:?}");
        }
    }
}

#[test]
fn a_time_is_never_undercut_whatever_the_display_does_meanwhile() {
    for spec in ["60", "60,90,120", "120,50", "144:vrr=on"] {
        let (mut rig, app, start) = shown_once(spec);
        let gaps = (0..60).map(|frame| if frame % 20 == 0 { 2345.6 } else { 37.7 });
        let times: Vec<_> = gaps
            .scan(start, |time, gap| {
                *time = *time + ms(gap);
                Some(*time)
            })
            .collect();
        times.iter().for_each(|&time| app.submit(&rig, Some(time), timed()));
        let seen = rig.watch(&app, 10.0);
        assert_eq!(seen.shown.len(), times.len());
        for (shown, &time) in seen.shown.iter().zip(&times) {
            assert!(
                (time..time + ms(22.0)).contains(&shown.time),
                "{spec}: {shown:?} for {time:?}"
            );
        }
    }
}

#[test]
fn nonsense_times_hold_up_their_own_queue_at_most() {
    let (mut rig, app, _) = shown_once("60");
    let other = rig.app(SIDE / 2.0, Prompt::Callbacks);
    let never = Some(Timestamp::new(Duration::MAX));
    for (time, terms, frames) in [
        (Some(Timestamp::default()), timed(), 1),
        (never, Terms::default(), 1),
        (never, timed(), 0),
    ] {
        app.submit(&rig, time, terms);
        assert_eq!(rig.watch(&other, 1.0).missed(60.0), 0);
        assert_eq!(app.take_seen().shown.len(), frames);
    }
}

#[test]
fn barriers_let_one_update_through_for_each_vsync() {
    let (mut rig, app, _) = shown_once("60");
    (0..30).for_each(|_| app.submit(&rig, None, fifo(&app)));
    assert_eq!(rig.watch(&app, 1.0).cadence(60.0), [1; 29]);
}

#[test]
fn barriers_clear_out_of_sight_and_on_a_display_that_is_off() {
    for is_hidden in [true, false] {
        let (mut rig, app, _) = shown_once("60");
        if is_hidden {
            rig.apply(Transaction::new().hide(&app.layer));
        } else {
            rig.set_power(0, false);
        }
        (0..4).for_each(|_| app.submit(&rig, None, fifo(&app)));
        rig.run(3.1);
        assert_eq!(rig.flinger.scene().backlog(app.token), 0);
    }
}

#[test]
fn drawing_time_is_counted_to_the_fence() {
    let mut rig = Rig::new(&["60"]);
    let app = rig.app(0.0, Prompt::Callbacks);
    let (agenda, layer, token) = (rig.agenda.clone(), app.layer.id(), app.token);
    // The commit that follows after 2 ms waits behind this buffer.
    app.set_drawing_time(move || {
        let fence = Fence::from(eventfd(0, EventfdFlags::CLOEXEC).unwrap());
        let data = BufferData { fence: Some(fence.clone()), ..BufferData::new(blank(16, 16)) };
        agenda.add(agenda.now.get(), move |rig| {
            rig.apply(Transaction::new().set_buffer_data(layer, Some(data)).set_apply_token(token));
        });
        agenda.add(agenda.now.get() + ms(8.0), move |_| {
            _ = rustix::io::write(fence, &1u64.to_ne_bytes())
        });
        ms(2.0)
    });
    rig.run(1.0);
    let seen = rig.watch(&app, 1.0);
    assert!(seen.missed(60.0) == 0 && (ms(8.0)..ms(11.0)).contains(&seen.median()), "{seen:?}");
}
