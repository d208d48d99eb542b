use std::rc::Rc;
use std::time::Duration;

use proptest::prelude::*;

use super::strategies::{Edits, build, edits};
use super::*;
use crate::geometry::{Region, rect};
use crate::testing::seeded;

#[derive(Clone, Debug, PartialEq)]
pub enum Numbers {}

impl crate::transaction::Sealed for Numbers {}

impl Handles for Numbers {
    type Layer = usize;
    type Display = usize;
    type Buffer = Rc<u8>;
    type Listener = u8;
}

pub type Tx = Transaction<Numbers>;

fn merged(earlier: &Tx, later: &Tx) -> Tx {
    let mut result = earlier.clone();
    result.merge(&mut later.clone());
    result
}

fn transaction() -> impl Strategy<Value = Tx> {
    let extras = any::<(Option<u64>, Option<u8>, Option<u32>, Option<u16>, bool)>();
    (edits(3, 8), extras).prop_map(|(edits, (token, listener, stack, time, early)): (Edits, _)| {
        let mut all: Tx = build(&edits, |layer| layer, |_, buffer, _| Rc::new(buffer));
        all.apply_token = token.map(ApplyToken);
        all.listeners.extend(listener);
        all.desired_present_time = time.map(|ms| Timestamp::new(Duration::from_millis(ms.into())));
        all.early_wakeup.set(EarlyWakeup::START, early);
        if let Some(stack) = stack {
            all.set_display_layer_stack(stack as usize % 2, LayerStack(stack));
        }
        all
    })
}

proptest! {
    #![proptest_config(seeded(512))]

    /// The one exception, an empty metadata value, has a test of its own below.
    #[test]
    fn merge_is_associative(a in transaction(), b in transaction(), c in transaction()) {
        prop_assert_eq!(merged(&merged(&a, &b), &c), merged(&a, &merged(&b, &c)));
    }

    #[test]
    fn merge_empties_the_later_one(mut a in transaction(), mut b in transaction()) {
        a.merge(&mut b);
        prop_assert_eq!(b, Tx::new());
    }
}

#[test]
fn an_empty_metadata_value_counts_only_against_a_known_key() {
    let with = |key, value| Tx::new().set_metadata(0, key, value).clone();
    let keys = |all: Tx| all.layers[&0].metadata.clone().into_iter().collect::<Vec<_>>();
    assert_eq!(keys(merged(&with("a", "1"), &with("b", ""))), [("a".into(), "1".into())]);
    assert_eq!(keys(merged(&with("a", "1"), &with("a", ""))), [("a".into(), String::new())]);
}

#[test]
fn flags_merge_by_mask() {
    let both = LayerFlags::HIDDEN | LayerFlags::OPAQUE;
    let result = merged(Tx::new().set_flags(0, both, both), Tx::new().show(0));
    assert_eq!((result.layers[&0].flags, result.layers[&0].flags_mask), (LayerFlags::OPAQUE, both));
}

#[test]
fn the_later_of_plain_and_relative_z_wins() {
    let plain = Tx::new().set_layer(0, 1).clone();
    let relative = Tx::new().set_relative_layer(0, 7, 2).clone();
    assert_eq!(merged(&plain, &relative), relative);
    assert_eq!(merged(&relative, &plain), plain);
}

#[test]
fn a_replaced_buffer_is_dropped_at_once_and_its_damage_is_kept() {
    let (first, second) = (Rc::new(1), Rc::new(2));
    let mut all = Tx::new();
    all.set_buffer(0, first.clone()).add_damage(0, &rect(0, 0, 1, 1).into());
    all.merge(Tx::new().set_buffer(0, second).add_damage(0, &rect(1, 0, 1, 1).into()));
    assert_eq!(Rc::strong_count(&first), 1);
    assert_eq!(all.layers[&0].damage, rect(0, 0, 2, 1).into());
}

#[test]
fn a_buffer_without_damage_is_all_new_whatever_follows() {
    let mut all = Tx::new();
    all.set_buffer(0, Rc::new(1));
    all.merge(Tx::new().set_buffer(0, Rc::new(2)).add_damage(0, &rect(0, 0, 1, 1).into()));
    assert_eq!(all.layers[&0].damage, Region::everything());
}

#[test]
fn the_time_stays_and_the_token_is_the_latest_one_given() {
    let at = |seconds| Timestamp::new(Duration::from_secs(seconds));
    let mut all = Tx::new();
    all.set_apply_token(ApplyToken(1)).set_desired_present_time(at(1));
    all.merge(Tx::new().set_desired_present_time(at(2)));
    assert_eq!((all.apply_token, all.desired_present_time), (Some(ApplyToken(1)), Some(at(1))));
    all.merge(Tx::new().set_apply_token(ApplyToken(2)));
    assert_eq!(all.apply_token, Some(ApplyToken(2)));
}
