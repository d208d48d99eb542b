//! Runs an engine on a thread of its own, so that a slow draw holds up neither input nor clients.

use std::os::unix::thread::{JoinHandleExt, RawPthread};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

use super::{
    Capabilities, DisplaySettings, GlDevice, LayerSettings, RenderEngine, RenderError,
    create_engine,
};
use crate::buffer::Buffer;
use crate::config::RendererChoice;

/// Work for the engine; see the [`RenderEngine`] methods of the same names.
#[derive(Debug)]
pub enum Job {
    DrawLayers { display: DisplaySettings, layers: Vec<LayerSettings>, target: Buffer },
    Import(Buffer),
}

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
    capabilities: Capabilities,
    jobs: Option<Sender<(Ticket, Job)>>,
    results: Receiver<Drawn>,
    submitted: u64,
    thread: Option<JoinHandle<()>>,
}

impl RenderThread {
    /// Starts the engine. `wake` is called on its thread whenever a job is over.
    pub fn start(
        choice: RendererChoice,
        device: GlDevice,
        wake: impl Fn() + Send + 'static,
    ) -> Result<Self, RenderError> {
        let (jobs, incoming) = channel();
        let (outgoing, results) = channel();
        let (started, start_result) = channel();
        let thread = thread::Builder::new()
            .name("render".to_owned())
            .spawn(move || match create_engine(choice, device) {
                Ok(mut engine) => {
                    let _ = started.send(Ok(engine.capabilities()));
                    for (ticket, job) in incoming {
                        let result = run(&mut *engine, job);
                        let _ = outgoing.send(Drawn { ticket, result });
                        wake();
                    }
                }
                Err(error) => drop(started.send(Err(error))),
            })
            .map_err(|error| RenderError::Failed(format!("cannot start a thread: {error}")))?;
        let died = |_| RenderError::Failed("the render thread died while starting".to_owned());
        let capabilities = start_result.recv().map_err(died)??;
        Ok(Self { capabilities, jobs: Some(jobs), results, submitted: 0, thread: Some(thread) })
    }

    pub fn capabilities(&self) -> &Capabilities {
        &self.capabilities
    }

    pub fn pthread(&self) -> Option<RawPthread> {
        self.thread.as_ref().map(JoinHandle::as_pthread_t)
    }

    pub fn submit(&mut self, job: Job) -> Ticket {
        self.submitted += 1;
        let ticket = Ticket(self.submitted);
        if let Some(jobs) = &self.jobs {
            let _ = jobs.send((ticket, job));
        }
        ticket
    }

    /// The next job that is over, if there is one.
    pub fn take_result(&mut self) -> Option<Drawn> {
        self.results.try_recv().ok()
    }
}

/// A panic costs one job, not the thread.
fn run(engine: &mut dyn RenderEngine, job: Job) -> Result<(), RenderError> {
    let work = std::panic::AssertUnwindSafe(|| match job {
        Job::DrawLayers { display, layers, target } => {
            engine.draw_layers(&display, &layers, &target)
        }
        Job::Import(buffer) => engine.import(&buffer),
    });
    std::panic::catch_unwind(work)
        .unwrap_or_else(|_| Err(RenderError::Failed("the engine panicked".to_owned())))
}

impl Drop for RenderThread {
    fn drop(&mut self) {
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
