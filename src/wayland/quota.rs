//! How much one client, or one sandbox, may hold at a time. The limits lie far above real use.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use wayland_server::Resource;

use super::client::ClientState;
use super::dispatch::{Outcome, Violation};

#[derive(Clone, Copy, Debug)]
pub enum Quota {
    Layers,
    Windows,
    Buffers,
    /// The size of the buffers that are in use, in kilobytes.
    Pixels,
    /// The kernel allows a process about 65,000.
    Mappings,
    /// Their size in megabytes, since addresses run out too.
    MappedBytes,
    /// Those of regions, and of the copies that layers keep.
    Rectangles,
    /// Of all surfaces together.
    Commits,
    MimeTypes,
    /// The planes of dmabufs, fences, and timelines.
    Descriptors,
    PowerControls,
    OutputConfigurations,
    Callbacks,
    /// Objects through which a client hears of input and selections.
    Devices,
    /// The objects of `wl_output` and `wl_seat`, which old clients cannot release.
    CoreDevices,
    Connections,
    Handles,
    Changes,
    Sandboxes,
    Watches,
    Captures,
}

impl Quota {
    const COUNT: usize = Self::Captures as usize + 1;

    fn limit(self) -> (usize, &'static str) {
        match self {
            Self::Layers => (32_768, "surfaces and layers"),
            Self::Windows => (1024, "windows and popups"),
            Self::Buffers => (65_536, "buffers"),
            Self::Pixels => (2 << 20, "KiB of buffers in use"),
            Self::Mappings => (16_384, "shared memory pools"),
            Self::MappedBytes => (256 << 10, "MiB of shared memory"),
            Self::Rectangles => (1 << 20, "rectangles in all regions"),
            Self::Commits => (65_536, "waiting commits in all"),
            Self::MimeTypes => (16 << 20, "bytes of MIME types"),
            Self::CoreDevices => (4096, "outputs, seats and their devices"),
            Self::Connections => (256, "connections of a sandbox"),
            Self::Descriptors => (2048, "dmabuf planes, fences and timelines"),
            Self::PowerControls => (256, "power controls"),
            Self::OutputConfigurations => (4096, "output configurations"),
            Self::Callbacks => (65_536, "unanswered callbacks"),
            Self::Devices => (1024, "input and data devices"),
            Self::Handles => (65_536, "handles on layers"),
            Self::Changes => (32_768, "changes that have not landed"),
            Self::Sandboxes => (1024, "security contexts"),
            Self::Captures => (256, "captures, displays and lists"),
            Self::Watches => (1024, "idle timers, inhibitors, exports and imports"),
        }
    }

    /// One more of these for the client of `object`.
    pub fn claim(self, object: &impl Resource) -> Outcome<Claim> {
        self.claim_many(1, object)
    }

    pub fn claim_many(self, amount: usize, object: &impl Resource) -> Outcome<Claim> {
        let usage = object
            .client()
            .and_then(|client| Some(client.get_data::<ClientState>()?.usage.clone()));
        self.claim_from(usage.unwrap_or_default(), amount)
    }

    pub fn claim_from(self, usage: Arc<Usage>, amount: usize) -> Outcome<Claim> {
        let claim = Claim { usage, quota: self, amount };
        let (limit, things) = self.limit();
        if claim.count().fetch_add(amount, Ordering::Relaxed) + amount > limit {
            return Err(Violation::Limit { things, limit });
        }
        Ok(claim)
    }
}

#[derive(Default)]
pub struct Usage([AtomicUsize; Quota::COUNT]);

/// Counts against a quota until it is dropped.
pub struct Claim {
    usage: Arc<Usage>,
    quota: Quota,
    amount: usize,
}

impl Claim {
    fn count(&self) -> &AtomicUsize {
        &self.usage.0[self.quota as usize]
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.count().fetch_sub(self.amount, Ordering::Relaxed);
    }
}
