//! What is done when the engine fails: it is started anew, and GL gives way to the CPU if it must.

use std::time::Duration;

use tracing::{error, warn};

use super::Flinger;
use crate::config::RendererChoice;
use crate::render::{EngineKind, RenderError, Ticket};
use crate::time::Timestamp;

/// One failed frame may be bad luck. After this many in a row, the context is taken for lost.
const FAILURES_TO_RESTART: u32 = 2;
/// GL that fails again this soon after a restart gets no further chance.
const PROBATION: Duration = Duration::from_secs(10);
/// No job takes this long, even in software on a busy machine.
const LONGEST_JOB: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct EngineHealth {
    failures: u32,
    restarted: Option<Timestamp>,
    /// The job that it is at, and when to give up on that.
    watched: Option<(Ticket, Timestamp)>,
}

impl EngineHealth {
    /// Only a display's frames count. Other jobs can fail by a client's fault.
    pub fn frame_drawn(&mut self, result: &Result<(), RenderError>) {
        match result {
            Ok(()) => self.failures = 0,
            Err(RenderError::Interrupted) => (),
            Err(_) => self.failures += 1,
        }
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.watched.map(|(_, deadline)| deadline)
    }
}

impl Flinger {
    pub(super) fn restart_engine_if_broken(&mut self, now: Timestamp) {
        let (health, renderer) = (&mut self.engine_health, &mut self.renderer);
        let is_gl = renderer.capabilities().kind == EngineKind::Gl;
        let is_overdue = |(job, deadline)| Some(job) == renderer.current_job() && deadline <= now;
        // With a thread stuck already, it is the work that is too slow, and more would pile up.
        let is_stuck =
            health.watched.take_if(|it| is_overdue(*it)).is_some() && !renderer.has_stuck_thread();
        let why = match () {
            () if renderer.has_died() => "its thread has died",
            () if is_stuck => "its thread is stuck",
            () if is_gl && health.failures >= FAILURES_TO_RESTART => "its frames fail",
            () => return,
        };
        let is_relapse = health.restarted.replace(now).is_some_and(|then| now - then < PROBATION);
        health.failures = 0;
        let is_gl_back = is_gl
            && !(is_relapse || is_stuck)
            && (renderer.restart(RendererChoice::Gl)).inspect_err(|why| warn!("{why}")).is_ok();
        if !is_gl_back && let Err(failure) = renderer.restart(RendererChoice::Cpu) {
            return error!("the engine cannot be started anew, although {why}: {failure}");
        }
        warn!(
            "the engine was started anew, since {why}; {} draws",
            self.capabilities().description
        );
        for display in &mut self.displays {
            if !is_gl_back {
                display.composer.fall_back_to_cpu();
            }
            display.redraw_all();
        }
        self.collect_results(now);
    }

    pub(super) fn watch_engine(&mut self, now: Timestamp) {
        // A manual clock says nothing about how long a job has taken.
        let job = self.renderer.current_job().filter(|_| !self.is_stepped);
        if job != self.engine_health.watched.map(|(job, _)| job) {
            self.engine_health.watched = job.map(|job| (job, now + LONGEST_JOB));
        }
    }
}
