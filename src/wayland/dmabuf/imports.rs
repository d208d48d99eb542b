//! Asking the engine whether it can draw a new buffer.
//!
//! It is asked about one at a time, so that no display's frame queues behind many.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_buffer_params_v1::{
    Error, ZwpLinuxBufferParamsV1,
};
use wayland_server::Resource;
use wayland_server::protocol::wl_buffer::WlBuffer;

use crate::buffer::Image;
use crate::render::{Job, RenderError};
use crate::wayland::State;
use crate::wayland::dispatch::{Blame, Outcome};
use crate::wayland::quota::Claim;

#[derive(Default)]
pub struct Imports {
    waiting: VecDeque<Import>,
    /// The one that the engine has.
    current: Option<Import>,
    verdict: Rc<Cell<Option<Result<(), RenderError>>>>,
}

pub struct Import {
    pub params: ZwpLinuxBufferParamsV1,
    /// Whether the client has its `wl_buffer` already, and waits for no answer.
    pub is_immediate: bool,
    pub image: Arc<Image>,
    pub claims: Vec<Arc<Claim>>,
}

impl Imports {
    pub fn push(&mut self, import: Import) {
        self.waiting.push_back(import);
    }
}

impl Import {
    pub fn fail(&self, why: &str) -> Outcome {
        let message = format!("the dmabuf cannot be used: {why}");
        self.params.require(!self.is_immediate, Error::InvalidWlBuffer, &message)?;
        tracing::debug!("{message}");
        self.params.failed();
        Ok(())
    }
}

impl State {
    /// Passes the engine's verdict on, and gives it the next buffer.
    pub(in crate::wayland) fn advance_imports(&mut self) {
        self.follow_engine();
        let imports = &mut self.dmabufs.imports;
        if let Some(verdict) = imports.verdict.take()
            && let Some(import) = imports.current.take()
        {
            self.answer_import(import, verdict);
        }
        let imports = &mut self.dmabufs.imports;
        while imports.current.is_none()
            && let Some(import) = imports.waiting.pop_front()
        {
            // With nobody to tell, a bad buffer is just drawn black.
            if import.params.is_alive() {
                let (job, verdict) =
                    (Job::Import(import.image.clone().into()), imports.verdict.clone());
                self.flinger.submit(job, move |result| verdict.set(Some(result)));
                imports.current = Some(import);
            }
        }
    }

    fn answer_import(&mut self, import: Import, verdict: Result<(), RenderError>) {
        let Some(client) = import.params.client() else { return };
        if let Err(error) = verdict {
            // An engine's trouble is no reason to end a client, whose buffer is just drawn black.
            let is_ours = matches!(
                error,
                RenderError::Lost | RenderError::OutOfMemory | RenderError::Interrupted
            ) || !self.dmabufs.withdrawn.is_empty();
            if is_ours && import.is_immediate {
                return;
            }
            if let Err(violation) = import.fail(&error.to_string()) {
                violation.post(&self.display, client.id());
            }
        } else if !import.is_immediate
            && let Ok(buffer) = client.create_resource::<WlBuffer, (), Self>(&self.display, 1, ())
        {
            import.params.created(&buffer);
            self.buffers.add(buffer, import.image, import.claims);
        }
    }
}
