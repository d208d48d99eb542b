use rustix::event::{EventfdFlags, eventfd};

use super::*;
use crate::transaction::{BufferData, Fence, LayerFlags};

const MS: Duration = Duration::from_millis(1);

fn unsignalled() -> Fence {
    eventfd(0, EventfdFlags::CLOEXEC).unwrap().into()
}

impl Stage {
    /// A transaction under `token` that moves a layer to `x`.
    fn moving(&self, number: usize, x: f64, token: u64) -> Transaction {
        let mut transaction = Transaction::new();
        transaction.set_position(self.id(number), x, 0.0).set_apply_token(ApplyToken(100 + token));
        transaction
    }

    fn with_buffer(
        &self,
        x: f64,
        token: u64,
        edit: impl FnOnce(&mut BufferData<Server>),
    ) -> Transaction {
        let mut data = BufferData::new(blank(1, 1));
        edit(&mut data);
        std::mem::take(self.moving(0, x, token).set_buffer_data(self.id(0), Some(data)))
    }

    fn xs(&self) -> Vec<f64> {
        (0..self.layers.len()).map(|number| self.appearance(number).transform.m31).collect()
    }
}

#[test]
fn a_fence_holds_up_its_whole_transaction_and_its_own_queue_only() {
    let (mut stage, fence) = (Stage::new(3), unsignalled());
    let mut fenced = stage.with_buffer(1.0, 0, |data| data.fence = Some(fence.clone()));
    stage.apply(fenced.merge(&mut stage.moving(1, 1.0, 0)));
    stage.apply(&mut stage.moving(1, 2.0, 0));
    stage.apply(&mut stage.moving(2, 3.0, 1));
    assert_eq!(stage.xs(), [0.0, 0.0, 3.0]);
    assert_eq!(stage.scene.waits().next().unwrap().1, &Wait::Fence(fence.clone()));
    rustix::io::write(&fence, &1u64.to_ne_bytes()).unwrap();
    stage.commit_for(Duration::ZERO);
    assert_eq!(stage.xs(), [1.0, 2.0, 3.0]);
}

#[test]
fn a_desired_time_is_waited_for_unless_it_is_a_second_away() {
    let mut stage = Stage::new(2);
    stage.apply(stage.moving(0, 1.0, 0).set_desired_present_time(Timestamp::new(MS * 50)));
    stage.apply(stage.moving(1, 1.0, 1).set_desired_present_time(Timestamp::new(MS * 1000)));
    stage.commit_for(MS * 49);
    assert_eq!(stage.xs(), [0.0, 1.0]);
    stage.commit_for(MS * 50);
    assert_eq!(stage.xs(), [1.0, 1.0]);
}

#[test]
fn a_barrier_is_met_from_another_queue_in_the_same_commit() {
    let mut stage = Stage::new(1);
    stage.apply(&mut stage.with_buffer(2.0, 0, |data| data.barrier = Some(7)));
    assert_eq!(stage.xs(), [0.0]);
    stage.apply(&mut stage.with_buffer(1.0, 1, |data| data.frame_number = Some(7)));
    assert_eq!(stage.xs(), [2.0]);
}

#[test]
fn backpressure_lets_one_buffer_through_for_each_latch() {
    let mut stage = Stage::new(1);
    let flag = LayerFlags::BACKPRESSURE;
    stage.apply(Transaction::new().set_flags(stage.id(0), flag, flag));
    for x in [1.0, 2.0, 3.0] {
        stage.with_buffer(x, 0, |_| ()).apply(stage.scene.port());
    }
    for x in [1.0, 2.0, 3.0] {
        let applied = stage.commit_for(Duration::ZERO);
        assert!(stage.commit_for(Duration::ZERO).is_empty());
        assert_eq!(stage.xs(), [x]);
        applied[0].updates[0].listener.observer.latched(Timestamp::default());
    }
}

#[test]
fn a_dead_senders_queue_lands_without_its_unfinished_buffer_and_frees_those_behind_it() {
    let mut stage = Stage::new(1);
    stage.apply(&mut stage.with_buffer(1.0, 0, |data| data.fence = Some(unsignalled())));
    let terms = Terms { after: [ApplyToken(100)].into_iter().collect(), ..Terms::default() };
    stage.scene.port().submit(stage.moving(0, 2.0, 1), terms);
    stage.commit_for(Duration::ZERO);
    assert_eq!(stage.xs(), [0.0]);
    stage.scene.port().expedite(ApplyToken(100));
    stage.commit_for(Duration::ZERO);
    assert_eq!((stage.xs(), stage.appearance(0).content), (vec![2.0], Content::Nothing));
}

#[test]
fn a_queued_transaction_keeps_its_layers_alive() {
    let mut stage = Stage::new(0);
    let late = stage.scene.port().create_layer(Origin::Offscreen, "late");
    let mut adopt = Transaction::new();
    adopt.reparent(&late, Some(&stage.root.id())).set_desired_present_time(Timestamp::new(MS));
    stage.apply(&mut adopt);
    drop(late);
    stage.commit_for(Duration::ZERO);
    stage.commit_for(MS);
    assert_eq!(stage.order(), "root late");
}
