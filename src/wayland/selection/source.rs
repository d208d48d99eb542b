//! What a client says of its data before it hands it over.

use std::sync::{Mutex, MutexGuard, PoisonError};

use wayland_server::Resource;
use wayland_server::protocol::wl_data_device_manager::DndAction;

use super::{Owner, Selection};
use crate::wayland::dispatch::Outcome;
use crate::wayland::quota::{Claim, Quota};

/// Every offer repeats a source's types, and must fit into its reader's socket.
const MAX_TYPES: usize = 256;
const MAX_BYTES_OF_TYPE: usize = 4000;
const MAX_BYTES_OF_TYPES: usize = 16 << 10;

#[derive(Default)]
pub struct SourceData(Mutex<Draft>);

#[derive(Default)]
pub struct Draft {
    pub mime_types: Vec<String>,
    /// Only a source for a drag has them.
    pub actions: Option<DndAction>,
    pub is_used: bool,
    claims: Vec<Claim>,
}

impl SourceData {
    pub fn lock(&self) -> MutexGuard<'_, Draft> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Draft {
    /// Types beyond the limits are left out: the likeliest come first.
    pub fn add_type(&mut self, mime_type: String, source: &impl Resource) -> Outcome {
        let bytes = self.mime_types.iter().chain([&mime_type]).map(String::len).sum::<usize>();
        let fits = self.mime_types.len() < MAX_TYPES && bytes <= MAX_BYTES_OF_TYPES;
        if fits && mime_type.len() <= MAX_BYTES_OF_TYPE && !self.mime_types.contains(&mime_type) {
            let bytes = mime_type.len() + size_of::<(String, Claim)>();
            self.claims.push(Quota::MimeTypes.claim_many(bytes, source)?);
            self.mime_types.push(mime_type);
        }
        Ok(())
    }
}

pub fn draft_of(source: &impl Resource) -> Option<MutexGuard<'_, Draft>> {
    source.data().map(SourceData::lock)
}

/// Uses `source` for a selection.
pub fn selection_of<S: Owner + Resource + 'static>(source: S) -> Option<Selection> {
    let mut draft = draft_of(&source)?;
    draft.is_used = true;
    let mime_types = draft.mime_types.clone();
    drop(draft);
    Some(Selection { mime_types, owner: Box::new(source) })
}

macro_rules! impl_owner {
    ($source:ty) => {
        impl super::Owner for $source {
            fn object(&self) -> Option<wayland_server::backend::ObjectId> {
                Some(wayland_server::Resource::id(self))
            }

            fn write(&self, mime_type: String, pipe: std::os::fd::BorrowedFd) {
                // More pipes would overflow the socket of an owner that is stuck.
                if !crate::wayland::client::is_congested(self) {
                    self.send(mime_type, pipe);
                }
            }

            fn cancel(&self) {
                self.cancelled();
            }
        }
    };
}

pub(super) use impl_owner;
