//! `ext_idle_notifier` and `zwp_idle_inhibit`. An inhibitor counts while its surface is on screen.

use std::time::Duration;

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notification_v1::{ ExtIdleNotificationV1};
use smithay::reexports::wayland_protocols::ext::idle_notify::v1::server::ext_idle_notifier_v1::{ExtIdleNotifierV1, Request};
use smithay::reexports::wayland_protocols::wp::idle_inhibit::zv1::server::zwp_idle_inhibit_manager_v1::{self, ZwpIdleInhibitManagerV1};
use smithay::reexports::wayland_protocols::wp::idle_inhibit::zv1::server::zwp_idle_inhibitor_v1::{ ZwpIdleInhibitorV1};
use wayland_server::DisplayHandle;

use crate::layers::LayerId;
use crate::time::Timestamp;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::surface::layer_of;

#[derive(Default)]
pub struct Idle {
    watches: Vec<Watch>,
    /// How many inhibitors each surface has.
    inhibitors: FxHashMap<LayerId, usize>,
}

struct Watch {
    object: ExtIdleNotificationV1,
    timeout: Duration,
    heeds_inhibitors: bool,
    phase: Phase,
    _claim: Claim,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Until(Timestamp),
    Inhibited,
    Idle,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtIdleNotifierV1, _>(display, 2, Audience::Privileged, ());
    advertise::<ZwpIdleInhibitManagerV1, _>(display, 1, Audience::Everyone, ());
}

impl Idle {
    /// The user has done something.
    pub fn interrupt(&mut self, now: Timestamp) {
        for watch in &mut self.watches {
            if std::mem::replace(&mut watch.phase, Phase::Until(now + watch.timeout)) == Phase::Idle
            {
                watch.object.resumed();
            }
        }
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.watches
            .iter()
            .filter_map(|watch| if let Phase::Until(end) = watch.phase { Some(end) } else { None })
            .min()
    }
}

impl State {
    pub(super) fn report_idleness(&mut self, now: Timestamp) {
        let Idle { watches, inhibitors } = &mut self.desktop.idle;
        let is_inhibited = inhibitors
            .keys()
            .any(|&layer| self.surfaces.get(layer).is_some_and(|it| it.presence.is_on_screen()));
        for watch in watches {
            watch.phase = match watch.phase {
                Phase::Until(_) | Phase::Inhibited if is_inhibited && watch.heeds_inhibitors => {
                    Phase::Inhibited
                }
                Phase::Inhibited => Phase::Until(now + watch.timeout),
                Phase::Until(end) if end <= now => {
                    watch.object.idled();
                    Phase::Idle
                }
                same => same,
            };
        }
    }
}

impl Handle<ExtIdleNotifierV1> for State {
    fn handle(
        &mut self,
        notifier: &ExtIdleNotifierV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let (id, timeout, heeds_inhibitors) = match request {
            Request::GetIdleNotification { id, timeout, .. } => (id, timeout, true),
            Request::GetInputIdleNotification { id, timeout, .. } => (id, timeout, false),
            _ => return Ok(()),
        };
        let (timeout, _claim) =
            (Duration::from_millis(timeout.into()), Quota::Watches.claim(notifier)?);
        let phase = Phase::Until(self.clock.now() + timeout);
        self.desktop.idle.watches.push(Watch {
            object: init.init(id, ()),
            timeout,
            heeds_inhibitors,
            phase,
            _claim,
        });
        Ok(())
    }
}

impl Handle<ExtIdleNotificationV1> for State {
    fn gone(&mut self, object: &ExtIdleNotificationV1, (): &()) {
        self.desktop.idle.watches.retain(|watch| watch.object != *object);
    }
}

impl Handle<ZwpIdleInhibitManagerV1> for State {
    fn handle(
        &mut self,
        _: &ZwpIdleInhibitManagerV1,
        request: zwp_idle_inhibit_manager_v1::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        if let zwp_idle_inhibit_manager_v1::Request::CreateInhibitor { id, surface } = request {
            init.init(id, (layer_of(&surface), Quota::Watches.claim(&surface)?));
            *self.desktop.idle.inhibitors.entry(layer_of(&surface)).or_default() += 1;
        }
        Ok(())
    }
}

impl Handle<ZwpIdleInhibitorV1, (LayerId, Claim)> for State {
    fn gone(&mut self, _: &ZwpIdleInhibitorV1, &(layer, _): &(LayerId, Claim)) {
        if let Some(count @ 2..) = self.desktop.idle.inhibitors.remove(&layer) {
            self.desktop.idle.inhibitors.insert(layer, count - 1);
        }
    }
}
