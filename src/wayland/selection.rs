//! `wl_data_device`: the clipboard, and drag and drop.

use smithay::input::Seat;
use smithay::wayland::selection::SelectionHandler;
use smithay::wayland::selection::data_device::{
    ClientDndGrabHandler, DataDeviceHandler, DataDeviceState, DataDeviceUserData,
    DataSourceUserData, ServerDndGrabHandler, set_data_device_focus,
};
use wayland_server::protocol::wl_data_device::WlDataDevice;
use wayland_server::protocol::wl_data_device_manager::{Request, WlDataDeviceManager};
use wayland_server::protocol::wl_data_source::WlDataSource;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{
    Dispatch, DisplayHandle, Resource, delegate_dispatch, delegate_global_dispatch,
};

use super::State;
use super::dispatch::{Handle, Init, Outcome};

pub fn offer(display: &DisplayHandle, seat: &Seat<State>) -> DataDeviceState {
    // This makes the seat's selection state, which Smithay's drag takes for granted.
    set_data_device_focus(display, seat, None);
    DataDeviceState::new::<State>(display)
}

impl SelectionHandler for State {
    type SelectionUserData = ();
}

impl DataDeviceHandler for State {
    fn data_device_state(&self) -> &DataDeviceState {
        &self.data_device
    }
}

impl ClientDndGrabHandler for State {
    fn started(&mut self, _: Option<WlDataSource>, icon: Option<WlSurface>, _: Seat<Self>) {
        self.begin_data_drag(icon.as_ref());
    }

    fn dropped(&mut self, _: Option<WlSurface>, _: bool, _: Seat<Self>) {
        self.shell.cursor.set_icon(None);
    }
}

impl ServerDndGrabHandler for State {}

impl Handle<WlDataDeviceManager> for State {
    fn handle(
        &mut self,
        manager: &WlDataDeviceManager,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let (Some(client), display) = (manager.client(), self.display.clone()) else {
            return Ok(());
        };
        let makes_device = matches!(request, Request::GetDataDevice { .. });
        DataDeviceState::request(self, &client, manager, request, &(), &display, init);
        // Smithay offers the selection only as the focus changes, and a device may come later.
        let focus =
            self.seat.handle.get_keyboard().and_then(|keyboard| keyboard.current_focus()?.client());
        if makes_device && focus == Some(client) {
            set_data_device_focus(&display, &self.seat.handle, None);
            set_data_device_focus(&display, &self.seat.handle, focus);
        }
        Ok(())
    }
}

delegate_global_dispatch!(State: [WlDataDeviceManager: ()] => DataDeviceState);
delegate_dispatch!(State: [WlDataDevice: DataDeviceUserData] => DataDeviceState);
delegate_dispatch!(State: [WlDataSource: DataSourceUserData] => DataDeviceState);
