//! Drag and drop. The seat says what the drag is over, and when it is let go.

use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use smithay::input::pointer::{CursorIcon, CursorImageStatus};
use smithay::utils::{SERIAL_COUNTER, Serial};
use wayland_server::protocol::wl_data_device::WlDataDevice;
use wayland_server::protocol::wl_data_device_manager::DndAction;
use wayland_server::protocol::wl_data_offer::{Error, Request, WlDataOffer};
use wayland_server::protocol::wl_data_source::WlDataSource;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Resource, WEnum};

use super::Owner;
use super::source::draft_of;
use crate::geometry::{LayerSpace, PointF};
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome, child_of};
use crate::wayland::surface::layer_of;
use crate::wayland::{State, wire};

/// Older objects know of no actions, and always copy.
const ACTIONS_SINCE: u32 = 3;

pub struct Drag {
    pub(super) origin: WlDataDevice,
    /// With none, the drag stays within its client.
    pub(super) source: Option<WlDataSource>,
    target: Option<Target>,
}

/// The surface that a drag is over.
struct Target {
    surface: WlSurface,
    point: PointF<LayerSpace>,
    devices: Vec<WlDataDevice>,
    deal: Option<Arc<Deal>>,
}

/// What a source and the offers of one visit to a surface have agreed on. It outlasts the drag.
struct Deal {
    source: WlDataSource,
    terms: Mutex<Terms>,
}

struct Terms {
    phase: Phase,
    offers: Vec<WlDataOffer>,
    /// An old target finishes by destroying its offer.
    is_target_old: bool,
    is_accepted: bool,
    /// The actions that the target can take, and the one it would rather.
    possible: DndAction,
    preferred: DndAction,
    action: DndAction,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Hovering,
    Dropped,
    Over,
}

impl State {
    pub(super) fn start_data_drag(
        &mut self,
        device: &WlDataDevice,
        source: Option<WlDataSource>,
        icon: Option<&WlSurface>,
        serial: Serial,
    ) {
        if self.selections.drag.is_some() || !self.take_hold_for_data(device, serial) {
            return source.iter().for_each(abandon);
        }
        self.selections.drag = Some(Drag { origin: device.clone(), source, target: None });
        self.shell.cursor.set_icon(icon.map(layer_of));
        self.shell.cursor.move_icon_to(self.data_drag_position());
        self.aim_data_drag(self.clock.now());
    }

    pub(in crate::wayland) fn is_dragging_data(&self) -> bool {
        self.selections.drag.is_some()
    }

    pub(in crate::wayland) fn drag_data_over(
        &mut self,
        place: Option<(WlSurface, PointF<LayerSpace>)>,
        time: Timestamp,
    ) {
        let Some(drag) = &mut self.selections.drag else { return };
        let place = place.filter(|(surface, _)| {
            drag.source.is_some() || surface.id().same_client_as(&drag.origin.id())
        });
        match (&mut drag.target, place) {
            (Some(target), Some((surface, point))) if target.surface == surface => {
                if target.point != point && !is_congested(&surface) {
                    target.point = point;
                    let time = wire::milliseconds(time);
                    target.devices.iter().for_each(|device| device.motion(time, point.x, point.y));
                }
            }
            (target, place) => {
                target.take().into_iter().for_each(Target::leave);
                *target = place.map(|(surface, point)| {
                    Target::enter(
                        surface,
                        point,
                        drag.source.as_ref(),
                        &self.selections.data_devices,
                    )
                });
            }
        }
        self.renegotiate_drag();
    }

    /// Chooses the action anew: Shift asks for a move, and Ctrl for a copy.
    pub(in crate::wayland) fn renegotiate_drag(&mut self) {
        let Some(drag) = &self.selections.drag else { return };
        let held = self.seat.modifiers();
        let wish = [(held.shift, DndAction::Move), (held.ctrl, DndAction::Copy)]
            .into_iter()
            .find_map(|(is_held, action)| is_held.then_some(action));
        drag.deal().inspect(|deal| deal.negotiate(wish));
        self.show_drag_action();
    }

