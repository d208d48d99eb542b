use super::*;
use crate::scheduler::testing::{at, ms};
use crate::transaction::FrameRate;

const TIMERS: Timers =
    Timers { input_boost: Duration::from_millis(200), idle: Duration::from_secs(2) };

fn asks(hz: f32, compatibility: Compatibility) -> Vote {
    Vote::Explicit(FrameRate { hz, compatibility })
}

fn ballots(votes: &[(Vote, f64)]) -> Vec<Ballot<usize>> {
    votes
        .iter()
        .enumerate()
        .map(|(layer, &(vote, weight))| Ballot { layer, vote, weight })
        .collect()
}

fn rates(hertz: &[u32], seamless: impl Fn(u32) -> bool) -> Vec<Rate> {
    hertz.iter().map(|&hz| Rate { millihertz: hz * 1000, seamless: seamless(hz) }).collect()
}

/// The choice of a 60/90/120 display that runs at 90.
fn choose(selector: &RateSelector, now: f64, votes: &[(Vote, f64)]) -> (u32, Reason<usize>) {
    let choice =
        selector.choose(at(now), 90_000, &rates(&[60, 90, 120], |_| true), &ballots(votes));
    (choice.millihertz / 1000, choice.reason)
}

fn selector() -> RateSelector {
    RateSelector::new(TIMERS, 90_000)
}

#[test]
fn content_gets_the_lowest_rate_that_shows_it_best() {
    for (vote, hz) in [
        (Vote::Detected(24.0), 120),
        (Vote::Detected(25.0), 60),
        (Vote::Detected(30.0), 60),
        (Vote::Detected(45.0), 90),
        (Vote::Detected(60.0), 60),
        (Vote::Max, 120),
        (Vote::Min, 60),
        (asks(23.976, Compatibility::ExactOrMultiple), 120),
        (asks(90.0, Compatibility::Exact), 90),
        (asks(85.0, Compatibility::Default), 90),
        (asks(240.0, Compatibility::Default), 120),
    ] {
        assert_eq!(choose(&selector(), 0.0, &[(vote, 1.0)]), (hz, Reason::Content(0, vote)));
    }
}

#[test]
fn a_film_prefers_an_even_three_two_cadence_to_a_longer_one() {
    let film = ballots(&[(Vote::Detected(24.0), 1.0)]);
    let choice = selector().choose(at(0.0), 90_000, &rates(&[60, 90], |_| true), &film);
    assert_eq!(choice.millihertz, 60_000);
}

#[test]
fn layers_share_a_rate_or_the_larger_wins() {
    let (film, video) = (Vote::Detected(24.0), Vote::Detected(60.0));
    assert_eq!(choose(&selector(), 0.0, &[(video, 0.9), (film, 0.1)]).0, 120);
    assert_eq!(choose(&selector(), 0.0, &[(video, 0.9), (Vote::Max, 0.01)]).0, 120);
    let exact = |hz| asks(hz, Compatibility::Exact);
    let chosen = choose(&selector(), 0.0, &[(exact(120.0), 0.2), (exact(60.0), 0.7)]);
    assert_eq!(chosen, (60, Reason::Content(1, exact(60.0))));
}

#[test]
fn with_no_usable_vote_the_rate_stays() {
    assert_eq!(choose(&selector(), 0.0, &[]), (90, Reason::Unasked));
    for hz in [77.0, 0.0, -1.0, f32::NAN, f32::INFINITY] {
        let vote = asks(hz, Compatibility::Exact);
        assert_eq!(choose(&selector(), 0.0, &[(vote, 1.0)]), (90, Reason::Unasked));
    }
}

#[test]
fn input_boosts_then_content_decides_then_idleness() {
    let mut selector = selector();
    let video = [(Vote::Detected(45.0), 1.0)];
    selector.input(at(0.0));
    assert_eq!(choose(&selector, 199.0, &video), (120, Reason::Input));
    assert_eq!(selector.next_timeout(at(0.0)), Some(at(0.0) + ms(200.0)));
    assert_eq!(choose(&selector, 201.0, &video).0, 90);
    assert_eq!(selector.next_timeout(at(201.0)), Some(at(2000.0)));
    assert_eq!(choose(&selector, 2000.0, &[]), (60, Reason::Idle));
    assert_eq!(selector.next_timeout(at(2000.0)), None);
}

#[test]
fn a_request_outranks_input_and_idleness_but_not_power() {
    let mut selector = selector();
    let game = [(asks(90.0, Compatibility::Default), 1.0)];
    selector.input(at(0.0));
    assert_eq!(choose(&selector, 1.0, &game).0, 90);
    assert_eq!(choose(&selector, 5000.0, &game).0, 90);
    selector.powered_on(at(6000.0));
    assert_eq!(choose(&selector, 6001.0, &game), (120, Reason::PowerOn));
}

#[test]
fn resting_stops_at_sixty() {
    let caret = ballots(&[(Vote::Min, 1.0)]);
    let choice = selector().choose(at(0.0), 90_000, &rates(&[24, 48, 60, 90], |_| true), &caret);
    assert_eq!(choice.millihertz, 60_000);
}

#[test]
fn only_a_large_layer_with_a_rate_blanks_the_screen_and_only_while_it_lasts() {
    let mut selector = RateSelector::new(TIMERS, 60_000);
    selector.input(at(0.0));
    let choose = |now, current: u32, votes: &[(Vote, f64)]| {
        let rates = rates(&[24, 60, 144], |hz| hz == current);
        selector.choose(at(now), current * 1000, &rates, &ballots(votes)).millihertz / 1000
    };
    let film = Vote::Detected(24.0);
    assert_eq!(choose(0.0, 60, &[]), 60);
    assert_eq!(choose(500.0, 60, &[(Vote::Max, 1.0)]), 60);
    assert_eq!(choose(500.0, 60, &[(film, 0.3)]), 60);
    assert_eq!(choose(500.0, 60, &[(film, 1.0)]), 24);
    assert_eq!(choose(0.0, 24, &[(film, 1.0)]), 24);
    assert_eq!(choose(500.0, 24, &[]), 60);
}
