//! The objects of `wl_seat`. Smithay serves them, but searches a list for each one that goes, so
//! they are counted here.

use rustc_hash::FxHashMap;
use smithay::input::SeatState;
use smithay::wayland::seat::{
    KeyboardUserData, PointerUserData, SeatGlobalData, SeatUserData, TouchUserData,
};
use wayland_server::backend::ClientId;
use wayland_server::protocol::wl_keyboard::WlKeyboard;
use wayland_server::protocol::wl_pointer::{self, WlPointer};
use wayland_server::protocol::wl_seat::{Request, WlSeat};
use wayland_server::protocol::wl_touch::WlTouch;
use wayland_server::{Client, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use crate::wayland::State;
use crate::wayland::client::ClientState;
use crate::wayland::dispatch::Init;
use crate::wayland::quota::{Claim, Quota};

type Smithay = SeatState<State>;

/// One claim for each of a client's objects.
#[derive(Default)]
pub struct Objects(FxHashMap<ClientId, Vec<Claim>>);

impl Objects {
    fn add(&mut self, client: &Client, display: &DisplayHandle) {
        let usage = client.get_data::<ClientState>().map(|client| client.usage.clone());
        match Quota::CoreDevices.claim_from(usage.unwrap_or_default(), 1) {
            Ok(claim) => self.0.entry(client.id()).or_default().push(claim),
            Err(violation) => violation.post(display, client.id()),
        }
    }

    fn remove(&mut self, client: &ClientId) {
        if self.0.get_mut(client).is_some_and(|claims| claims.pop().is_some() && claims.is_empty())
        {
            self.0.remove(client);
        }
    }
}

impl State {
    /// A pointer that is made while its client has the focus must hear of that before any motion.
    fn enter_new_pointer(&self, client: &Client) {
        let handle = &self.seat.pointer.handle;
        if let Some((hit, serial)) = self.seat.pointer.told().zip(handle.last_enter())
            && hit.surface.client().as_ref() == Some(client)
            && let Some(pointer) = handle.client_pointers(client).last()
        {
            pointer.enter(serial.into(), &hit.surface, hit.point.x, hit.point.y);
            if pointer.version() >= wl_pointer::EVT_FRAME_SINCE {
                pointer.frame();
            }
        }
    }
}

impl GlobalDispatch<WlSeat, SeatGlobalData<Self>> for State {
    fn bind(
        state: &mut Self,
        display: &DisplayHandle,
        client: &Client,
        new: New<WlSeat>,
        data: &SeatGlobalData<Self>,
        init: &mut Init,
    ) {
        Smithay::bind(state, display, client, new, data, init);
        state.seat.objects.add(client, display);
    }
}

impl Dispatch<WlSeat, SeatUserData<Self>> for State {
    fn request(
        state: &mut Self,
        client: &Client,
        seat: &WlSeat,
        request: Request,
        data: &SeatUserData<Self>,
        display: &DisplayHandle,
        init: &mut Init,
    ) {
        let makes_device = !matches!(request, Request::Release);
        let makes_pointer = matches!(request, Request::GetPointer { .. });
        Smithay::request(state, client, seat, request, data, display, init);
        if makes_pointer {
            state.enter_new_pointer(client);
        }
        if makes_device {
            state.seat.objects.add(client, display);
        }
    }

    fn destroyed(state: &mut Self, client: ClientId, seat: &WlSeat, data: &SeatUserData<Self>) {
        state.seat.objects.remove(&client);
        Smithay::destroyed(state, client, seat, data);
    }
}

macro_rules! dispatch_devices {
    ($($interface:ty: $data:ty),*) => {$(
        impl Dispatch<$interface, $data> for State {
            fn request(
                state: &mut Self,
                client: &Client,
                device: &$interface,
                request: <$interface as Resource>::Request,
                data: &$data,
                display: &DisplayHandle,
                init: &mut Init,
            ) {
                Smithay::request(state, client, device, request, data, display, init);
            }

            fn destroyed(state: &mut Self, client: ClientId, device: &$interface, data: &$data) {
                state.seat.objects.remove(&client);
                Smithay::destroyed(state, client, device, data);
            }
        }
    )*};
}

dispatch_devices!(WlPointer: PointerUserData<State>, WlKeyboard: KeyboardUserData<State>, WlTouch: TouchUserData<State>);
