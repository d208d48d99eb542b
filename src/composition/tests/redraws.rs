//! What is visible, and how little is drawn.

use super::*;
use crate::composition::visibility::visible_layers;

/// What must be drawn of each layer that shows, bottom to top.
fn visible(stage: &Stage) -> Vec<Region<DisplaySpace>> {
    let view = View::capturing(&DisplayState::default(), SIZE);
    visible_layers(stage.scene.snapshots(), &view).into_iter().map(|it| it.visible).collect()
}

fn at(x: i32, y: i32) -> Region<DisplaySpace> {
    rect(x, y, 24, 20).into()
}

#[test]
fn an_opaque_layer_hides_what_is_under_it_and_a_translucent_one_does_not() {
    let stage = stage_at(&[(0, 0), (0, 0), (10, 0)]);
    let left = Region::from(rect(0, 0, 10, 20));
    assert_eq!(visible(&stage), [left.clone(), left, at(10, 0)]);
    assert_eq!(visible(&stage_at(&[(5, 5), (5, 5), (5, 5)])), [at(5, 5)]);
    assert_eq!(visible(&stage_at(&[(64, 0), (-24, 0), (60, 40)])), [rect(60, 40, 4, 8).into()]);
}

#[test]
fn fading_turning_and_corners_uncover_what_they_must() {
    let under = |edit| {
        let mut stage = stage_at(&[(20, 20), (64, 0), (20, 20)]);
        stage.edit(&vec![(2, edit)]);
        visible(&stage).remove(0)
    };
    assert_eq!(under(Edit::Alpha(0.5)), at(20, 20));
    assert_eq!(under(Edit::Matrix([0.8, 0.6, -0.6, 0.8])), at(20, 20));
    let corners = [(20, 20), (40, 20), (20, 36), (40, 36)].map(|(x, y)| rect(x, y, 4, 4));
    assert_eq!(under(Edit::CornerRadius(4.0)), corners.into_iter().collect());
}

#[test]
fn opaque_and_transparent_regions_are_believed() {
    let mut stage = stage_at(&[(0, 0), (0, 0)]);
    let (opaque, clear) = ([0, 0, 24, 5], [0, 15, 24, 5]);
    stage.edit(&vec![(1, Edit::OpaqueRegion(opaque)), (1, Edit::TransparentRegion(clear))]);
    assert_eq!(visible(&stage), [rect(0, 5, 24, 15).into(), rect(0, 0, 24, 15).into()]);
}

#[test]
fn a_blur_needs_even_the_covered_part_of_its_backdrop() {
    let mut stage = stage_at(&[(0, 0), (0, 0), (10, 0)]);
    stage.edit(&vec![(1, Edit::BlurRadius(8))]);
    assert_eq!(visible(&stage)[0], at(0, 0));
}

#[test]
fn a_shadow_reaches_in_from_beyond_the_edge() {
    let mut stage = stage_at(&[(10, -20)]);
    stage.edit(&vec![(0, Edit::Crop(Some([0.0, 0.0, 24.0, 20.0]))), (0, Edit::ShadowRadius(12.0))]);
    assert!(visible(&stage)[0].contains(Point::new(20, 1)));
}

#[test]
fn a_turned_display_shows_the_same_picture_turned() {
    let mut stage = stage_at(&[(0, 0), (12, 12)]);
    let white = [(0, Edit::Buffer(None, None)), (0, Edit::Color(Some([1.0; 3])))];
    stage.edit(&white.into_iter().chain([(1, Edit::ShadowRadius(16.0))]).collect());
    for orientation in Orientation::ALL {
        let mut screen = Screen::new("planes=0");
        screen.turn_and_scale(orientation, 1.0);
        screen.show(&mut stage);
        let (panel, upright) = (screen.picture(), screen.capture(&stage, screen.view.upright()));
        let to_panel = orientation.affine::<_, DisplaySpace>(upright.size.to_f64());
        let pixel = |index: i32| {
            let centre =
                Point::new(index % upright.size.width, index / upright.size.width).to_f64();
            let at = to_panel.transform_point(centre + euclid::vec2(0.5, 0.5)).to_usize();
            panel.pixels[at.y * SIZE.width as usize + at.x]
        };
        let turned_back =
            Picture { size: upright.size, pixels: (0..SIZE.area()).map(pixel).collect() };
        turned_back.assert_like(&upright, 1, &Region::new());
    }
}

#[test]
fn only_what_changed_and_shows_is_drawn() {
    let (mut stage, mut screen) = (stage_at(&[(0, 0), (40, 0), (10, 0)]), Screen::new("planes=0"));
    assert_eq!(screen.show(&mut stage).drawn, at(0, 0).union(&at(10, 0)).union(&at(40, 0)));
    let mut drawn_after = |edit: Option<(usize, Edit)>| {
        stage.edit(&edit.into_iter().collect());
        screen.show(&mut stage).drawn
    };
    let damage = |area| Some((0, Edit::Buffer(Some(9), Some(area))));
    assert_eq!(drawn_after(None), Region::new());
    assert_eq!(drawn_after(Some((1, Edit::Name(1)))), Region::new());
    assert_eq!(drawn_after(damage([8, 2, 10, 3])), rect(8, 2, 2, 3).into());
    assert_eq!(drawn_after(damage([12, 2, 5, 5])), Region::new());
    assert_eq!(drawn_after(Some((1, Edit::Position(40.0, 25.0)))), at(40, 0).union(&at(40, 25)));
}

#[test]
fn the_second_target_also_catches_up_with_the_frame_that_it_missed() {
    let (mut stage, mut screen) = (stage_at(&[(0, 0)]), Screen::new("planes=0"));
    screen.controller.info.target_count = 2;
    let drawn = [0, 2, 4, 6].map(|x| {
        stage.edit(&vec![(0, Edit::Buffer(Some(9), Some([x, 0, 1, 1])))]);
        screen.show(&mut stage).drawn
    });
    assert_eq!(drawn[3], [rect(4, 0, 1, 1), rect(6, 0, 1, 1)].into_iter().collect());
    assert_eq!(screen.shown.planes[0].damage, rect(6, 0, 1, 1).into());
    assert_eq!(screen.show(&mut stage), Cost::default());
}

#[test]
fn a_buffer_drawn_for_a_fractional_scale_is_shown_pixel_for_pixel_wherever_it_stands() {
    let (mut stage, mut screen) = (stage_at(&[(0, 0)]), Screen::new("planes=1"));
    screen.turn_and_scale(Orientation::Normal, 1.5);
    for x in 0..4 {
        stage.edit(&vec![
            (0, Edit::ContentSize(Some((16.0, 13.0)))),
            (0, Edit::Position(x.into(), 1.0)),
        ]);
        screen.show(&mut stage);
        assert_eq!(screen.shown.planes[1].destination.size(), Size::new(24, 20));
    }
}
