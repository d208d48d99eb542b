//! Runs an engine on a thread of its own, so that a slow draw holds up neither input nor clients.

use std::collections::VecDeque;
use std::os::unix::thread::{JoinHandleExt, RawPthread};
use std::sync::Arc;
use std::sync::mpsc::{TryRecvError, channel};
use std::thread::JoinHandle;

use super::worker::{Wake, Worker};
use super::{
    Capabilities, EngineKind, GlDevice, Job, RenderEngine, RenderError, cpu, create_engine,
};
use crate::config::RendererChoice;

/// Makes an engine, on the thread that will use it.
pub type EngineMaker =
    Arc<dyn Fn(RendererChoice) -> Result<Box<dyn RenderEngine>, RenderError> + Send + Sync>;

/// Names a job that was submitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket(u64);

/// A job is over, and its buffers have been let go.
#[derive(Debug)]
pub struct Drawn {
    pub ticket: Ticket,
    pub result: Result<(), RenderError>,
}

/// An engine that does its jobs in order, in the background.
pub struct RenderThread {
    make_engine: EngineMaker,
    wake: Wake,
    worker: Worker,
    thread: Option<JoinHandle<()>>,
    /// The thread before, which may be stuck for good.
    dismissed: Option<JoinHandle<()>>,
    set_up_thread: fn(RawPthread),
    has_died: bool,
    /// The jobs whose results have not been taken.
    pending: VecDeque<Ticket>,
    /// How many of those went down with a thread.
    interrupted: usize,
    submitted: u64,
    /// For the jobs that are drawn in place.
    own_engine: Option<Box<dyn RenderEngine>>,
}

impl RenderThread {
    /// Starts the engine. `wake` is called on its thread whenever a job is over.
    pub fn start(
        choice: RendererChoice,
        device: GlDevice,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self, RenderError> {
        let make_engine = Arc::new(move |choice| create_engine(choice, device.try_clone()?));
        let mut renderer = Self::start_with(make_engine, choice, wake)?;
        renderer.own_engine = cpu::engines().pop();
        Ok(renderer)
    }

    /// Like [`Self::start`], with engines of the caller's making, which then do every job.
    pub fn start_with(
        make_engine: EngineMaker,
        choice: RendererChoice,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self, RenderError> {
        let (maker, wake): (_, Wake) = (make_engine.clone(), Arc::new(wake));
        let (worker, thread) = Worker::start(move || maker(choice), wake.clone())?;
        Ok(Self {
            make_engine,
            wake,
            worker,
            thread: Some(thread),
            dismissed: None,
            set_up_thread: |_| (),
            has_died: false,
            pending: VecDeque::new(),
            interrupted: 0,
            submitted: 0,
            own_engine: None,
        })
    }

    /// Goes on with a new engine on a new thread. The jobs that are not over fail.
    pub fn restart(&mut self, choice: RendererChoice) -> Result<(), RenderError> {
        let maker = self.make_engine.clone();
        let (worker, thread) = Worker::start(move || maker(choice), self.wake.clone())?;
        (self.set_up_thread)(thread.as_pthread_t());
        (self.worker, self.dismissed) = (worker, self.thread.replace(thread));
        (self.has_died, self.interrupted) = (false, self.pending.len());
        Ok(())
    }

    pub fn capabilities(&self) -> &Capabilities {
        &self.worker.capabilities
    }

    /// Calls `set_up` for its thread and for any later one, before they can have been joined.
    pub fn set_up_threads(&mut self, set_up: fn(RawPthread)) {
        self.set_up_thread = set_up;
        self.thread.iter().for_each(|thread| set_up(thread.as_pthread_t()));
    }

    /// Whether [`Self::take_result`] has found the thread gone.
    pub fn has_died(&self) -> bool {
        self.has_died
    }

    /// Whether the thread before this one is still at its last job.
    pub fn has_stuck_thread(&self) -> bool {
        self.dismissed.as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// The job that it is at.
    pub fn current_job(&self) -> Option<Ticket> {
        self.pending.get(self.interrupted).copied()
    }

    pub fn submit(&mut self, job: Job) -> Ticket {
        self.submitted += 1;
        self.pending.push_back(Ticket(self.submitted));
        if self.worker.jobs.send(job).is_err() {
            // The thread is gone, which only a look for results finds out.
            (self.wake)();
        }
        Ticket(self.submitted)
    }

    /// Takes the job and does it on the caller's thread, if that is quicker than sending it.
    pub fn try_in_place(&mut self, job: &mut Option<Job>) -> Option<Result<(), RenderError>> {
        let may = self.pending.is_empty() && self.capabilities().kind == EngineKind::Cpu;
        let engine = self.own_engine.as_mut().filter(|_| may)?;
        Some(job.take_if(|job| job.is_small())?.run(&mut **engine))
    }

    /// The next job that is over, if there is one.
    pub fn take_result(&mut self) -> Option<Drawn> {
        let ticket = *self.pending.front()?;
        let result = if self.interrupted > 0 {
            self.interrupted -= 1;
            Err(RenderError::Interrupted)
        } else {
            match self.worker.results.try_recv() {
                Ok(result) => result,
                Err(TryRecvError::Empty) => return None,
                Err(TryRecvError::Disconnected) => {
                    self.has_died = true;
                    Err(RenderError::Interrupted)
                }
            }
        };
        self.pending.pop_front();
        Some(Drawn { ticket, result })
    }
}

impl Drop for RenderThread {
    fn drop(&mut self) {
        (self.worker.jobs, self.worker.results) = (channel().0, channel().1);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
