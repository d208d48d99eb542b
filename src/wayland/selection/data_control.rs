//! `ext_data_control_v1` and `zwlr_data_control_v1`, which differ only in their names: clipboard
//! managers read and set both selections without having the keyboard.

use smithay::reexports::wayland_protocols::ext::data_control::v1::server::{
    ext_data_control_device_v1, ext_data_control_manager_v1, ext_data_control_offer_v1,
    ext_data_control_source_v1,
};
use smithay::reexports::wayland_protocols_wlr::data_control::v1::server::{
    zwlr_data_control_device_v1, zwlr_data_control_manager_v1, zwlr_data_control_offer_v1,
    zwlr_data_control_source_v1,
};
use wayland_server::{DisplayHandle, Resource};

use super::source::{SourceData, draft_of, impl_owner, selection_of};
use super::{Access, Kind, handle_offers, impl_device};
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};

pub fn offer(display: &DisplayHandle) {
    use ext_data_control_manager_v1::ExtDataControlManagerV1;
    use zwlr_data_control_manager_v1::ZwlrDataControlManagerV1;
    advertise::<ExtDataControlManagerV1, _>(display, 1, Audience::Privileged, ());
    advertise::<ZwlrDataControlManagerV1, _>(display, 2, Audience::Privileged, ());
}

macro_rules! data_control {
    (
        $manager:ident::$Manager:ident,
        $device:ident::$Device:ident,
        $source:ident::$Source:ident,
        $offer:ident::$Offer:ident,
    ) => {
        impl_owner!($source::$Source);
        impl_device!(
            $device::$Device,
            $offer::$Offer,
            Kind::Clipboard => selection,
            Kind::Primary => primary_selection
        );
        handle_offers!($offer::$Offer);

        impl Handle<$manager::$Manager> for State {
            fn handle(
                &mut self,
                _: &$manager::$Manager,
                request: $manager::Request,
                (): &(),
                init: &mut Init,
            ) -> Outcome {
                match request {
                    $manager::Request::CreateDataSource { id } => {
                        init.init(id, SourceData::default());
                    }
                    $manager::Request::GetDataDevice { id, .. } => {
                        let device = init.init(id, ());
                        self.selections.watch(&device, Kind::Clipboard, Access::Always)?;
                        if device.version() >= $device::EVT_PRIMARY_SELECTION_SINCE {
                            self.selections.watch(&device, Kind::Primary, Access::Always)?;
                        }
                    }
                    _ => (),
                }
                Ok(())
            }
        }

        impl Handle<$device::$Device> for State {
            fn handle(
                &mut self,
                object: &$device::$Device,
                request: $device::Request,
                (): &(),
                _: &mut Init,
            ) -> Outcome {
                let (kind, source) = match request {
                    $device::Request::SetSelection { source } => (Kind::Clipboard, source),
                    $device::Request::SetPrimarySelection { source } => (Kind::Primary, source),
                    _ => return Ok(()),
                };
                let is_fresh = source.as_ref().and_then(draft_of).is_none_or(|it| !it.is_used);
                object.require(is_fresh, $device::Error::UsedSource, "the source has been used")?;
                self.selections.set(kind, source.and_then(selection_of));
                Ok(())
            }

            fn gone(&mut self, object: &$device::$Device, (): &()) {
                self.selections.forget_device(object);
            }
        }

        impl Handle<$source::$Source, SourceData> for State {
            fn handle(
                &mut self,
                object: &$source::$Source,
                request: $source::Request,
                data: &SourceData,
                _: &mut Init,
            ) -> Outcome {
                let $source::Request::Offer { mime_type } = request else { return Ok(()) };
                let mut draft = data.lock();
                draft.add_type(mime_type, object)?;
                object.require(!draft.is_used, $source::Error::InvalidOffer, "the source is in use")
            }

            fn gone(&mut self, object: &$source::$Source, _: &SourceData) {
                self.selections.forget_source(object);
            }
        }
    };
}

data_control!(
    ext_data_control_manager_v1::ExtDataControlManagerV1,
    ext_data_control_device_v1::ExtDataControlDeviceV1,
    ext_data_control_source_v1::ExtDataControlSourceV1,
    ext_data_control_offer_v1::ExtDataControlOfferV1,
);

data_control!(
    zwlr_data_control_manager_v1::ZwlrDataControlManagerV1,
    zwlr_data_control_device_v1::ZwlrDataControlDeviceV1,
    zwlr_data_control_source_v1::ZwlrDataControlSourceV1,
    zwlr_data_control_offer_v1::ZwlrDataControlOfferV1,
);
