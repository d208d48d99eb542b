//! One engine on one thread.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};

use super::{Capabilities, Job, RenderEngine, RenderError};

/// Is called on the engine's thread whenever there is news from it.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

/// Dropping it lets the thread end after the job in hand.
pub struct Worker {
    pub capabilities: Capabilities,
    pub jobs: Sender<Job>,
    /// In the order of the jobs. It is disconnected if the thread has died.
    pub results: Receiver<Result<(), RenderError>>,
}

/// Reports the thread's end, however that comes about.
struct Farewell(Wake);

impl Drop for Farewell {
    fn drop(&mut self) {
        self.0();
    }
}

impl Worker {
    pub fn start(
        make_engine: impl FnOnce() -> Result<Box<dyn RenderEngine>, RenderError> + Send + 'static,
        wake: Wake,
    ) -> Result<(Self, JoinHandle<()>), RenderError> {
        let (jobs, incoming) = channel::<Job>();
        let (outgoing, results) = channel();
        let (started, start_result) = channel();
        let work = move || {
            let mut engine = match make_engine() {
                Ok(engine) => engine,
                Err(error) => return drop(started.send(Err(error))),
            };
            let _ = started.send(Ok(engine.capabilities()));
            // Dropped in reverse, so that whoever is woken finds the results disconnected.
            let (_farewell, outgoing) = (Farewell(wake.clone()), outgoing);
            for job in incoming {
                if outgoing.send(job.run(&mut *engine)).is_err() {
                    break;
                }
                wake();
            }
        };
        let thread = (thread::Builder::new().name("render".to_owned()).spawn(work))
            .map_err(|error| RenderError::Failed(format!("cannot start a thread: {error}")))?;
        let died = |_| RenderError::Failed("the render thread died while starting".to_owned());
        let capabilities = start_result.recv().map_err(died)??;
        Ok((Self { capabilities, jobs, results }, thread))
    }
}
