use proptest::prelude::*;

use super::*;
use crate::testing::seeded;
use crate::transaction::strategies::{Edit, edits};

fn listed(snapshots: &Snapshots) -> Vec<Snapshot> {
    snapshots.stacked().map(|(_, snapshot)| snapshot.clone()).collect()
}

/// What can be compared between two stages, whose buffers are different objects.
fn looks(stage: &Stage) -> Vec<(SnapshotKey, Appearance, Option<Vec<u8>>)> {
    let look = |Snapshot { key, appearance, pixels, .. }| {
        (key, appearance, pixels.map(|it| it.buffer.read().unwrap().planes[0].bytes().to_vec()))
    };
    listed(stage.scene.snapshots()).into_iter().map(look).collect()
}

/// The cases in which the rules make the outcome depend on the state in between: a null parent ends
/// a relative z, a layer's becoming its own parent is ignored, and a loop loses an anchor for good.
/// Frame numbers, desired times and empty metadata differ too, but no edit makes those.
fn is_exception(all: &Edits) -> bool {
    let has = |test: fn(&Edit) -> bool| all.iter().any(|(_, edit)| test(edit));
    let is_own_parent =
        |(own, edit): &(usize, Edit)| matches!(edit, Edit::Parent(Some(p)) if p == own);
    let may_loop = |(own, edit): &(usize, Edit)| match edit {
        Edit::RelativeZ(other, _) | Edit::Parent(Some(other)) => other >= own,
        _ => false,
    };
    all.iter().any(is_own_parent)
        || has(|edit| matches!(edit, Edit::RelativeZ(..)))
            && (has(|edit| matches!(edit, Edit::Parent(None))) || all.iter().any(may_loop))
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn incremental_snapshots_equal_a_full_rebuild(
        steps in prop::collection::vec(edits(6, 3), 1..25),
    ) {
        let mut stage = Stage::painted(6);
        for step in &steps {
            stage.edit(step);
            let mut rebuilt = Snapshots::default();
            rebuilt.rebuild(stage.scene.tree());
            prop_assert_eq!(listed(stage.scene.snapshots()), listed(&rebuilt));
        }
    }

    #[test]
    fn applying_a_merged_transaction_equals_applying_both(a in edits(5, 10), b in edits(5, 10)) {
        prop_assume!(!is_exception(&[a.clone(), b.clone()].concat()));
        let (mut in_turn, mut at_once) = (Stage::painted(5), Stage::painted(5));
        in_turn.edit(&a);
        in_turn.edit(&b);
        let mut merged = at_once.transaction(&a);
        merged.merge(&mut at_once.transaction(&b));
        at_once.apply(&mut merged);
        prop_assert_eq!(looks(&in_turn), looks(&at_once));
    }
}

#[test]
fn a_new_buffer_touches_one_snapshot() {
    let mut stage = Stage::painted(100);
    let before = stage.scene.snapshots().mark();
    stage.edit(&vec![(4, Edit::Buffer(Some(1), None)), (4, Edit::Alpha(1.0))]);
    let snapshots = stage.scene.snapshots();
    let updated: Vec<_> = snapshots.updates_since(before).unwrap().collect();
    assert_eq!(updated, snapshots.indices_of(stage.id(4)));
}
