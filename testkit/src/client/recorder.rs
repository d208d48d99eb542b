//! The one event handler, which serves every interface by keeping what it is given.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::sync::Arc;

use wayland_client::backend::{ObjectData, ObjectId};
use wayland_client::protocol::{wl_buffer, wl_data_offer, wl_registry};
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle};
use wayland_protocols::ext::data_control::v1::client::ext_data_control_offer_v1;
use wayland_protocols::ext::foreign_toplevel_list::v1::client::ext_foreign_toplevel_handle_v1;
use wayland_protocols::ext::workspace::v1::client::{
    ext_workspace_group_handle_v1, ext_workspace_handle_v1,
};
use wayland_protocols::wp::primary_selection::zv1::client::zwp_primary_selection_offer_v1;
use wayland_protocols::wp::tablet::zv2::client::{
    zwp_tablet_pad_group_v2, zwp_tablet_pad_ring_v2, zwp_tablet_pad_v2, zwp_tablet_tool_v2,
    zwp_tablet_v2,
};
use wayland_protocols::xdg::shell::client::xdg_wm_base;
use wayland_protocols_wlr::data_control::v1::client::zwlr_data_control_offer_v1;
use wayland_protocols_wlr::foreign_toplevel::v1::client::zwlr_foreign_toplevel_handle_v1;
use wayland_protocols_wlr::output_management::v1::client::{
    zwlr_output_head_v1, zwlr_output_mode_v1,
};

/// Any Wayland object.
pub trait Object: Proxy<Event: Debug + 'static> + 'static {}

impl<I: Proxy<Event: Debug + 'static> + 'static> Object for I {}

/// The events that a [`Client`](super::Client) has received and not yet been asked for.
#[derive(Default)]
pub struct Recorder {
    /// For each object, a `Vec` of its interface's events.
    events: HashMap<ObjectId, Box<dyn Any>>,
    /// Each global's interface and version, by its name.
    pub(super) globals: BTreeMap<u32, (String, u32)>,
}

impl Recorder {
    /// The name and version of each global of `interface`.
    pub(super) fn globals(&self, interface: &str) -> impl Iterator<Item = (u32, u32)> {
        let found = self.globals.iter().filter(move |(_, global)| global.0 == interface);
        found.map(|(&name, global)| (name, global.1))
    }

    pub(super) fn events<I: Object>(&self, object: &I) -> &[I::Event] {
        let events = self.events.get(&object.id());
        events.and_then(|events| events.downcast_ref::<Vec<_>>()).map_or(&[], Vec::as_slice)
    }

    pub(super) fn take<I: Object>(&mut self, object: &I) -> Vec<I::Event> {
        let events = self.events.remove(&object.id());
        events.and_then(|events| events.downcast().ok()).map_or(Vec::new(), |events| *events)
    }

    /// Removes the first event that `pick` accepts.
    pub(super) fn pick<I: Object, T>(
        &mut self,
        object: &I,
        pick: impl FnMut(&I::Event) -> Option<T>,
    ) -> Option<T> {
        let mut picks = self.events(object).iter().map(pick).enumerate();
        let (index, picked) = picks.find_map(|(index, picked)| Some((index, picked?)))?;
        drop(picks);
        self.events_mut(object).remove(index);
        Some(picked)
    }

    fn events_mut<I: Object>(&mut self, object: &I) -> &mut Vec<I::Event> {
        let events = self.events.entry(object.id());
        let events = events.or_insert_with(|| Box::new(Vec::<I::Event>::new()));
        events.downcast_mut().expect("an object has one interface")
    }

    /// Does what every client must, whatever the test is about.
    fn react(&mut self, object: &dyn Any, event: &dyn Any) {
        match event.downcast_ref() {
            Some(wl_registry::Event::Global { name, interface, version }) => {
                self.globals.insert(*name, (interface.clone(), *version));
            }
            Some(wl_registry::Event::GlobalRemove { name }) => drop(self.globals.remove(name)),
            _ => {}
        }
        if let Some(base) = object.downcast_ref::<xdg_wm_base::XdgWmBase>()
            && let Some(xdg_wm_base::Event::Ping { serial }) = event.downcast_ref()
        {
            base.pong(*serial);
        }
    }
}

impl<I: Object> Dispatch<I, ()> for Recorder {
    fn event(
        recorder: &mut Self,
        object: &I,
        event: I::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        recorder.react(object, &event);
        recorder.events_mut(object).push(event);
    }

    fn event_created_child(opcode: u16, handle: &QueueHandle<Self>) -> Arc<dyn ObjectData> {
        let child = I::interface().events[usize::from(opcode)].child_interface;
        let child = child.expect("the event makes an object").name;
        macro_rules! one_of {
            ($($interface:ty,)*) => {$(
                if child == <$interface>::interface().name {
                    return handle.make_data::<$interface, ()>(());
                }
            )*};
        }
        one_of! {
            ext_data_control_offer_v1::ExtDataControlOfferV1,
            ext_foreign_toplevel_handle_v1::ExtForeignToplevelHandleV1,
            ext_workspace_group_handle_v1::ExtWorkspaceGroupHandleV1,
            ext_workspace_handle_v1::ExtWorkspaceHandleV1,
            wl_buffer::WlBuffer,
            wl_data_offer::WlDataOffer,
            zwlr_data_control_offer_v1::ZwlrDataControlOfferV1,
            zwlr_foreign_toplevel_handle_v1::ZwlrForeignToplevelHandleV1,
            zwlr_output_head_v1::ZwlrOutputHeadV1,
            zwlr_output_mode_v1::ZwlrOutputModeV1,
            zwp_primary_selection_offer_v1::ZwpPrimarySelectionOfferV1,
            zwp_tablet_pad_group_v2::ZwpTabletPadGroupV2,
            zwp_tablet_pad_ring_v2::ZwpTabletPadRingV2,
            zwp_tablet_pad_v2::ZwpTabletPadV2,
            zwp_tablet_tool_v2::ZwpTabletToolV2,
            zwp_tablet_v2::ZwpTabletV2,
        }
        panic!("an event made a {child}: add that interface to the list in {}", file!());
    }
}
