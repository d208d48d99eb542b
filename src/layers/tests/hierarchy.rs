use super::*;
use crate::geometry::{PointF, Region, SizeF, rect_f};
use crate::transaction::strategies::Edit::{self, Parent, RelativeZ, Z};
use crate::transaction::{LayerFlags, LayerStack, Mirror};

const HIDE: Edit = Edit::Flags(LayerFlags::HIDDEN, LayerFlags::HIDDEN);

fn staged(layers: usize, edits: &[(usize, Edit)]) -> Stage {
    let mut stage = Stage::new(layers);
    stage.edit(&edits.to_vec());
    stage
}

#[test]
fn siblings_sort_by_z_then_age_and_negative_z_is_under_the_parent() {
    let stage = staged(4, &[(0, Z(1)), (1, Z(-1)), (3, Parent(Some(2))), (3, Z(9))]);
    assert_eq!(stage.order(), "1 root 2 3 0");
}

#[test]
fn a_relative_layer_stacks_with_its_anchor_and_inherits_from_its_parent() {
    let mut stage =
        staged(3, &[(2, Parent(Some(1))), (2, RelativeZ(0, -1)), (1, Edit::Alpha(0.5))]);
    assert_eq!((stage.order().as_str(), stage.appearance(2).alpha), ("root 2 0 1", 0.5));
    stage.edit(&vec![(0, HIDE)]);
    assert_eq!(stage.order(), "root 1");
}

#[test]
fn a_layer_whose_anchor_died_is_undrawn_until_it_gets_a_plain_z() {
    let mut stage = staged(2, &[(0, RelativeZ(1, 0)), (1, Parent(None))]);
    stage.layers.pop();
    stage.edit(&vec![]);
    assert_eq!(stage.order(), "root");
    stage.edit(&vec![(0, Z(0))]);
    assert_eq!(stage.order(), "root 0");
}

#[test]
fn a_relative_loop_costs_one_layer_its_anchor() {
    let mut stage = staged(2, &[(0, RelativeZ(1, 0))]);
    stage.edit(&vec![(1, RelativeZ(0, 0))]);
    assert_eq!(stage.order(), "root");
    stage.edit(&vec![(0, Z(0))]);
    assert_eq!(stage.order(), "root 0");
}

#[test]
fn layers_in_a_cycle_are_unreachable_and_die_with_their_handles() {
    let mut stage = staged(2, &[(0, Parent(Some(1))), (1, Parent(Some(0)))]);
    assert_eq!(stage.order(), "root");
    let ids = [stage.id(0), stage.id(1)];
    stage.layers.clear();
    stage.edit(&vec![]);
    assert!(ids.iter().all(|&id| stage.scene.tree().get(id).is_none()));
}

#[test]
fn a_child_outlives_its_handle_until_it_loses_its_parent() {
    let mut stage = staged(3, &[(1, Parent(Some(2))), (0, Parent(Some(1)))]);
    let (top, middle) = (stage.id(2), stage.id(1));
    stage.layers.truncate(1);
    stage.edit(&vec![]);
    assert_eq!(stage.order(), "root 2 1 0");
    stage.apply(Transaction::new().reparent(top, None));
    let tree = stage.scene.tree();
    assert!(tree.get(top).is_none() && tree.get(middle).is_none());
    assert_eq!(tree.get(stage.id(0)).unwrap().state.parent, None);
}

#[test]
fn a_mirror_shows_an_offscreen_subtree_without_what_is_anchored_outside() {
    let inside = [(1, Parent(None)), (2, Parent(Some(1))), (3, Parent(Some(1)))];
    let mut stage = staged(5, &inside);
    stage.edit(&vec![(0, Edit::Mirror(Some(1))), (3, RelativeZ(2, -1))]);
    assert_eq!(stage.order(), "root 0 1' 3' 2' 4");
    stage.edit(&vec![(3, RelativeZ(4, 0))]);
    assert_eq!(stage.order(), "root 0 1' 2' 4");
}

#[test]
fn a_mirror_of_its_own_stack_shows_it_once_less_what_skips_screenshots() {
    let skip = LayerFlags::SKIP_SCREENSHOT;
    let mut stage = staged(2, &[(1, Edit::Flags(skip, skip))]);
    stage.apply(Transaction::new().set_mirror(stage.id(0), Some(Mirror::Stack(LayerStack(0)))));
    assert_eq!(stage.order(), "root 0 root' 0' 1");
}

