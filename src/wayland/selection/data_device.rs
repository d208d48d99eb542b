//! `wl_data_device`: the clipboard, and the start of a drag.

use smithay::wayland::compositor::{get_role, give_role};
use wayland_server::DisplayHandle;
use wayland_server::protocol::wl_data_device::{self, WlDataDevice};
use wayland_server::protocol::wl_data_device_manager::{self, WlDataDeviceManager};
use wayland_server::protocol::wl_data_offer::{self, WlDataOffer};
use wayland_server::protocol::wl_data_source::{self, WlDataSource};

use super::source::{SourceData, draft_of, impl_owner, selection_of};
use super::{Access, Kind, Ticket, impl_device};
use crate::layers::LayerId;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};

const ICON_ROLE: &str = "dnd_icon";

pub fn offer(display: &DisplayHandle) {
    advertise::<WlDataDeviceManager, _>(display, 3, Audience::Everyone, ());
}

impl_owner!(WlDataSource);
impl_device!(WlDataDevice, WlDataOffer, _ => selection);

impl State {
    /// An icon takes no input, even in the moment between its drop and its leaving the screen.
    pub(in crate::wayland) fn is_drag_icon(&self, layer: LayerId) -> bool {
        let root = self.surfaces.lineage(layer).last().and_then(|root| self.surfaces.get(root));
        root.is_some_and(|root| get_role(&root.object) == Some(ICON_ROLE))
    }
}

impl Handle<WlDataDeviceManager> for State {
    fn handle(
        &mut self,
        _: &WlDataDeviceManager,
        request: wl_data_device_manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            wl_data_device_manager::Request::CreateDataSource { id } => {
                init.init(id, SourceData::default());
            }
            wl_data_device_manager::Request::GetDataDevice { id, .. } => {
                let device = init.init(id, ());
                self.selections.watch(&device, Kind::Clipboard, Access::WhileFocused)?;
                self.selections.data_devices.push(device);
            }
            _ => (),
        }
        Ok(())
    }
}

impl Handle<WlDataDevice> for State {
    fn handle(
        &mut self,
        object: &WlDataDevice,
        request: wl_data_device::Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        match request {
            wl_data_device::Request::SetSelection { source, .. } => {
                if let Some(source) = &source {
                    let is_plain = draft_of(source).is_none_or(|draft| draft.actions.is_none());
                    source.require(
                        is_plain,
                        wl_data_source::Error::InvalidSource,
                        "a source with actions is for a drag",
                    )?;
                }
                let selection = source.and_then(selection_of);
                self.selections.set_if_focused(object, Kind::Clipboard, selection);
            }
            wl_data_device::Request::StartDrag { source, icon, serial, .. } => {
                object.require(
                    icon.as_ref().is_none_or(|icon| give_role(icon, ICON_ROLE).is_ok()),
                    wl_data_device::Error::Role,
                    "the icon has another role",
                )?;
                if let Some(mut draft) = source.as_ref().and_then(draft_of) {
                    draft.is_used = true;
                }
                self.start_data_drag(object, source, icon.as_ref(), serial.into());
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, object: &WlDataDevice, (): &()) {
        self.selections.forget_device(object);
        self.selections.data_devices.retain(|device| device != object);
        if self.selections.drag.as_ref().is_some_and(|drag| drag.origin == *object) {
            self.cancel_data_drag();
        }
    }
}

impl Handle<WlDataSource, SourceData> for State {
    fn handle(
        &mut self,
        object: &WlDataSource,
        request: wl_data_source::Request,
        data: &SourceData,
        _: &mut Init,
    ) -> Outcome {
        match request {
            wl_data_source::Request::Offer { mime_type } => {
                data.lock().add_type(mime_type, object)?
            }
            wl_data_source::Request::SetActions { dnd_actions } => {
                let actions = dnd_actions.into_result().map_err(|error| {
                    object.violation(wl_data_source::Error::InvalidActionMask, error.to_string())
                })?;
                let mut draft = data.lock();
                let is_in_time = draft.actions.replace(actions).is_none() && !draft.is_used;
                object.require(
                    is_in_time,
                    wl_data_source::Error::InvalidSource,
                    "actions are set once, before the source is used",
                )?;
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, object: &WlDataSource, _: &SourceData) {
        self.selections.forget_source(object);
        if self.selections.drag.as_ref().is_some_and(|it| it.source.as_ref() == Some(object)) {
            self.cancel_data_drag();
        }
    }
}

impl Handle<WlDataOffer, Ticket> for State {
    fn handle(
        &mut self,
        object: &WlDataOffer,
        request: wl_data_offer::Request,
        &ticket: &Ticket,
        _: &mut Init,
    ) -> Outcome {
        use wl_data_offer::{Error, Request};
        let refuse = |code| Err(object.violation(code, "the offer is not of a drag"));
        match request {
            Request::Receive { mime_type, fd } => self.selections.paste(ticket, mime_type, fd),
            Request::Finish => return refuse(Error::InvalidFinish),
            Request::SetActions { .. } => return refuse(Error::InvalidOffer),
            _ => (),
        }
        Ok(())
    }
}
