//! Looking on as frames are made. With nobody looking, it costs a test for an empty list.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use super::callbacks::Arrival;
use super::{Display, Flinger};
use crate::layers::Scene;
use crate::scheduler::FrameRecord;
use crate::time::Timestamp;

/// Is called in the middle of a frame, so it must be quick.
pub trait Probe {
    /// `display` has just latched `scene`.
    fn latched(&self, _display: &Display, _scene: &Scene, _now: Timestamp) {}
    fn presented(&self, _display: &Display, _frame: &FrameReport<'_>) {}
}

/// All that is known of a frame that has been presented.
pub struct FrameReport<'a> {
    pub record: FrameRecord,
    pub stages: Stages,
    pub arrivals: &'a [Arrival],
}

/// When the stages between a frame's latch and its handing over ended.
#[derive(Clone, Copy, Default)]
pub struct Stages {
    pub validated: Timestamp,
    /// None if there was nothing to draw.
    pub drawn: Option<Timestamp>,
}

/// Clones share one list.
#[derive(Clone, Default)]
pub struct Probes(Rc<RefCell<Vec<Weak<dyn Probe>>>>);

impl Probes {
    pub fn tell(&self, news: impl Fn(&dyn Probe)) {
        self.0.borrow_mut().retain(|probe| probe.upgrade().inspect(|it| news(&**it)).is_some());
    }
}

impl Flinger {
    /// The probe is told of every frame for as long as it lives.
    pub fn attach<P: Probe + 'static>(&mut self, probe: P) -> Rc<P> {
        let probe = Rc::new(probe);
        self.probes.0.borrow_mut().push(Rc::downgrade(&probe) as Weak<P>);
        probe
    }
}
