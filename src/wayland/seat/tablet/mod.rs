//! `zwp_tablet_v2`: which tablets, tools and pads there are, and each client's objects for them.

mod pad;
mod pen;

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::wp::tablet::zv2::server::{
    zwp_tablet_manager_v2::{Request, ZwpTabletManagerV2 as Manager},
    zwp_tablet_pad_group_v2::ZwpTabletPadGroupV2,
    zwp_tablet_pad_ring_v2::ZwpTabletPadRingV2,
    zwp_tablet_pad_strip_v2::ZwpTabletPadStripV2,
    zwp_tablet_pad_v2::ZwpTabletPadV2,
    zwp_tablet_seat_v2::ZwpTabletSeatV2,
    zwp_tablet_tool_v2::{Capability, Type, ZwpTabletToolV2},
    zwp_tablet_v2::ZwpTabletV2,
};
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{DisplayHandle, Resource};

use self::pad::PadObjects;
use self::pen::Pen;
use crate::input::tablet::{Axes, DeviceId, PadLayout, TabletDevice, TabletEvent, Tool};
use crate::time::Timestamp;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise, child_of};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, wire};

#[derive(Default)]
pub struct Tablets {
    tablets: Vec<TabletDevice>,
    /// Those that have been near a tablet, with the axes that they have.
    tools: FxHashMap<Tool, Axes>,
    pads: Vec<(TabletDevice, PadLayout)>,
    bindings: Vec<Binding>,
    pen: Option<Pen>,
    pad_focus: Option<WlSurface>,
}

/// A client's tablet seat, and all that was announced through it.
struct Binding {
    seat: ZwpTabletSeatV2,
    tablets: FxHashMap<DeviceId, ZwpTabletV2>,
    tools: FxHashMap<Tool, ZwpTabletToolV2>,
    pads: FxHashMap<DeviceId, PadObjects>,
    _claim: Claim,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Everyone, ());
}

impl State {
    pub(super) fn tablet_event(&mut self, event: TabletEvent, time: Timestamp) {
        match event {
            TabletEvent::Tool(event) => self.tool_event(event, time),
            TabletEvent::Pad(pad, action) => self.seat.tablets.pad_event(pad, action, time),
            TabletEvent::Added(tablet) => self.seat.tablets.add(tablet, time),
            TabletEvent::PadAdded(pad, layout) => self.seat.tablets.add_pad(pad, layout, time),
            TabletEvent::Removed(id) => {
                if self.seat.tablets.pen.as_ref().is_some_and(|pen| pen.tool.tablet == id) {
                    self.withdraw_pen(time);
                }
                self.seat.tablets.remove(id);
            }
        }
    }
}

impl Tablets {
    fn add(&mut self, tablet: TabletDevice, now: Timestamp) {
        if !self.tablets.contains(&tablet) {
            self.bindings.iter_mut().for_each(|binding| binding.add_tablet(&tablet));
            self.tablets.push(tablet);
            self.update_pad_focus(now);
        }
    }

    fn add_tool(&mut self, tool: Tool, axes: Axes) {
        if self.tools.insert(tool, axes).is_none() {
            self.bindings.iter_mut().for_each(|binding| binding.add_tool(tool, &axes));
        }
    }

    fn remove(&mut self, id: DeviceId) {
        self.tablets.retain(|tablet| tablet.id != id);
        self.tools.retain(|tool, _| tool.tablet != id);
        self.pads.retain(|(pad, _)| pad.id != id);
        for binding in &mut self.bindings {
            binding.tools.extract_if(|tool, _| tool.tablet == id).for_each(|(_, it)| it.removed());
            binding.pads.remove(&id).inspect(|objects| objects.pad.removed());
            binding.tablets.remove(&id).inspect(ZwpTabletV2::removed);
        }
    }

