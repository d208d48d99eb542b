//! `zwp_primary_selection_v1`: what was last selected, which the middle button pastes.

use smithay::reexports::wayland_protocols::wp::primary_selection::zv1::server::{
    zwp_primary_selection_device_manager_v1 as manager, zwp_primary_selection_device_v1 as device,
    zwp_primary_selection_offer_v1 as offer, zwp_primary_selection_source_v1 as source,
};
use wayland_server::DisplayHandle;

use super::source::{SourceData, impl_owner, selection_of};
use super::{Access, Kind, handle_offers, impl_device};
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise};

type Manager = manager::ZwpPrimarySelectionDeviceManagerV1;
type Device = device::ZwpPrimarySelectionDeviceV1;
type Source = source::ZwpPrimarySelectionSourceV1;

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Everyone, ());
}

impl_owner!(Source);
impl_device!(Device, offer::ZwpPrimarySelectionOfferV1, _ => selection);
handle_offers!(offer::ZwpPrimarySelectionOfferV1);

impl Handle<Manager> for State {
    fn handle(
        &mut self,
        _: &Manager,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            manager::Request::CreateSource { id } => drop(init.init(id, SourceData::default())),
            manager::Request::GetDevice { id, .. } => {
                self.selections.watch(&init.init(id, ()), Kind::Primary, Access::WhileFocused)?;
            }
            _ => (),
        }
        Ok(())
    }
}

impl Handle<Device> for State {
    fn handle(
        &mut self,
        object: &Device,
        request: device::Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        if let device::Request::SetSelection { source, .. } = request {
            self.selections.set_if_focused(object, Kind::Primary, source.and_then(selection_of));
        }
        Ok(())
    }

    fn gone(&mut self, object: &Device, (): &()) {
        self.selections.forget_device(object);
    }
}

impl Handle<Source, SourceData> for State {
    fn handle(
        &mut self,
        object: &Source,
        request: source::Request,
        data: &SourceData,
        _: &mut Init,
    ) -> Outcome {
        if let source::Request::Offer { mime_type } = request {
            data.lock().add_type(mime_type, object)?;
        }
        Ok(())
    }

    fn gone(&mut self, object: &Source, _: &SourceData) {
        self.selections.forget_source(object);
    }
}
