//! What is kept from one frame to the next: each cache saves its work, and changes no pixel.

use super::*;

/// Shows one frame with `edits`, and checks it against a full redraw.
fn show(screen: &mut Screen, stage: &mut Stage, edits: &[(usize, Edit)], tolerance: u8) -> Cost {
    stage.edit(&edits.to_vec());
    let cost = screen.show(stage);
    screen.picture().assert_like(&screen.capture(stage, screen.view), tolerance, &Region::new());
    cost
}

#[test]
fn a_target_that_already_shows_the_picture_is_not_drawn() {
    for (caches, is_drawn) in [("on", false), ("off", true)] {
        let (mut stage, mut screen) =
            (stage_at(&[(0, 0), (9, 9)]), Screen::new(&format!("caches={caches}")));
        screen.controller.info.target_count = 2;
        let mut blink = |frame: usize, more: &[_]| {
            let edits = [&[(1, Edit::Alpha([0.0, 1.0][frame % 2]))], more].concat();
            !show(&mut screen, &mut stage, &edits, 0).drawn.is_empty()
        };
        assert_eq!([0, 1, 2, 3].map(|frame| blink(frame, &[])), [true, true, is_drawn, is_drawn]);
        assert!(blink(4, &[repaint(0, 7)]) && blink(5, &[]));
    }
}

#[test]
fn a_blur_is_computed_again_only_when_its_backdrop_changes() {
    let (mut stage, mut screen) = (stage_at(&[(0, 0), (10, 10)]), Screen::new("planes=0"));
    let mut frame = |edit| {
        let cost = show(&mut screen, &mut stage, &[edit], 0);
        (cost.blurs, cost.drawn.area())
    };
    let touch = |layer, seed, x, y| (layer, Edit::Buffer(Some(seed), Some([x, y, 2, 2])));
    frame((1, Edit::BlurRadius(8)));
    assert_eq!(frame(touch(1, 1, 5, 5)), (1, 4));
    assert_eq!(frame(touch(1, 2, 9, 9)), (0, 4));
    assert_eq!(frame(touch(0, 3, 0, 0)), (0, 4));
    assert_eq!(frame(touch(1, 4, 5, 5)), (0, 4));
    assert_eq!(frame(touch(0, 5, 15, 15)), (1, 24 * 20));
}

#[test]
fn idle_layers_under_a_moving_one_are_drawn_once() {
    for (caches, layers) in [("on", 2), ("off", 6)] {
        let mut stage = stage_at(&[(0, 0); 6]);
        let mut screen = Screen::new(&format!("caches={caches}"));
        let fill =
            |layer| [(layer, Edit::ContentSize(Some((64.0, 48.0)))), (layer, Edit::Alpha(0.5))];
        stage.edit(&(0..6).flat_map(fill).collect());
        let mut step =
            |x: i32| show(&mut screen, &mut stage, &[(5, Edit::Position(x.into(), 0.0))], 0);
        assert_eq!((0..12).map(|frame| step(frame % 3)).last().unwrap().layers, layers);
    }
}

#[test]
fn a_window_that_passes_over_a_layer_spoils_no_blur_under_that() {
    let (mut stage, mut screen) = (stage_at(&[(0, 0); 4]), Screen::new("planes=0"));
    let size = |layer, width, height| (layer, Edit::ContentSize(Some((width, height))));
    stage.edit(&vec![
        size(0, 64.0, 48.0),
        size(1, 64.0, 48.0),
        size(2, 4.0, 4.0),
        size(3, 44.0, 48.0),
    ]);
    stage.edit(&vec![
        (1, Edit::Alpha(0.5)),
        (1, Edit::BlurRadius(8)),
        (2, Edit::Position(10.0, 10.0)),
    ]);
    stage.edit(&vec![(3, Edit::OpaqueRegion([0, 0, 44, 48]))]);
    let mut step = |x: f64| show(&mut screen, &mut stage, &[(3, Edit::Position(x, 0.0))], 0).blurs;
    assert_eq!((0..12).map(|frame| step([18.0, 20.0][frame % 2])).last(), Some(0));
    assert_eq!([0.0, 20.0, 0.0, 20.0].map(step), [0; 4]);
}

#[test]
fn a_flat_keeps_nothing_of_layers_that_all_went_at_once() {
    let (mut stage, mut screen) = (stage_at(&[(0, 0); 6]), Screen::new("planes=0"));
    let fill = |layer: usize, width: f64, alpha| {
        [(layer, Edit::ContentSize(Some((width, 48.0)))), (layer, Edit::Alpha(alpha))]
    };
    stage.edit(&fill(5, 64.0, 0.5).to_vec());
    for (width, alpha, layers) in [(64.0, 0.5, 2), (64.0, 0.0, 1), (40.0, 0.5, 2)] {
        stage.edit(&(0..5).flat_map(|layer| fill(layer, width, alpha)).collect());
        let mut step =
            |x: i32| show(&mut screen, &mut stage, &[(5, Edit::Position(x.into(), 0.0))], 0);
        assert_eq!((0..12).map(|frame| step(frame % 3)).last().unwrap().layers, layers);
    }
}

#[test]
fn idle_layers_over_a_busy_one_share_a_plane_until_one_of_them_changes() {
    let mut stage = stage_at(&[(10, 10), (0, 0), (30, 25), (20, 5)]);
    let mut screen = Screen::new("planes=2");
    stage.edit(&vec![(1, Edit::CornerRadius(4.0)), (3, Edit::ShadowRadius(4.0))]);
    let mut play = |frames: u8, more: &[_]| {
        let frame = |seed| show(&mut screen, &mut stage, &[&[repaint(0, seed)], more].concat(), 2);
        let layers = (0..frames).map(frame).last().unwrap().layers;
        (screen.reasons(), layers)
    };
    let flattened = (vec!["overlay", "flattened", "flattened", "flattened"], 0);
    assert_eq!(play(2, &[]).0[0], "covered");
    assert_eq!(play(80, &[]), flattened);
    for change in [repaint(3, 1), (1, Edit::Position(2.0, 2.0))] {
        assert_eq!(play(1, &[change]).0[0], "covered");
        assert_eq!(play(40, &[]), flattened);
    }
}
