//! A tablet's buttons, rings and strips. They go to the surface that has the keyboard.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::wp::tablet::zv2::server::{
    zwp_tablet_pad_group_v2::ZwpTabletPadGroupV2 as Group,
    zwp_tablet_pad_ring_v2::ZwpTabletPadRingV2 as Ring,
    zwp_tablet_pad_strip_v2::ZwpTabletPadStripV2 as Strip,
    zwp_tablet_pad_v2::{ButtonState, ZwpTabletPadV2 as Pad},
};
use smithay::utils::SERIAL_COUNTER;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use super::pen::to_u16_range;
use super::{Binding, Tablets};
use crate::input::tablet::{DeviceId, PadAction, PadLayout, TabletDevice};
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::child_of;
use crate::wayland::wire;

pub struct PadObjects {
    pub pad: Pad,
    groups: Vec<Group>,
    rings: FxHashMap<u32, Ring>,
    strips: FxHashMap<u32, Strip>,
    entered: Option<WlSurface>,
}

impl Tablets {
    pub fn set_pad_focus(&mut self, focus: Option<WlSurface>, now: Timestamp) {
        self.pad_focus = focus;
        self.update_pad_focus(now);
    }

    pub(super) fn add_pad(&mut self, pad: TabletDevice, layout: PadLayout, now: Timestamp) {
        self.bindings.iter_mut().for_each(|binding| binding.add_pad(&pad, &layout));
        self.pads.push((pad, layout));
        self.update_pad_focus(now);
    }

    pub(super) fn update_pad_focus(&mut self, now: Timestamp) {
        for (pad, layout) in &self.pads {
            // A pad that is a product of its own goes with any tablet.
            let is_its = |it: &&TabletDevice| it.vendor_and_product == pad.vendor_and_product;
            let Some(tablet) = self.tablets.iter().find(is_its).or(self.tablets.first()) else {
                continue;
            };
            for Binding { pads, tablets, .. } in &mut self.bindings {
                let Some((objects, tablet)) = pads.get_mut(&pad.id).zip(tablets.get(&tablet.id))
                else {
                    continue;
                };
                let focus =
                    self.pad_focus.clone().filter(|it| it.id().same_client_as(&objects.pad.id()));
                if objects.entered == focus {
                    continue;
                }
                let serial = SERIAL_COUNTER.next_serial().into();
                if let Some(old) = std::mem::replace(&mut objects.entered, focus) {
                    objects.pad.leave(serial, &old);
                }
                if let Some(new) = &objects.entered {
                    objects.pad.enter(serial, tablet, new);
                    objects.tell_modes(layout, now);
                }
            }
        }
    }

    pub(super) fn pad_event(&mut self, id: DeviceId, action: PadAction, time: Timestamp) {
        let Some((_, layout)) = self.pads.iter_mut().find(|(pad, _)| pad.id == id) else { return };
        let mut has_new_mode = false;
        if let PadAction::Button { number, mode, .. } = action
            && let Some(group) = layout.groups.iter_mut().find(|it| it.buttons.contains(&number))
        {
            has_new_mode = std::mem::replace(&mut group.mode, mode) != mode;
        }
        let all = self.bindings.iter().filter_map(|binding| binding.pads.get(&id));
        for objects in all.filter(|it| it.entered.is_some() && !is_congested(&it.pad)) {
            if has_new_mode {
                objects.tell_modes(layout, time);
            }
            objects.tell(action, wire::milliseconds(time));
        }
    }
}

impl Binding {
    pub(super) fn add_pad(&mut self, device: &TabletDevice, layout: &PadLayout) {
        let Some(pad): Option<Pad> = child_of(&self.seat, ()) else { return };
        self.seat.pad_added(&pad);
        device.path.iter().for_each(|path| pad.path(path.clone()));
        if layout.buttons > 0 {
            pad.buttons(layout.buttons);
        }
        let (mut groups, mut rings, mut strips) =
            (Vec::new(), FxHashMap::default(), FxHashMap::default());
        for controls in &layout.groups {
            let Some(group): Option<Group> = child_of(&pad, ()) else { return };
            pad.group(&group);
            group.buttons(controls.buttons.iter().flat_map(|it| it.to_ne_bytes()).collect());
            for &number in &controls.rings {
                rings.extend(
                    child_of(&group, ()).inspect(|it| group.ring(it)).map(|it| (number, it)),
                );
            }
            for &number in &controls.strips {
                strips.extend(
                    child_of(&group, ()).inspect(|it| group.strip(it)).map(|it| (number, it)),
                );
            }
            if controls.modes > 1 {
                group.modes(controls.modes);
            }
            group.done();
            groups.push(group);
        }
        pad.done();
        self.pads.insert(device.id, PadObjects { pad, groups, rings, strips, entered: None });
    }
}

impl PadObjects {
    fn tell_modes(&self, layout: &PadLayout, time: Timestamp) {
        for (group, controls) in self.groups.iter().zip(&layout.groups) {
            let serial = SERIAL_COUNTER.next_serial().into();
            group.mode_switch(wire::milliseconds(time), serial, controls.mode);
        }
    }

    fn tell(&self, action: PadAction, time_ms: u32) {
        match action {
            PadAction::Button { number, pressed, .. } => {
                let state = if pressed { ButtonState::Pressed } else { ButtonState::Released };
                self.pad.button(time_ms, number, state);
            }
            PadAction::Ring { number, degrees } => {
                let Some(ring) = self.rings.get(&number) else { return };
                degrees.map_or_else(|| ring.stop(), |degrees| ring.angle(degrees));
                ring.frame(time_ms);
            }
            PadAction::Strip { number, position } => {
                let Some(strip) = self.strips.get(&number) else { return };
                position.map_or_else(|| strip.stop(), |it| strip.position(to_u16_range(it) as u32));
                strip.frame(time_ms);
            }
        }
    }
}
