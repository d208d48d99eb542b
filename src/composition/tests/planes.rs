//! Which layers get planes, why the others do not, and what that costs.

use super::*;
use crate::composer::PlaneInfo;
use crate::composition::verdicts::{MAX_TESTS_PER_FRAME, SHELF_LIFE};
use crate::layers::tests::blank;
use crate::transaction::{Dataspace, LayerFlags};

const APART: [(i32, i32); 4] = [(0, 0), (30, 0), (0, 24), (30, 24)];
const STAIRS: [(i32, i32); 3] = [(0, 0), (8, 8), (16, 16)];

/// A screen that has shown the stage once.
fn showing(options: &str, places: &[(i32, i32)], edits: &[(usize, Edit)]) -> (Stage, Screen) {
    let (mut stage, mut screen) = (stage_at(places), Screen::new(options));
    stage.edit(&edits.to_vec());
    screen.show(&mut stage);
    (stage, screen)
}

fn reasons(options: &str, places: &[(i32, i32)], edits: &[(usize, Edit)]) -> Vec<&'static str> {
    showing(options, places, edits).1.reasons()
}

#[test]
fn what_only_the_engine_can_do_is_named() {
    let secure = Edit::Flags(LayerFlags::SECURE, LayerFlags::SECURE);
    for (edit, reason) in [
        (Edit::Alpha(0.5), "overlay"),
        (Edit::Matrix([0.0, 2.0, -2.0, 0.0]), "overlay"),
        (Edit::Matrix([0.8, 0.6, -0.6, 0.8]), "rotation"),
        (Edit::CornerRadius(4.0), "rounded-corners"),
        (Edit::ShadowRadius(4.0), "shadow"),
        (Edit::SwapChannels(true), "color-conversion"),
        (Edit::Dataspace(Dataspace::DisplayP3), "color-conversion"),
        (secure, "secure"),
    ] {
        assert_eq!(reasons("planes=2", &[(20, 10)], &[(0, edit)]), [reason]);
    }
    let fill = [(0, Edit::Buffer(None, None)), (0, Edit::Color(Some([1.0; 3])))];
    assert_eq!(reasons("planes=2", &[(0, 0)], &fill), ["no-buffer"]);
    assert_eq!(reasons("planes=0", &[(0, 0)], &[]), ["no-planes"]);
}

#[test]
fn what_these_planes_cannot_do_is_named() {
    let reason = |limit: fn(&mut PlaneInfo), edit| {
        let (mut stage, mut screen) = (stage_at(&[(0, 0)]), Screen::new("planes=2"));
        screen.controller.info.planes.iter_mut().for_each(limit);
        stage.edit(&vec![(0, edit)]);
        screen.show(&mut stage);
        screen.reasons()
    };
    assert_eq!(reason(|plane| plane.memory_limit = None, Edit::Z(0)), ["shared-memory"]);
    assert_eq!(reason(|plane| plane.has_alpha = false, Edit::Alpha(0.5)), ["plane-limits"]);
    let flip = Edit::BufferTransform(Orientation::Flipped);
    assert_eq!(reason(|plane| plane.orientations.truncate(1), flip), ["plane-limits"]);
}

#[test]
fn a_dmabuf_needs_a_plane_with_its_format_and_modifier() {
    use smithay::backend::allocator::dmabuf::DmabufFlags;

    use crate::buffer::{Dmabuf, Modifier};
    for (modifier, reason) in [(Modifier::Linear, "overlay"), (Modifier::I915_y_tiled, "format")] {
        let mut builder = Dmabuf::builder((8, 8), Fourcc::Nv12, modifier, DmabufFlags::empty());
        builder.add_plane(tempfile::tempfile().unwrap().into(), 0, 0, 8);
        let buffer = Image::from_dmabuf(builder.build().unwrap()).into();
        let (mut stage, mut screen) = (Stage::new(1), Screen::new("planes=1"));
        stage.apply(Transaction::new().set_buffer(stage.id(0), buffer));
        let Screen { output, view, controller, now, .. } = &mut screen;
        output.compose(stage.scene.snapshots(), view, controller, *now).unwrap();
        assert_eq!(screen.reasons(), [reason]);
    }
}

