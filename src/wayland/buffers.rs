//! `wl_buffer`, whichever protocol made it. A buffer is released when its last use ends.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;
use wayland_server::Resource;
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_buffer::WlBuffer;
use wayland_server::protocol::wl_shm;

use super::State;
use super::dispatch::{Handle, Outcome};
use super::quota::{Claim, Quota};
use crate::buffer::{self, Buffer, Image, Storage};

pub struct Buffers {
    alive: FxHashMap<ObjectId, Entry>,
    /// A use may end on any thread.
    ended_uses: (Sender<ObjectId>, Receiver<ObjectId>),
    truncations_seen: u64,
}

struct Entry {
    object: WlBuffer,
    image: Arc<Image>,
    uses: usize,
    /// Shared by all its uses.
    pixels: Weak<Claim>,
    claims: Arc<[Arc<Claim>]>,
}

/// A buffer that a request has named. Its pixels outlive the object.
pub struct Attached {
    id: ObjectId,
    pub image: Arc<Image>,
    claims: Arc<[Arc<Claim>]>,
}

impl Default for Buffers {
    fn default() -> Self {
        Self { alive: FxHashMap::default(), ended_uses: channel(), truncations_seen: 0 }
    }
}

impl Buffers {
    /// `claims` are held for as long as the object or any use of it lasts.
    pub fn add(&mut self, object: WlBuffer, image: Arc<Image>, claims: Vec<Arc<Claim>>) {
        self.alive.insert(
            object.id(),
            Entry { object, image, uses: 0, pixels: Weak::new(), claims: claims.into() },
        );
    }

    /// None if the buffer could not be made.
    pub fn get(&self, object: &WlBuffer) -> Option<Attached> {
        let Entry { image, claims, .. } = self.alive.get(&object.id())?;
        Some(Attached { id: object.id(), image: image.clone(), claims: claims.clone() })
    }

    /// Starts a use, which lasts until the last clone of the result is dropped.
    pub fn lease(
        &mut self,
        Attached { id, image, claims }: Attached,
        user: &impl Resource,
    ) -> Outcome<Buffer> {
        let kilobytes = image.size().to_usize().area() / 256;
        let entry = self.alive.get_mut(&id);
        let shared = entry.as_ref().and_then(|entry| entry.pixels.upgrade());
        let pixels =
            shared.map_or_else(|| Quota::Pixels.claim_many(kilobytes, user).map(Arc::new), Ok)?;
        if let Some(entry) = entry {
            (entry.uses, entry.pixels) = (entry.uses + 1, Arc::downgrade(&pixels));
        }
        if let Storage::Memory { mapping, offset, stride } = image.storage() {
            // So that a file that is too short is found now, even if it is never drawn.
            std::hint::black_box(
                mapping.bytes().get(offset + stride * (image.size().height as usize - 1)).copied(),
            );
        }
        let ended = self.ended_uses.0.clone();
        Ok(Buffer::new(image, move || drop((ended.send(id), claims, pixels))))
    }

    pub fn send_releases(&mut self) {
        for id in self.ended_uses.1.try_iter() {
            let Some(entry) = self.alive.get_mut(&id) else { continue };
            entry.uses -= 1;
            if entry.uses == 0 {
                entry.object.release();
            }
        }
    }

    /// Disconnects those whose files were found to be shorter than their buffers.
    pub fn report_truncations(&mut self) {
        let truncations = buffer::truncations();
        if std::mem::replace(&mut self.truncations_seen, truncations) == truncations {
            return;
        }
        for Entry { object, image, .. } in self.alive.values() {
            if matches!(image.storage(), Storage::Memory { mapping, .. } if mapping.is_truncated())
            {
                object.post_error(wl_shm::Error::InvalidFd, "the pool's file is too short");
            }
        }
    }
}

impl Handle<WlBuffer> for State {
    fn gone(&mut self, object: &WlBuffer, (): &()) {
        self.buffers.alive.remove(&object.id());
    }
}