#[test]
fn a_chain_of_any_length_is_survived() {
    let chain: Vec<_> = (1..20_000).map(|n| (n, Parent(Some(n - 1)))).collect();
    let mut stage = staged(20_000, &chain);
    assert_eq!(stage.scene.snapshots().stacked().count(), tree::MAX_DEPTH);
    let (first, last) = (stage.id(0), stage.id(19_999));
    stage.layers.clear();
    stage.apply(Transaction::new().reparent(first, None));
    assert!(stage.scene.tree().get(last).is_none());
}

#[test]
fn only_a_crop_clips_children() {
    let mut stage = Stage::painted(2);
    stage.edit(&vec![(1, Parent(Some(0))), (1, Edit::Position(20.0, 0.0))]);
    assert_eq!(stage.appearance(1).stack_bounds(), rect_f(20.0, 0.0, 24.0, 20.0));
    stage.edit(&vec![(0, Edit::Crop(Some([0.0, 0.0, 30.0, 10.0])))]);
    assert_eq!(stage.appearance(1).bounds, rect_f(0.0, 0.0, 10.0, 10.0));
}

#[test]
fn a_destination_frame_scales_the_buffer_and_a_singular_matrix_hides_the_subtree() {
    let mut stage = Stage::painted(2);
    let frame = Edit::DestinationFrame(Some([-5.0, 3.0, 48.0, 10.0]));
    stage.edit(&vec![(1, Parent(Some(0))), (1, frame)]);
    assert_eq!(stage.appearance(1).stack_bounds(), rect_f(0.0, 3.0, 48.0, 10.0));
    stage.edit(&vec![(0, Edit::Matrix([1.0, 1.0, 1.0, 1.0]))]);
    assert!(!stage.appearance(0).is_visible() && !stage.appearance(1).is_visible());
}

#[test]
fn corners_and_blur_follow_their_own_rules_of_inheritance() {
    let mut stage = Stage::painted(2);
    stage.edit(&vec![
        (0, Edit::CornerRadius(8.0)),
        (0, Edit::Alpha(0.5)),
        (1, Parent(Some(0))),
        (1, Edit::Matrix([2.0, 0.0, 0.0, 4.0])),
        (1, Edit::BlurRadius(9)),
        (1, Edit::Alpha(0.25)),
    ]);
    let child = stage.appearance(1);
    assert_eq!((child.corners.unwrap().radii, child.blur_radius), (SizeF::new(4.0, 2.0), 4));
}

#[test]
fn input_follows_the_picture() {
    let mut stage = Stage::painted(2);
    let (lower, upper) = (stage.id(0), stage.id(1));
    stage.apply(
        Transaction::new()
            .set_input_region(lower, Region::everything())
            .set_input_region(upper, rect(0, 0, 5, 5).into())
            .set_position(upper, 20.0, 0.0)
            .set_matrix(upper, [0.0, 2.0, -2.0, 0.0]),
    );
    let hit = |x, y| {
        let target =
            stage.scene.snapshots().input_targets(LayerStack(0), PointF::new(x, y)).next()?;
        Some((target.key.layer, target.appearance.locate(PointF::new(x, y))?.to_tuple()))
    };
    assert_eq!(hit(16.0, 2.0), Some((upper, (1.0, 2.0))));
    assert_eq!(hit(16.0, 12.0), Some((lower, (16.0, 12.0))));
    assert_eq!(hit(30.0, 2.0), None);
}

#[test]
fn no_z_takes_a_root_out_of_its_band_and_it_is_hidden_with_it() {
    let mut stage = Stage::new(0);
    let guest = stage.scene.port().create_layer(Origin::RootIn(stage.root.id()), "guest");
    let _top = stage.scene.port().create_layer(Origin::Root, "top");
    stage.apply(Transaction::new().set_layer(&guest, i32::MAX));
    assert_eq!(stage.order(), "root guest top");
    stage.apply(Transaction::new().hide(stage.root.id()));
    assert_eq!(stage.order(), "top");
}

#[test]
fn the_cursor_is_no_anchor() {
    let mut stage = Stage::new(1);
    let cursor = stage.scene.port().create_layer(Origin::CursorRoot, "cursor");
    stage.apply(Transaction::new().set_relative_layer(stage.id(0), &cursor, 1));
    assert_eq!(stage.order(), "root cursor");
}

#[test]
fn a_destroyed_layer_cannot_be_brought_back_and_its_children_go_offscreen() {
    let mut stage = staged(2, &[(1, Parent(Some(0)))]);
    stage.scene.port().destroy_layer(stage.id(0));
    stage.apply(Transaction::new().reparent(stage.id(0), Some(&stage.root.id())));
    assert_eq!(stage.order(), "root");
    stage.apply(Transaction::new().reparent(stage.id(1), Some(&stage.root.id())));
    assert_eq!(stage.order(), "root 1");
}
