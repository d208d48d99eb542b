//! A graphics card: what its displays share.

use std::cell::{Cell, OnceCell, RefCell};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::rc::{Rc, Weak};

use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl, fstat};
use smithay::reexports::drm::control::{
    AtomicCommitFlags, Device as _, Event, PageFlipEvent, connector, crtc,
};
use smithay::reexports::drm::{ClientCapability, Device as _};

use super::device::Device;
use super::framebuffer::FramebufferCache;
use super::pipe::{Pipe, Power};
use super::plane::Plane;
use super::property::{Properties, Request};
use super::target::Gpu;
use crate::composer::{DisplayEvent, DisplayId, PlaneKind, Presentation};
use crate::render::{Capabilities, EngineKind};
use crate::time::Timestamp;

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
    /// Set on the card that the engine draws for; the inner value, if it draws there with GL.
    engine: OnceCell<Option<Gpu>>,
    paused: Cell<bool>,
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
        Ok(Rc::new(Self {
            number: fstat(&device)?.st_rdev,
            driver: device.get_driver()?.name().to_string_lossy().into_owned(),
            atomic,
            device,
            crtcs: resources.crtcs,
            planes,
            framebuffers: RefCell::default(),
            pipes: RefCell::default(),
            engine: OnceCell::new(),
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
        self.engine.get_or_init(|| {
            let draws_here = engine.kind == EngineKind::Gl && !engine.target_formats.is_empty();
            let gpu = draws_here.then(|| Gpu::new(&self.device, engine.target_formats.clone()))?;
            gpu.inspect_err(|error| tracing::warn!("frames will be copied, without GBM: {error}"))
                .ok()
        });
    }

    pub(super) fn shows_client_buffers(&self) -> bool {
        self.atomic && self.engine.get().is_some()
    }

    pub(super) fn gpu(&self) -> Option<&Gpu> {
        self.engine.get()?.as_ref()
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

    pub(super) fn is_paused(&self) -> bool {
        self.paused.get()
    }

    /// The card has been taken away.
    pub fn pause(&self) {
        self.paused.set(true);
        for pipe in self.pipes() {
            pipe.outgoing.take();
            if pipe.power.get() == Power::On {
                pipe.power.set(Power::Unknown);
            }
        }
    }

    /// The card is back, as someone else has left it.
    pub fn resume(&self) {
        self.paused.set(false);
        let wanted = self.pipes().into_iter().filter(|pipe| pipe.power.get() != Power::Off);
        self.take_over(&wanted.map(|pipe| (pipe.connector.handle, pipe.crtc)).collect::<Vec<_>>());
    }

    /// Switches off all that the card's last user left on, except for the pictures on `routes`,
    /// which our first frames can replace without a flicker.
    pub(super) fn take_over(&self, routes: &[(connector::Handle, crtc::Handle)]) {
        if !self.atomic {
            return self.take_over_legacy(routes);
        }
        if let Err(error) = self.keep_only(routes).or_else(|_| self.keep_only(&[])) {
            tracing::warn!("cannot reset the {} card: {error}", self.driver);
        }
    }

    fn keep_only(&self, routes: &[(connector::Handle, crtc::Handle)]) -> io::Result<()> {
        let device = &self.device;
        let mut fed = Vec::new();
        for connector in device.resource_handles()?.connectors {
            let properties = Properties::read(device, connector)?;
            let feeds = |crtc: &_| properties.value("CRTC_ID") == Some(u32::from(*crtc).into());
            let crtc = self.crtcs.iter().copied().find(feeds);
            fed.extend(crtc.map(|crtc| ((connector, crtc), properties)));
        }
        let lit = (self.planes.iter())
            .filter_map(|plane| Some((plane, plane.current_crtc(device)?)))
            .collect::<Vec<_>>();
        let is_new = self.pipes().is_empty();
        let is_kept = |crtc| {
            let mut users = fed.iter().map(|(route, _)| route).filter(|route| route.1 == crtc);
            let mut primaries =
                lit.iter().filter(|&&(plane, on)| on == crtc && plane.kind == PlaneKind::Primary);
            users.next().is_some_and(|route| routes.contains(route))
                && users.next().is_none()
                && primaries.all(|(plane, _)| is_new || self.owner_of(plane) == Some(crtc))
        };

        let mut request = Request::default();
        for &crtc in self.crtcs.iter().filter(|&&crtc| !is_kept(crtc)) {
            request.switch_crtc_off(&Properties::read(device, crtc)?);
        }
        for (_, connector) in fed.iter().filter(|((_, crtc), _)| !is_kept(*crtc)) {
            request.set(connector, "CRTC_ID", 0_u64);
        }
        for &(plane, crtc) in &lit {
            if plane.kind != PlaneKind::Primary || !is_kept(crtc) {
                request.switch_plane_off(&plane.properties);
            }
        }
        request.commit(device, AtomicCommitFlags::ALLOW_MODESET)
    }

    fn take_over_legacy(&self, routes: &[(connector::Handle, crtc::Handle)]) {
        let fd = self.device.as_fd();
        // These fail where there is nothing to switch off.
        for plane in self.planes.iter().filter(|plane| plane.kind == PlaneKind::Overlay) {
            let _ =
                drm_ffi::mode::set_plane(fd, plane.handle.into(), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
        }
        for &crtc in &self.crtcs {
            #[expect(deprecated, reason = "without atomic commits there is no other way")]
            let _ = drm_ffi::mode::set_cursor(fd, crtc.into(), 0, 0, 0);
            if routes.iter().all(|route| route.1 != crtc) {
                let _ = self.device.set_crtc(crtc, None, (0, 0), &[], None);
            }
        }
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
