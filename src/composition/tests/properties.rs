//! However a picture is arrived at, it is the one that a full redraw gives.

use std::cell::RefCell;
use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use super::*;
use crate::testing::seeded;
use crate::transaction::ColorMatrix;
use crate::transaction::strategies::edits;

const LAYERS: usize = 6;

fn projections() -> impl Strategy<Value = (Orientation, f64)> {
    (select(Orientation::ALL.to_vec()), select(vec![1.0, 1.0, 1.0, 0.75, 1.25, 1.5, 2.0]))
}

/// Edits that give some layers a blur, a shadow or corners.
fn effects() -> impl Strategy<Value = Edits> {
    let effect = prop_oneof![
        (1..16_u32).prop_map(Edit::BlurRadius),
        (1.0..8.0).prop_map(Edit::ShadowRadius),
        (1.0..8.0).prop_map(Edit::CornerRadius),
    ];
    prop::collection::vec((0..LAYERS, effect), 0..6)
}

/// The options of a simulated controller.
fn plane_limits() -> impl Strategy<Value = String> {
    let faults = select(vec!["", "", ":zpos=off", ":plane-pixels=900", ":refuse-every=3"]);
    (1..=LAYERS, 0..4_usize, faults.clone(), faults).prop_map(|(planes, under, first, second)| {
        format!("planes={planes}:underlays={}{first}{second}", under.min(planes))
    })
}

/// A plane shows what is in a buffer, whatever its layer claims about it.
fn tells_the_truth((_, edit): &(usize, Edit)) -> bool {
    !matches!(edit, Edit::OpaqueRegion(_) | Edit::TransparentRegion(_))
}

/// Where a plane's filter lacks neighbours that the engine's has: along the edges at which a
/// stretched buffer is cut off.
fn cut_edges(frame: &Frame) -> Region<DisplaySpace> {
    let edge = |content: &crate::composer::PlaneContent| {
        let source = content.orientation.turn(content.source.size());
        let whole = content.destination;
        let scale =
            [f64::from(whole.width()) / source.width, f64::from(whole.height()) / source.height];
        let is_cut = content.source.size() != content.buffer.size().to_f64();
        let [x, y] =
            scale.map(|scale| if is_cut && scale != 1.0 { (scale / 2.0).ceil() as i32 } else { 0 });
        Region::from(whole).difference(&whole.inflate(-x, -y).into())
    };
    frame.planes.iter().map(edge).fold(Region::new(), |all, edge| all.union(&edge))
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn drawing_only_the_damage_equals_drawing_everything(
        targets in 1..=2_usize,
        (orientation, scale) in projections(),
        effects in effects(),
        steps in prop::collection::vec(edits(LAYERS, 3), 1..16),
    ) {
        let (mut stage, mut screen) = (Stage::painted(LAYERS), Screen::new("planes=0"));
        screen.controller.info.target_count = targets;
        screen.turn_and_scale(orientation, scale);
        for step in [effects].iter().chain(&steps) {
            stage.edit(step);
            screen.show(&mut stage);
            screen.picture().assert_like(&screen.capture(&stage, screen.view), 0, &Region::new());
        }
    }

    /// Long runs of small changes, with a larger one now and then, are what fills and spoils flats.
    #[test]
    fn nothing_that_is_kept_between_frames_goes_stale(
        targets in 1..=2_usize,
        (orientation, scale) in projections(),
        (effects, has_matrix) in (effects(), any::<bool>()),
        runs in prop::collection::vec((edits(LAYERS, 2), 0..LAYERS, 0..3_u8, 1..12_u8), 1..6),
    ) {
        let (mut stage, mut screen) = (Stage::painted(LAYERS), Screen::new("planes=0"));
        screen.controller.info.target_count = targets;
        screen.turn_and_scale(orientation, scale);
        let mut dimmed = ColorMatrix::IDENTITY;
        dimmed.0[0][0] = 0.5;
        screen.view.color_matrix = has_matrix.then_some(dimmed);
        let enlarge = |layer| [(layer, Edit::ContentSize(Some((44.0, 36.0)))), (layer, Edit::Alpha(0.75))];
        stage.edit(&[0, 1, 3, 4].into_iter().flat_map(enlarge).chain(effects).collect());
        for (upset, layer, kind, length) in runs {
            stage.edit(&upset);
            for step in 0..length {
                stage.edit(&vec![(layer, match kind {
                    0 => Edit::Position(f64::from(step) * 3.0, f64::from(step)),
                    1 => Edit::Buffer(Some(step), Some([step.into(), 3, 4, 4])),
                    _ => Edit::Alpha([0.5, 1.0][usize::from(step % 2)]),
                })]);
                screen.show(&mut stage);
                screen.picture().assert_like(&screen.capture(&stage, screen.view), 0, &Region::new());
            }
        }
    }

    #[test]
    fn a_canvas_that_skips_frames_misses_no_change(
        effects in effects(),
        steps in prop::collection::vec((edits(LAYERS, 2), prop::bool::weighted(0.25)), 1..24),
    ) {
        let (mut stage, mut screen) = (Stage::painted(LAYERS), Screen::new("planes=0"));
        let target = screen.controller.allocate_target().unwrap();
        let mut canvas = Canvas::default();
        for (step, looks) in [(effects, true)].iter().chain(&steps) {
            stage.edit(step);
            stage.scene.count_latch();
            if *looks {
                let damage = canvas.follow(stage.scene.snapshots(), &screen.view);
                screen.run(canvas.draw(stage.scene.snapshots(), damage, target.clone()));
                let whole = screen.capture(&stage, screen.view);
                Picture::of(&target).assert_like(&whole, 0, &Region::new());
            }
        }
    }
}

