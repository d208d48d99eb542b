//! Connectors with a monitor on them, and which CRTC feeds which.

use std::io;

use smithay::reexports::drm::control::connector::{Handle, Interface, State};
use smithay::reexports::drm::control::{Device as _, ResourceHandles, crtc};

use super::device::Device;
use super::property::Properties;
use super::timing::{self, Timing};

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
        use Interface::{DPI, DSI, EmbeddedDisplayPort, LVDS};
        matches!(self.interface, EmbeddedDisplayPort | LVDS | DSI | DPI)
    }

    /// Whether the link has failed and waits for the mode to be set again.
    pub fn has_bad_link(&self) -> bool {
        self.properties.value("link-status") == Some(drm_ffi::DRM_MODE_LINK_STATUS_BAD.into())
    }

    pub fn has_same_monitor(&self, other: &Self) -> bool {
        self.edid == other.edid && self.timings == other.timings
    }
}

/// Gives as many takers as possible one of their wishes each. Earlier takers are served first, and
/// keep their earlier wishes unless a later taker has no other choice.
pub fn match_up<T: Copy + PartialEq>(wishes: &[Vec<T>]) -> Vec<Option<T>> {
    let mut given = vec![None; wishes.len()];
    for taker in 0..wishes.len() {
        serve(taker, wishes, &mut given, &mut Vec::new());
    }
    given
}

fn serve<T: Copy + PartialEq>(
    taker: usize,
    wishes: &[Vec<T>],
    given: &mut [Option<T>],
    contested: &mut Vec<T>,
) -> bool {
    let free = wishes[taker].iter().find(|&&wish| !given.contains(&Some(wish))).copied();
    let found = free.or_else(|| {
        wishes[taker].iter().copied().find(|&wish| {
            let holder = given.iter().position(|&held| held == Some(wish));
            let is_new = !contested.contains(&wish);
            contested.push(wish);
            is_new && holder.is_some_and(|holder| serve(holder, wishes, given, contested))
        })
    });
    given[taker] = found.or(given[taker]);
    found.is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn first_wishes_are_kept_where_they_can_be() {
        assert_eq!(match_up(&[vec![2, 1, 3], vec![2, 3]]), [Some(2), Some(3)]);
    }

    #[test]
    fn earlier_takers_move_over_for_one_with_no_choice() {
        assert_eq!(match_up(&[vec![1, 2], vec![2, 3], vec![1]]), [Some(2), Some(3), Some(1)]);
    }

    #[test]
    fn the_last_go_without() {
        let wishes = [vec![1, 2], vec![1, 2], vec![2, 1], vec![]];
        assert_eq!(match_up(&wishes), [Some(1), Some(2), None, None]);
    }
}
