//! Sharing a card with other sessions: letting go of it, and taking it as they have left it.

use std::io;
use std::os::fd::AsFd;

use smithay::reexports::drm::control::{AtomicCommitFlags, Device as _, connector, crtc};

use super::card::Card;
use super::pipe::Power;
use super::property::{Properties, Request};
use crate::composer::PlaneKind;

impl Card {
    /// The card has been taken away.
    pub fn pause(&self) {
        self.paused.set(true);
        for pipe in self.pipes() {
            pipe.outgoing.take();
            pipe.plan_modeset();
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
}
