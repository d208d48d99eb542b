//! A graphics card: what its displays share.

use std::cell::{Cell, RefCell};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::rc::{Rc, Weak};

use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl, fstat};
use smithay::reexports::drm::control::{Device as _, Event, PageFlipEvent, crtc};
use smithay::reexports::drm::{ClientCapability, Device as _};

use super::device::Device;
use super::framebuffer::{FramebufferCache, past_fence};
use super::pipe::Pipe;
use super::plane::Plane;
use super::target::Gpu;
use crate::composer::{DisplayEvent, DisplayId, Presentation};
use crate::render::{Capabilities, EngineKind};
use crate::time::Timestamp;
use crate::transaction::Fence;

/// Drivers that refuse a commit with a fence in it, or hang on it.
const BAD_FENCES: [&str; 1] = ["nvidia-drm"];

pub struct Card {
    pub number: libc::dev_t,
    pub driver: String,
    /// Whether it takes atomic commits. If not, it has only its primary planes.
    pub atomic: bool,
    pub(super) device: Device,
    pub(super) crtcs: Vec<crtc::Handle>,
    pub(super) planes: Vec<Rc<Plane>>,
    pub(super) framebuffers: RefCell<FramebufferCache>,
    pub(super) pipes: RefCell<Vec<Weak<Pipe>>>,
    /// Set while GL draws on this card.
    pub(super) gpu: RefCell<Option<Gpu>>,
    /// One that has signalled, if the driver takes fences.
    pub(super) past_fence: Option<Fence>,
    pub(super) paused: Cell<bool>,
    hosts_engine: Cell<bool>,
}

impl Card {
    /// Reads what the card has, and changes nothing.
    pub fn open(file: impl AsFd + 'static, allow_atomic: bool) -> io::Result<Rc<Self>> {
        let device = Device::new(file);
        let resources = device.resource_handles().ok().filter(|found| !found.crtcs.is_empty());
        let resources = resources.ok_or_else(|| io::Error::other("it has no display outputs"))?;
        device.check_master()?;
        fcntl_setfl(&device, fcntl_getfl(&device)? | OFlags::NONBLOCK)?;
        device.set_client_capability(ClientCapability::UniversalPlanes, true)?;
        let atomic =
            allow_atomic && device.set_client_capability(ClientCapability::Atomic, true).is_ok();
        let planes = (device.plane_handles()?.into_iter())
            .map(|handle| Plane::read(&device, &resources, handle).map(Rc::new))
            .collect::<io::Result<_>>()?;
        let driver = device.get_driver()?.name().to_string_lossy().into_owned();
        let takes_fences = atomic && !BAD_FENCES.contains(&driver.as_str());
        Ok(Rc::new(Self {
            past_fence: takes_fences.then(|| past_fence(&device).ok()).flatten(),
            number: fstat(&device)?.st_rdev,
            driver,
            atomic,
            device,
            crtcs: resources.crtcs,
            planes,
            framebuffers: RefCell::default(),
            pipes: RefCell::default(),
            gpu: RefCell::default(),
            hosts_engine: Cell::new(false),
            paused: Cell::new(false),
        }))
    }

    /// A descriptor of its own for a library that draws on the card.
    pub fn reopen(&self) -> io::Result<OwnedFd> {
        self.device.reopen()
    }

    /// Makes this the card that the engine and the clients draw for. Every other card is given
    /// copies: to scan out a buffer from elsewhere, a driver may move it into slow memory for good.
    pub fn host_engine(&self, engine: &Capabilities) {
        self.hosts_engine.set(true);
        if engine.kind == EngineKind::Gl && !engine.target_formats.is_empty() {
            match Gpu::new(&self.device, engine.target_formats.clone()) {
                Ok(gpu) => *self.gpu.borrow_mut() = Some(gpu),
                Err(error) => tracing::warn!("frames will be copied, without GBM: {error}"),
            }
        }
    }

    pub(super) fn shows_client_buffers(&self) -> bool {
        self.atomic && self.hosts_engine.get()
    }

    pub(super) fn pipes(&self) -> Vec<Rc<Pipe>> {
        self.pipes.borrow().iter().filter_map(Weak::upgrade).collect()
    }

    pub(super) fn owner_of(&self, plane: &Rc<Plane>) -> Option<crtc::Handle> {
        let owns = |pipe: &Rc<Pipe>| pipe.planes.iter().any(|own| Rc::ptr_eq(&own.plane, plane));
        self.pipes().into_iter().find(owns).map(|pipe| pipe.crtc)
    }

    /// The name of each display, and whether it is the machine's own panel.
    pub fn displays(&self) -> impl Iterator<Item = (DisplayId, String, bool)> + use<> {
        (self.pipes().into_iter())
            .map(|pipe| (pipe.display, pipe.name.clone(), pipe.connector.is_built_in()))
    }

    /// The flips that the kernel has reported. An error means that the card is gone.
    pub fn read_flips(&self) -> io::Result<Vec<DisplayEvent>> {
        let events = match self.device.receive_events() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(Vec::new()),
            events => events?,
        };
        let flips = events.filter_map(|event| match event {
            Event::PageFlip(flip) => self.finish(&flip),
            _ => None,
        });
        Ok(flips.collect())
    }

    fn finish(&self, flip: &PageFlipEvent) -> Option<DisplayEvent> {
        let pipe = self.pipes().into_iter().find(|pipe| pipe.crtc == flip.crtc)?;
        pipe.outgoing.take()?;
        // A driver with no vblank interrupt counts nothing, and reports the flip as it is made.
        let measured = flip.frame != 0 && !flip.duration.is_zero();
        let presentation = Presentation {
            time: if flip.duration.is_zero() {
                Timestamp::now()
            } else {
                Timestamp::new(flip.duration)
            },
            sequence: flip.frame.into(),
            vsync: measured,
            hardware_clock: measured,
        };
        Some(DisplayEvent::Presented(pipe.display, presentation))
    }

    /// Frees the framebuffers of images that are gone.
    pub fn sweep(&self) {
        self.framebuffers.borrow_mut().sweep();
    }
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.device.as_fd()
    }
}
