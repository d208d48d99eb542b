//! Short changes of a layer's pose, one step for each frame.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use euclid::Vector2D;

use crate::geometry::{LayerSpace, PointF};
use crate::layers::{LayerHandle, LayerId, Listener, Observer, Port, Transaction};
use crate::time::Timestamp;

/// For when no display takes the steps.
const LONGEST_STEP: Duration = Duration::from_millis(50);
const SHORTEST_STEP: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub alpha: f64,
    pub scale: f64,
    pub offset: Vector2D<f64, LayerSpace>,
}

impl Pose {
    pub const REST: Self = Self { alpha: 1.0, scale: 1.0, offset: Vector2D::new(0.0, 0.0) };
    pub const CLEAR: Self = Self { alpha: 0.0, ..Self::REST };

    /// Clear, and smaller around `middle`.
    pub fn shrunk(scale: f64, middle: PointF<LayerSpace>) -> Self {
        Self { scale, offset: middle.to_vector() * (1.0 - scale), ..Self::CLEAR }
    }

    fn towards(self, other: Self, share: f64) -> Self {
        let mix = |from: f64, to: f64| from + (to - from) * share;
        Self {
            alpha: mix(self.alpha, other.alpha),
            scale: mix(self.scale, other.scale),
            offset: self.offset.lerp(other.offset, share),
        }
    }

    fn give(self, layer: LayerId, changes: &mut Transaction) {
        changes
            .set_alpha(layer, self.alpha as f32)
            .set_matrix(layer, [self.scale, 0.0, 0.0, self.scale]);
        changes.set_position(layer, self.offset.x, self.offset.y);
    }
}

/// How a layer comes or goes, given the pose that it has while it is away.
pub enum Motion {
    Enter(Pose),
    /// It ends hidden.
    Leave(Pose),
    /// It ends with the layer and its descendants, which are these.
    Vanish {
        away: Pose,
        _layers: Vec<LayerHandle>,
    },
}

struct Animation {
    layer: LayerId,
    motion: Motion,
    duration: Duration,
    start: Option<Timestamp>,
}

#[derive(Default)]
pub struct Animations {
    pub are_enabled: bool,
    running: Vec<Animation>,
    last_step: Option<(Timestamp, Rc<Step>)>,
}

#[derive(Default)]
struct Step {
    is_latched: Cell<bool>,
}

impl Observer for Step {
    fn latched(&self, _: Timestamp) {
        self.is_latched.set(true);
    }
}

impl Animations {
    /// Replaces any that the layer is in the middle of.
    pub fn start(
        &mut self,
        layer: LayerId,
        motion: Motion,
        duration: Duration,
        changes: &mut Transaction,
    ) {
        self.running.retain(|animation| animation.layer != layer);
        let animation = Animation { layer, motion, duration, start: None };
        if self.are_enabled {
            animation.pose_at(0.0, changes);
            self.running.push(animation);
        } else {
            animation.pose_at(1.0, changes);
        }
    }

    pub fn step(&mut self, now: Timestamp, port: &Port) {
        if self.deadline().is_none_or(|due| now < due) {
            return;
        }
        let (mut changes, step) = (Transaction::new(), Rc::new(Step::default()));
        let ended: Vec<_> = (self.running)
            .extract_if(.., |animation| {
                let progress = (now - *animation.start.get_or_insert(now))
                    .div_duration_f64(animation.duration);
                animation.pose_at(progress, &mut changes);
                progress >= 1.0
            })
            .collect();
        match (self.last_step.take(), self.running.is_empty()) {
            (None, false) => _ = changes.set_early_wakeup_start(),
            (Some(_), true) => _ = changes.set_early_wakeup_end(),
            _ => (),
        }
        if !self.running.is_empty() {
            changes.listeners.push(Listener { layer: None, observer: step.clone() });
            self.last_step = Some((now, step));
        }
        changes.apply(port);
        drop(ended);
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        match &self.last_step {
            Some((time, step)) => {
                Some(*time + if step.is_latched.get() { SHORTEST_STEP } else { LONGEST_STEP })
            }
            None => self.running.first().map(|_| Timestamp::default()),
        }
    }
}

impl Animation {
    fn pose_at(&self, progress: f64, changes: &mut Transaction) {
        let eased = 1.0 - (1.0 - progress.min(1.0)).powi(3);
        match self.motion {
            Motion::Enter(_) if progress >= 1.0 => {
                Pose::REST.give(self.layer, changes.show(self.layer))
            }
            Motion::Enter(away) => {
                away.towards(Pose::REST, eased).give(self.layer, changes.show(self.layer))
            }
            Motion::Leave(_) if progress >= 1.0 => {
                Pose::REST.give(self.layer, changes.hide(self.layer))
            }
            Motion::Vanish { .. } if progress >= 1.0 => _ = changes.reparent(self.layer, None),
            Motion::Leave(away) | Motion::Vanish { away, .. } => {
                Pose::REST.towards(away, eased).give(self.layer, changes)
            }
        }
    }
}