#[test]
fn a_blur_keeps_its_backdrop_off_the_planes_and_nothing_else() {
    let places = [(0, 0), (8, 8), (40, 0)];
    let blur = [(1, Edit::BlurRadius(8))];
    assert_eq!(reasons("planes=3:underlays=1", &places, &blur), ["blur", "blur", "overlay"]);
}

#[test]
fn under_a_drawn_layer_only_an_opaque_one_finds_a_plane_and_only_below_the_target() {
    let rounded = [(2, Edit::CornerRadius(4.0))];
    assert_eq!(reasons("planes=3", &STAIRS, &rounded), ["covered", "covered", "rounded-corners"]);
    let (mut stage, mut screen) = showing("planes=3:underlays=2", &STAIRS, &rounded);
    assert_eq!(screen.reasons(), ["underlay", "covered", "rounded-corners"]);
    assert_eq!(screen.scanned[1].pixels[0], [0; 4], "the target has a hole");
    stage.edit(&vec![repaint(0, 1)]);
    assert_eq!(screen.show(&mut stage), Cost::default());
}

#[test]
fn without_zpos_no_two_overlays_overlap() {
    assert_eq!(reasons("planes=3", &STAIRS, &[]), ["overlay"; 3]);
    let unordered = reasons("planes=3:zpos=off", &STAIRS, &[]);
    assert_eq!(unordered, ["unordered-planes", "unordered-planes", "overlay"]);
    assert_eq!(reasons("planes=4:zpos=off", &APART, &[]), ["overlay"; 4]);
}

#[test]
fn a_fullscreen_buffer_is_scanned_out_with_no_target_until_something_must_be_drawn() {
    let fullscreen = [(0, Edit::ContentSize(Some((64.0, 48.0))))];
    let (mut stage, mut screen) = showing("planes=1", &[(0, 0), (8, 8)], &fullscreen);
    assert_eq!(screen.reasons(), ["direct-scan-out", "overlay"]);
    assert_eq!(screen.shown.planes.len(), 2);
    stage.edit(&vec![repaint(0, 1), repaint(1, 1)]);
    assert_eq!(screen.show(&mut stage), Cost::default());
    stage.edit(&vec![(1, Edit::CornerRadius(4.0))]);
    assert_eq!(screen.show(&mut stage).drawn, Rect::from_size(SIZE).into());
    assert_eq!(screen.reasons(), ["covered", "rounded-corners"]);
}

#[test]
fn the_cursor_has_its_own_plane_and_moves_for_free() {
    let (mut stage, mut screen) = showing("planes=1", &STAIRS, &[(0, Edit::CornerRadius(4.0))]);
    make_cursor(&mut stage, 2);
    screen.show(&mut stage);
    assert_eq!(screen.reasons(), ["rounded-corners", "overlay", "cursor"]);
    stage.edit(&vec![(2, Edit::Position(3.0, 4.0))]);
    let snapshots = stage.scene.snapshots();
    let early = screen.output.with_cursor_moved(&screen.shown, snapshots, &screen.controller.info);
    assert_eq!(early.unwrap().planes[2].destination, rect(3, 4, 24, 20));
    assert_eq!(screen.show(&mut stage), Cost::default());
    assert_eq!(screen.shown.planes[2].destination, rect(3, 4, 24, 20));
}

#[test]
fn a_cursor_under_a_drawn_layer_stays_under_it() {
    let (mut stage, mut screen) = showing("planes=1:underlays=1", &STAIRS[..2], &[]);
    make_cursor(&mut stage, 0);
    stage.edit(&vec![(1, Edit::Parent(Some(0))), (1, Edit::CornerRadius(4.0))]);
    screen.show(&mut stage);
    assert_eq!(screen.reasons(), ["underlay", "rounded-corners"]);
}

#[test]
fn planes_go_to_the_large_and_then_to_the_busy() {
    let small = [(1, Edit::Crop(Some([0.0, 0.0, 12.0, 10.0])))];
    let (mut stage, mut screen) = showing("planes=1", &APART[..2], &small);
    assert_eq!(screen.reasons(), ["overlay", "no-plane-left"]);
    let mut play = |layers: &[usize]| {
        for seed in 0..120 {
            stage.edit(&layers.iter().map(|&layer| repaint(layer, seed)).collect());
            screen.show(&mut stage);
        }
        screen.reasons()
    };
    assert_eq!(play(&[1]), ["no-plane-left", "overlay"]);
    assert_eq!(play(&[0, 1]), ["overlay", "no-plane-left"]);
}

