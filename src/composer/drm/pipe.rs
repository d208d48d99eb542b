//! The way from planes through a CRTC to a connector, and the commits that program it.

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;

use smithay::reexports::drm::control::{AtomicCommitFlags, Device as _, PageFlipFlags, crtc};

use super::connector::Connector;
use super::device::Device;
use super::framebuffer::Framebuffer;
use super::plane::Claimed;
use super::property::{Blob, Properties, Request};
use super::scanout::Scanout;
use super::timing::Timing;
use crate::composer::{DisplayId, PlaneKind};
use crate::transaction::Fence;

/// What the kernel is known to be doing with a pipe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Power {
    /// It shows our last frame, and the next needs only a flip.
    On,
    /// We switched it off.
    Off,
    /// It is new, someone else has had it, or its link has failed.
    Unknown,
}

/// When a commit returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// At once. It fails as busy while an earlier commit is at work on any of the same hardware.
    Queued,
    /// When it is done, and the earlier ones before it.
    Waiting,
}

impl Manner {
    fn flags(self, modeset: bool) -> AtomicCommitFlags {
        let mut flags = AtomicCommitFlags::empty();
        flags.set(AtomicCommitFlags::NONBLOCK, self == Self::Queued);
        flags.set(AtomicCommitFlags::ALLOW_MODESET, modeset);
        flags
    }
}

/// One display's share of a card. The display's composer owns it, and the card reports to it.
pub struct Pipe {
    pub display: DisplayId,
    pub name: String,
    pub device: Device,
    pub connector: Connector,
    pub crtc: crtc::Handle,
    pub crtc_properties: Properties,
    /// Bottom to top.
    pub planes: Vec<Claimed>,
    /// One that has signalled, if the driver takes fences.
    pub past_fence: Option<Fence>,
    pub power: Cell<Power>,
    pub unplugged: Cell<bool>,
    /// While a flip is on its way, the framebuffers that it replaces.
    pub outgoing: RefCell<Option<Vec<Rc<Framebuffer>>>>,
}

/// What a commit sets besides the planes. What is `None` stays as it is.
#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    pub timing: Option<&'a Timing>,
    /// Whether the pipe is set up from nothing, for which the picture may go dark.
    pub modeset: bool,
    pub variable_refresh: bool,
    /// Empty for a straight line.
    pub gamma: Option<&'a [[u16; 3]]>,
}

impl Pipe {
    /// The lowest of its planes of this kind.
    pub fn plane(&self, kind: PlaneKind) -> Option<&Claimed> {
        self.planes.iter().find(|claimed| claimed.plane.kind == kind)
    }

    /// Has the next frame set the pipe up from nothing.
    pub fn plan_modeset(&self) {
        if self.power.get() == Power::On {
            self.power.set(Power::Unknown);
        }
    }