    pub(in crate::wayland) fn drop_data(&mut self) {
        let Some(drag) = self.selections.drag.take_if(|drag| drag.would_drop()) else {
            return self.cancel_data_drag();
        };
        if let Some(deal) = drag.deal() {
            deal.terms().phase = Phase::Dropped;
            if deal.source.version() >= ACTIONS_SINCE {
                deal.source.dnd_drop_performed();
            }
        }
        if let Some(target) = drag.target {
            target.devices.iter().for_each(WlDataDevice::drop);
            target.devices.iter().for_each(WlDataDevice::leave);
        }
        self.clear_drag_picture();
    }

    pub(in crate::wayland) fn cancel_data_drag(&mut self) {
        if let Some(drag) = self.selections.drag.take() {
            drag.target.into_iter().for_each(Target::leave);
            drag.source.iter().for_each(abandon);
            self.clear_drag_picture();
        }
    }

    fn show_drag_action(&mut self) {
        let deal = self.selections.drag.as_ref().and_then(Drag::deal);
        let icon = match deal.and_then(Deal::agreed_action) {
            Some(DndAction::Copy) => CursorIcon::Copy,
            Some(DndAction::Move) => CursorIcon::Move,
            _ => CursorIcon::Grabbing,
        };
        self.set_cursor(CursorImageStatus::Named(icon));
    }

    fn clear_drag_picture(&mut self) {
        self.shell.cursor.set_icon(None);
        self.set_cursor(CursorImageStatus::default_named());
    }
}

/// Tells the source of a drag that nothing will come of it.
fn abandon(source: &WlDataSource) {
    if source.version() >= ACTIONS_SINCE {
        source.cancelled();
    }
}

fn actions_of(source: &WlDataSource) -> DndAction {
    draft_of(source).and_then(|draft| draft.actions).unwrap_or(DndAction::Copy)
}

impl Drag {
    fn deal(&self) -> Option<&Deal> {
        self.target.as_ref()?.deal.as_deref()
    }

    fn would_drop(&self) -> bool {
        self.target.is_some() && self.deal().is_none_or(|deal| deal.agreed_action().is_some())
    }
}

impl Target {
    fn enter(
        surface: WlSurface,
        point: PointF<LayerSpace>,
        source: Option<&WlDataSource>,
        all_devices: &[WlDataDevice],
    ) -> Self {
        let is_its = |device: &&WlDataDevice| device.id().same_client_as(&surface.id());
        let devices: Vec<_> = all_devices.iter().filter(is_its).cloned().collect();
        let (deal, serial) = (source.cloned().map(Deal::new), SERIAL_COUNTER.next_serial());
        for device in &devices {
            let offer = deal.as_ref().and_then(|deal| deal.offer_to(device));
            device.enter(serial.into(), &surface, point.x, point.y, offer.as_ref());
        }
        Self { surface, point, devices, deal }
    }

    fn leave(self) {
        self.devices.iter().for_each(WlDataDevice::leave);
        let Some(deal) = self.deal else { return };
        let mut terms = deal.terms();
        terms.phase = Phase::Over;
        if terms.is_accepted {
            deal.source.target(None);
        }
        if !terms.action.is_empty() && deal.source.version() >= ACTIONS_SINCE {
            deal.source.action(DndAction::None);
        }
    }
}

impl Deal {
    fn new(source: WlDataSource) -> Arc<Self> {
        let none = DndAction::None;
        let terms = Terms {
            phase: Phase::Hovering,
            offers: Vec::new(),
            is_target_old: false,
            is_accepted: false,
            possible: none,
            preferred: none,
            action: none,
        };
        Arc::new(Self { source, terms: terms.into() })
    }

    fn terms(&self) -> MutexGuard<'_, Terms> {
        self.terms.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn offer_to(self: &Arc<Self>, device: &WlDataDevice) -> Option<WlDataOffer> {
        let offer: WlDataOffer = child_of(device, self.clone())?;
        device.data_offer(&offer);
        draft_of(&self.source)?.mime_types.iter().for_each(|it| offer.offer(it.clone()));
        let mut terms = self.terms();
        terms.offers.push(offer.clone());
        if offer.version() >= ACTIONS_SINCE {
            offer.source_actions(actions_of(&self.source));
        } else {
            (terms.is_target_old, terms.possible) = (true, DndAction::Copy);
        }
        Some(offer)
    }