#[test]
fn equally_busy_layers_do_not_take_turns() {
    let (mut stage, mut screen) = showing("planes=1", &APART[..2], &[]);
    let first = screen.reasons();
    for seed in 0..200 {
        stage.edit(&vec![repaint(usize::from(seed % 2), seed)]);
        screen.show(&mut stage);
        assert_eq!(screen.reasons(), first);
    }
}

#[test]
fn new_buffers_and_moves_on_planes_need_neither_a_test_nor_the_engine() {
    let (mut stage, mut screen) = (stage_at(&STAIRS), Screen::new("planes=3"));
    assert_eq!(screen.show(&mut stage).tests, 1);
    stage.edit(&vec![(1, Edit::Position(9.0, 9.0))]);
    assert_eq!(screen.show(&mut stage), Cost::default());
    screen.now = screen.now + SHELF_LIFE * 2;
    stage.edit(&vec![repaint(0, 1), repaint(1, 1), repaint(2, 1)]);
    assert_eq!(screen.show(&mut stage), Cost::default());
}

#[test]
fn a_buffer_that_outgrows_its_plane_is_drawn() {
    let (mut stage, mut screen) = (stage_at(&[(0, 0)]), Screen::new("planes=1"));
    screen.controller.info.planes[1].memory_limit = Some(Size::splat(32));
    let corner = Edit::BufferCrop(Some([0.0, 0.0, 8.0, 8.0]));
    stage.edit(&vec![(0, corner), (0, Edit::ContentSize(Some((8.0, 8.0))))]);
    screen.show(&mut stage);
    assert!(screen.output.scans_out(stage.id(0)));
    stage.apply(Transaction::new().set_buffer(stage.id(0), blank(40, 40)));
    assert_eq!(screen.show(&mut stage).drawn, rect(0, 0, 8, 8).into());
    assert!(!screen.output.scans_out(stage.id(0)));
}

#[test]
fn a_refusal_is_remembered_but_not_for_ever() {
    let (mut stage, mut screen) = showing("planes=2:plane-pixels=500", &APART[..2], &[]);
    assert_eq!(screen.reasons(), ["overlay", "refused"]);
    let mut tests_after = |pause, x| {
        screen.now = screen.now + pause;
        stage.edit(&vec![(1, Edit::Position(x, 0.0))]);
        screen.show(&mut stage).tests
    };
    assert_eq!(tests_after(SHELF_LIFE / 2, 31.0), 0);
    assert_eq!(tests_after(SHELF_LIFE / 2, 32.0), 2);
}

#[test]
fn tests_are_bounded_in_each_frame_and_go_on_in_the_next() {
    let places: Vec<_> = (0..10).map(|layer| (layer % 5 * 12, layer / 5 * 12)).collect();
    let crop = |layer: usize| (layer, Edit::Crop(Some([0.0, 0.0, 11.0 - layer as f64, 10.0])));
    let (mut stage, mut screen) = (stage_at(&places), Screen::new("planes=10:plane-pixels=20"));
    stage.edit(&(0..10).map(crop).collect());
    assert_eq!(screen.show(&mut stage).tests, MAX_TESTS_PER_FRAME);
    assert_eq!(screen.reasons()[4..6], ["refused", "untested"]);
    assert_eq!(screen.show(&mut stage).tests, 5);
    assert_eq!(screen.reasons()[8..], ["refused", "overlay"]);
    assert_eq!(screen.show(&mut stage).tests, 0);
}

#[test]
fn a_refused_commit_is_drawn_instead_and_not_tried_again_at_once() {
    let (mut stage, mut screen) = showing("planes=1:refuse-every=2", &[(0, 0)], &[]);
    screen.now = screen.now + SHELF_LIFE * 2;
    stage.edit(&vec![repaint(0, 1)]);
    assert_eq!(screen.show(&mut stage).drawn, rect(0, 0, 24, 20).into());
    assert_eq!(screen.reasons(), ["commit-refused"]);
    screen.picture().assert_like(&screen.capture(&stage, screen.view), 0, &Region::new());
    assert_eq!(screen.show(&mut stage), Cost::default());
    assert_eq!(screen.reasons(), ["refused"]);
    screen.now = screen.now + SHELF_LIFE;
    screen.show(&mut stage);
    assert_eq!(screen.reasons(), ["overlay"]);
}