    /// Asks the driver whether it would take this. Legacy drivers cannot be asked.
    pub fn test(&self, scanouts: &[Scanout<'_>], settings: Settings<'_>) -> io::Result<()> {
        let mut flags = AtomicCommitFlags::TEST_ONLY;
        flags.set(AtomicCommitFlags::ALLOW_MODESET, settings.modeset);
        self.request(scanouts, settings)?.commit(&self.device, flags)
    }

    /// Asks whether the driver would take `settings` with the planes as they are.
    pub fn test_settings(&self, settings: Settings<'_>) -> io::Result<()> {
        let mut request = Request::default();
        self.add_settings(settings, &mut request)?;
        request.commit(&self.device, AtomicCommitFlags::TEST_ONLY)
    }

    /// Flips to `scanouts` in one atomic commit.
    pub fn commit(
        &self,
        scanouts: &[Scanout<'_>],
        settings: Settings<'_>,
        manner: Manner,
    ) -> io::Result<()> {
        let mut request = self.request(scanouts, settings)?;
        for scanout in scanouts {
            if let Some(fence) = &self.past_fence {
                scanout.add_fence(fence, &mut request);
            }
            if !settings.modeset {
                scanout.add_damage(&self.device, &mut request);
            }
        }
        let flags = manner.flags(settings.modeset) | AtomicCommitFlags::PAGE_FLIP_EVENT;
        request.commit(&self.device, flags)
    }

    fn request(&self, scanouts: &[Scanout<'_>], settings: Settings<'_>) -> io::Result<Request> {
        let mut request = self.planes_off();
        scanouts.iter().for_each(|scanout| scanout.add_to(self.crtc, &mut request));
        self.add_settings(settings, &mut request)?;
        Ok(request)
    }

    pub fn add_settings(&self, settings: Settings<'_>, request: &mut Request) -> io::Result<()> {
        let (crtc, connector) = (&self.crtc_properties, &self.connector.properties);
        if let Some(timing) = settings.timing {
            request.set_blob(crtc, "MODE_ID", Some(Blob::of(&self.device, timing)?));
        }
        if let Some(ramp) = settings.gamma {
            let entries = ramp.iter().flat_map(|&[red, green, blue]| [red, green, blue, 0]);
            let bytes = entries.flat_map(u16::to_ne_bytes).collect();
            let table = (!ramp.is_empty()).then(|| Blob::new(&self.device, bytes));
            request.set_blob(crtc, "GAMMA_LUT", table.transpose()?);
        }
        if settings.modeset {
            request.set(crtc, "ACTIVE", true);
            request.set(crtc, "VRR_ENABLED", settings.variable_refresh);
            request.set(connector, "CRTC_ID", u32::from(self.crtc));
            request.choose(connector, "link-status", "Good");
            // Whoever had the card before may have left these set.
            request.set_blob(crtc, "CTM", None);
            request.set_blob(crtc, "DEGAMMA_LUT", None);
            request.set_blob(connector, "HDR_OUTPUT_METADATA", None);
            request.choose(connector, "Colorspace", "Default");
        }
        Ok(())
    }

    pub fn planes_off(&self) -> Request {
        let mut request = Request::default();
        self.planes.iter().for_each(|claimed| request.switch_plane_off(&claimed.plane.properties));
        request
    }

    /// Switches the monitor off and frees the CRTC.
    pub fn switch_off(&self, manner: Manner) -> io::Result<()> {
        let mut request = self.planes_off();
        request.switch_crtc_off(&self.crtc_properties);
        request.set(&self.connector.properties, "CRTC_ID", 0_u64);
        request.commit(&self.device, manner.flags(true))
    }

    /// Shows a framebuffer without atomic commits. Returns whether a flip will be reported.
    pub fn commit_legacy(&self, shown: &Framebuffer, settings: Settings<'_>) -> io::Result<bool> {
        if let Some(&timing) = settings.timing {
            let connectors = [self.connector.handle];
            self.device.set_crtc(
                self.crtc,
                Some(shown.handle),
                (0, 0),
                &connectors,
                Some(timing),
            )?;
            let on = drm_ffi::DRM_MODE_DPMS_ON.into();
            self.connector.properties.set_now(&self.device, "DPMS", on)?;
        }
        if let Some(Err(error)) = settings.gamma.map(|ramp| self.set_legacy_gamma(ramp)) {
            tracing::warn!("{}: cannot set the gamma table: {error}", self.name);
        }
        match self.device.page_flip(self.crtc, shown.handle, PageFlipFlags::EVENT, None) {
            // Some drivers cannot flip at all, but setting the mode has shown the frame.
            Err(_) if settings.timing.is_some() => Ok(false),
            flip => flip.map(|()| true),
        }
    }

    pub fn legacy_gamma_size(&self) -> usize {
        self.device.get_crtc(self.crtc).map_or(0, |crtc| crtc.gamma_length() as usize)
    }

    fn set_legacy_gamma(&self, ramp: &[[u16; 3]]) -> io::Result<()> {
        let size = self.legacy_gamma_size();
        if size < 2 {
            return Ok(());
        }
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            let straight = |index| (index * usize::from(u16::MAX) / (size - 1)) as u16;
            let entry =
                |index| ramp.get(index).map_or(straight(index), |rgb: &[_; 3]| rgb[channel]);
            (0..size).map(entry).collect::<Vec<_>>()
        });
        self.device.set_gamma(self.crtc, &red, &green, &blue)
    }
}