    /// The objects for `tool`, and for its tablet, of the client of `surface`.
    fn objects(&self, tool: Tool, surface: &WlSurface) -> Vec<(&ZwpTabletToolV2, &ZwpTabletV2)> {
        let all = self
            .bindings
            .iter()
            .filter_map(|it| it.tools.get(&tool).zip(it.tablets.get(&tool.tablet)));
        all.filter(|(object, _)| object.id().same_client_as(&surface.id())).collect()
    }

    /// A seat's tools and pads work on after it has been destroyed.
    fn forget_dead_bindings(&mut self) {
        self.bindings.retain(|binding| {
            binding.seat.is_alive()
                || binding.tools.values().any(Resource::is_alive)
                || binding.pads.values().any(|objects| objects.pad.is_alive())
        });
    }
}

impl Binding {
    fn add_tablet(&mut self, tablet: &TabletDevice) {
        let Some(object): Option<ZwpTabletV2> = child_of(&self.seat, ()) else { return };
        self.seat.tablet_added(&object);
        object.name(tablet.name.clone());
        let [vendor, product] = tablet.vendor_and_product;
        if vendor != 0 {
            object.id(vendor, product);
        }
        tablet.path.iter().for_each(|path| object.path(path.clone()));
        object.done();
        self.tablets.insert(tablet.id, object);
    }

    fn add_tool(&mut self, tool: Tool, axes: &Axes) {
        let Some(object): Option<ZwpTabletToolV2> = child_of(&self.seat, ()) else { return };
        self.seat.tool_added(&object);
        object._type(Type::try_from(tool.kind as u32).unwrap_or(Type::Pen));
        if tool.serial != 0 {
            let [high, low] = wire::halves(tool.serial);
            object.hardware_serial(high, low);
        }
        if tool.wacom_id != 0 {
            let [high, low] = wire::halves(tool.wacom_id);
            object.hardware_id_wacom(high, low);
        }
        let capabilities = [
            axes.tilt_degrees.and(Some(Capability::Tilt)),
            axes.pressure.and(Some(Capability::Pressure)),
            axes.distance.and(Some(Capability::Distance)),
            axes.rotation_degrees.and(Some(Capability::Rotation)),
            axes.slider.and(Some(Capability::Slider)),
            axes.wheel.and(Some(Capability::Wheel)),
        ];
        capabilities.into_iter().flatten().for_each(|capability| object.capability(capability));
        object.done();
        self.tools.insert(tool, object);
    }
}

impl Handle<Manager> for State {
    fn handle(&mut self, object: &Manager, request: Request, (): &(), init: &mut Init) -> Outcome {
        let Request::GetTabletSeat { tablet_seat, .. } = request else { return Ok(()) };
        let mut binding = Binding {
            seat: init.init(tablet_seat, ()),
            tablets: FxHashMap::default(),
            tools: FxHashMap::default(),
            pads: FxHashMap::default(),
            _claim: Quota::Devices.claim(object)?,
        };
        let all = &mut self.seat.tablets;
        all.tablets.iter().for_each(|tablet| binding.add_tablet(tablet));
        all.tools.iter().for_each(|(&tool, axes)| binding.add_tool(tool, axes));
        all.pads.iter().for_each(|(pad, layout)| binding.add_pad(pad, layout));
        all.bindings.push(binding);
        all.update_pad_focus(self.clock.now());
        Ok(())
    }
}

impl Handle<ZwpTabletSeatV2> for State {
    fn gone(&mut self, _: &ZwpTabletSeatV2, (): &()) {
        self.seat.tablets.forget_dead_bindings();
    }
}

impl Handle<ZwpTabletPadV2> for State {
    fn gone(&mut self, _: &ZwpTabletPadV2, (): &()) {
        self.seat.tablets.forget_dead_bindings();
    }
}

// Their only requests, but for `destroy`, give labels for a help screen that we do not have.
impl Handle<ZwpTabletV2> for State {}
impl Handle<ZwpTabletPadGroupV2> for State {}
impl Handle<ZwpTabletPadRingV2> for State {}
impl Handle<ZwpTabletPadStripV2> for State {}