#[test]
fn any_scene_under_any_plane_limits_looks_as_if_it_were_all_drawn() {
    let cases = (
        (plane_limits(), 1..=2_usize, projections()),
        (2..=LAYERS, any::<bool>(), any::<bool>()),
        prop::collection::vec(edits(LAYERS, 3), 1..12),
        prop::bool::weighted(0.15),
    );
    let reasons = RefCell::new(BTreeSet::new());
    let outcome =
        TestRunner::new(seeded(512)).run(&cases, |(display, scene, mut steps, has_video)| {
            let (limits, targets, (orientation, scale)) = display;
            let mut screen = Screen::new(&limits);
            screen.controller.info.target_count = targets;
            screen.turn_and_scale(orientation, scale);

            let (painted, has_wallpaper, has_cursor) = scene;
            let mut stage = Stage::painted(LAYERS);
            stage.edit(&(painted..LAYERS).map(|layer| (layer, Edit::Buffer(None, None))).collect());
            if has_wallpaper {
                let size = screen.view.projection.source.size().to_tuple();
                stage.edit(&vec![(0, Edit::ContentSize(Some(size)))]);
            }
            if has_cursor {
                make_cursor(&mut stage, painted - 1);
            }
            if has_video {
                // Long enough for the layers over it to count as idle, before the last step upsets them.
                let last = steps.len() - 1;
                steps.splice(last..last, (0..45).map(|seed| vec![repaint(0, seed)]));
            }
            for step in steps {
                stage.edit(&step.into_iter().filter(tells_the_truth).collect());
                screen.show(&mut stage);
                reasons.borrow_mut().extend(screen.reasons());
                // The two blend in a different order, and round after each layer.
                let drawn = screen.capture(&stage, screen.view);
                screen.picture().assert_like(&drawn, 2, &cut_edges(&screen.shown));
            }
            Ok(())
        });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    let placed = ["direct-scan-out", "overlay", "underlay", "cursor", "flattened"];
    let unplaced = ["covered", "unordered-planes", "no-plane-left", "refused", "commit-refused"];
    for reason in placed.into_iter().chain(unplaced) {
        assert!(reasons.borrow().contains(reason), "no case came to {reason}");
    }
}