    fn has_type(&self, mime_type: &String) -> bool {
        draft_of(&self.source).is_some_and(|draft| draft.mime_types.contains(mime_type))
    }

    /// What a drop would do, if anything.
    fn agreed_action(&self) -> Option<DndAction> {
        let terms = self.terms();
        // An old target's acceptance is only for show.
        let is_taken = terms.is_accepted || terms.is_target_old && !terms.offers.is_empty();
        (is_taken && !terms.action.is_empty()).then_some(terms.action)
    }

    fn negotiate(&self, wish: Option<DndAction>) {
        let mut terms = self.terms();
        let common = terms.possible & actions_of(&self.source);
        let mut ranking = wish.into_iter().chain([terms.preferred]).chain(DndAction::all().iter());
        let action = ranking.find(|&action| common.intersects(action)).unwrap_or(DndAction::None);
        if std::mem::replace(&mut terms.action, action) == action {
            return;
        }
        if self.source.version() >= ACTIONS_SINCE {
            self.source.action(action);
        }
        let offers = terms.offers.iter().filter(|offer| offer.version() >= ACTIONS_SINCE);
        offers.for_each(|offer| offer.action(action));
    }

    fn finish(&self) {
        self.terms().phase = Phase::Over;
        if self.source.version() >= ACTIONS_SINCE {
            self.source.dnd_finished();
        }
    }
}

impl Handle<WlDataOffer, Arc<Deal>> for State {
    fn handle(
        &mut self,
        object: &WlDataOffer,
        request: Request,
        deal: &Arc<Deal>,
        _: &mut Init,
    ) -> Outcome {
        let phase = deal.terms().phase;
        match request {
            _ if phase == Phase::Over => (),
            Request::Receive { mime_type, fd } if deal.has_type(&mime_type) => {
                deal.source.write(mime_type, fd.as_fd())
            }
            Request::Accept { mime_type, .. } => {
                deal.terms().is_accepted = mime_type.is_some();
                if !is_congested(&deal.source) {
                    deal.source.target(mime_type.filter(|it| deal.has_type(it)));
                }
            }
            Request::SetActions { dnd_actions, preferred_action } => {
                let WEnum::Value(possible) = dnd_actions else {
                    return Err(object.violation(Error::InvalidActionMask, "unknown actions"));
                };
                let preferred = preferred_action.into_result().ok();
                let is_one = |it: &DndAction| it.bits().count_ones() <= 1 && possible.contains(*it);
                let Some(preferred) = preferred.filter(is_one) else {
                    return Err(object.violation(Error::InvalidAction, "not one of the actions"));
                };
                let mut terms = deal.terms();
                (terms.possible, terms.preferred) = (possible, preferred);
                let has_asked = phase == Phase::Dropped && terms.action == DndAction::Ask;
                drop(terms);
                if has_asked {
                    let is_offered = actions_of(&deal.source).contains(preferred);
                    object.require(
                        is_offered,
                        Error::InvalidAction,
                        "the source has no such action",
                    )?;
                    deal.negotiate(None);
                }
            }
            Request::Finish => {
                let is_dropped = phase == Phase::Dropped && deal.agreed_action().is_some();
                object.require(
                    is_dropped,
                    Error::InvalidFinish,
                    "nothing has been dropped and accepted",
                )?;
                deal.finish();
            }
            _ => (),
        }
        if !is_congested(&deal.source) {
            self.renegotiate_drag();
        }
        Ok(())
    }

    fn gone(&mut self, object: &WlDataOffer, deal: &Arc<Deal>) {
        let mut terms = deal.terms();
        terms.offers.retain(|offer| offer != object);
        if !terms.offers.is_empty() {
            return;
        }
        terms.is_accepted = false;
        let Terms { phase, is_target_old, .. } = *terms;
        drop(terms);
        match phase {
            Phase::Dropped if is_target_old => deal.finish(),
            Phase::Dropped => abandon(&deal.source),
            Phase::Hovering | Phase::Over => (),
        }
    }
}
