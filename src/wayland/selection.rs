//! `wl_data_device`: the clipboard, and drag and drop.

use smithay::input::Seat;
use smithay::wayland::selection::SelectionHandler;
use smithay::wayland::selection::data_device::{
    ClientDndGrabHandler, DataDeviceHandler, DataDeviceState, ServerDndGrabHandler,
    set_data_device_focus,
};
use wayland_server::DisplayHandle;
use wayland_server::protocol::wl_data_source::WlDataSource;
use wayland_server::protocol::wl_surface::WlSurface;

use super::State;

pub fn offer(display: &DisplayHandle, seat: &Seat<State>) -> DataDeviceState {
    // This makes the seat's selection state, which Smithay's other paths take for granted.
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

smithay::delegate_data_device!(State);
