//! Connectors with a monitor on them.

use std::io;

use smithay::reexports::drm::control::connector::{Handle, Interface, State};
use smithay::reexports::drm::control::{Device as _, ResourceHandles, crtc};

use super::device::Device;
use super::property::Properties;
use super::timing::{self, Timing};
use crate::composer::info;

/// A connector and the monitor that was on it when it was read.
pub struct Connector {
    pub handle: Handle,
    pub interface: Interface,
    /// Its number among those of its kind.
    pub number: u32,
    pub millimetres: (u32, u32),
    /// Not empty; the preferred one first.
    pub timings: Vec<Timing>,
    pub edid: Vec<u8>,
    /// The CRTCs that can feed it. One that does so already comes first, which spares a flicker.
    pub crtcs: Vec<crtc::Handle>,
    pub properties: Properties,
}

impl Connector {
    /// What the kernel last found on a connector: nothing, unless it is a monitor for a desktop.
    pub fn read(
        device: &Device,
        resources: &ResourceHandles,
        handle: Handle,
    ) -> io::Result<Option<Self>> {
        let info = device.get_connector(handle, false)?;
        let timings = timing::offered(info.modes());
        if info.state() != State::Connected || timings.is_empty() {
            return Ok(None);
        }
        let properties = Properties::read(device, handle)?;
        if properties.value("non-desktop") == Some(1) {
            return Ok(None);
        }
        let encoder = |handle| device.get_encoder(handle).ok();
        let current = info.current_encoder().and_then(encoder).and_then(|encoder| encoder.crtc());
        let possible = (info.encoders().iter().copied().filter_map(encoder))
            .flat_map(|encoder| resources.filter_crtcs(encoder.possible_crtcs()));
        Ok(Some(Self {
            handle,
            interface: info.interface(),
            number: info.interface_id(),
            millimetres: info.size().unwrap_or_default(),
            timings,
            edid: properties.blob(device, "EDID").unwrap_or_default(),
            crtcs: current.into_iter().chain(possible).collect(),
            properties,
        }))
    }

    pub fn name(&self) -> String {
        format!("{}-{}", self.interface.as_str(), self.number)
    }

    pub fn is_built_in(&self) -> bool {
        info::is_built_in(&self.name())
    }

    /// Whether the link has failed and waits for the mode to be set again.
    pub fn has_bad_link(&self) -> bool {
        self.properties.value("link-status") == Some(drm_ffi::DRM_MODE_LINK_STATUS_BAD.into())
    }

    pub fn has_same_monitor(&self, other: &Self) -> bool {
        self.edid == other.edid && self.timings == other.timings
    }
}
