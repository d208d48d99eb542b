//! Lets WLCS, the Wayland conformance suite, start and drive Wayflinger. `cargo xtask wlcs` runs it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::thread::JoinHandle;

use wayflinger::geometry::{Point, PointF, StackSpace};
use wayflinger::harness::Harness;
use wayland_server::Client;
use wayland_sys::client::{wayland_client_handle, wl_display, wl_proxy};
use wayland_sys::common::{wl_fixed_t, wl_fixed_to_double};
use wayland_sys::ffi_dispatch;
use wlcs::ffi_display_server_api::{
    WlcsExtensionDescriptor, WlcsIntegrationDescriptor, WlcsServerIntegration,
};
use wlcs::ffi_wrappers::wlcs_server;
use wlcs::{Wlcs, extension_list, wlcs_server_integration};

/// The suite places windows up to about 1,000 pixels from the corner.
const OUTPUT: &str = "1280x1024@60";

static EXTENSIONS: &[WlcsExtensionDescriptor] = extension_list!(
    ("wl_compositor", 6),
    ("wl_subcompositor", 1),
    ("wl_shm", 2),
    ("wl_data_device_manager", 3),
    ("wl_seat", 9),
    ("wl_output", 4),
    ("xdg_wm_base", 6),
    ("zwlr_foreign_toplevel_manager_v1", 3),
    ("zwlr_layer_shell_v1", 5),
    ("zwlr_virtual_pointer_manager_v1", 2),
    ("zwp_input_method_manager_v2", 1),
    ("zwp_pointer_constraints_v1", 1),
    ("zwp_primary_selection_device_manager_v1", 1),
    ("zwp_relative_pointer_manager_v1", 1),
    ("zwp_text_input_manager_v3", 1),
    ("zxdg_output_manager_v1", 3),
);

static DESCRIPTOR: WlcsIntegrationDescriptor = WlcsIntegrationDescriptor {
    version: 1,
    num_extensions: EXTENSIONS.len(),
    supported_extensions: EXTENSIONS.as_ptr(),
};

wlcs_server_integration!(Server);

#[derive(Default)]
struct Server {
    running: Option<(Harness, JoinHandle<anyhow::Result<()>>)>,
    /// By the descriptor of their own end.
    clients: RefCell<HashMap<RawFd, Client>>,
    fingers: u32,
}

struct Device {
    harness: Harness,
    slot: u32,
}

impl Server {
    fn harness(&self) -> &Harness {
        &self.running.as_ref().expect("the suite starts the server first").0
    }
}

impl Wlcs for Server {
    type Pointer = Device;
    type Touch = Device;

    fn new() -> Self {
        Self::default()
    }

    fn start(&mut self) {
        self.running = Some(Harness::start(OUTPUT).expect("the compositor starts"));
    }

    fn stop(&mut self) {
        if let Some((harness, thread)) = self.running.take() {
            // A compositor that has died must fail the run, and the suite swallows panics.
            if let Err(_) | Ok(Err(_)) =
                harness.quit().map_err(drop).and_then(|()| thread.join().map_err(drop))
            {
                std::process::abort();
            }
        }
    }

    fn create_client_socket(&self) -> io::Result<OwnedFd> {
        let (client, socket) = self.harness().connect().map_err(io::Error::other)?;
        self.clients.borrow_mut().insert(socket.as_raw_fd(), client);
        Ok(socket.into())
    }

    fn position_window_absolute(
        &self,
        display: *mut wl_display,
        surface: *mut wl_proxy,
        x: i32,
        y: i32,
    ) {
        // SAFETY: the suite passes a live connection and a live object of it.
        let (socket, surface) = unsafe {
            (
                ffi_dispatch!(wayland_client_handle(), wl_display_get_fd, display),
                ffi_dispatch!(wayland_client_handle(), wl_proxy_get_id, surface),
            )
        };
        let client = self.clients.borrow()[&socket].clone();
        self.harness().move_window(client, surface, Point::new(x, y)).expect("the compositor runs");
    }

    fn create_pointer(&mut self) -> Option<Device> {
        Some(Device { harness: self.harness().clone(), slot: 0 })
    }

    fn create_touch(&mut self) -> Option<Device> {
        self.fingers += 1;
        Some(Device { harness: self.harness().clone(), slot: self.fingers })
    }

    fn get_descriptor(&self) -> &WlcsIntegrationDescriptor {
        &DESCRIPTOR
    }
}

fn from_fixed(x: wl_fixed_t, y: wl_fixed_t) -> PointF<StackSpace> {
    PointF::new(wl_fixed_to_double(x), wl_fixed_to_double(y))
}

impl wlcs::Pointer for Device {
    fn move_absolute(&mut self, x: wl_fixed_t, y: wl_fixed_t) {
        self.harness.move_pointer(from_fixed(x, y), true).expect("the compositor runs");
    }

    fn move_relative(&mut self, x: wl_fixed_t, y: wl_fixed_t) {
        self.harness.move_pointer(from_fixed(x, y), false).expect("the compositor runs");
    }

    fn button_up(&mut self, button: i32) {
        self.harness.button(button as u32, false).expect("the compositor runs");
    }

    fn button_down(&mut self, button: i32) {
        self.harness.button(button as u32, true).expect("the compositor runs");
    }
}

/// Whatever their type says, the suite gives touches in whole pixels.
impl wlcs::Touch for Device {
    fn touch_down(&mut self, x: wl_fixed_t, y: wl_fixed_t) {
        self.harness
            .touch(self.slot, Point::new(x, y).to_f64(), true)
            .expect("the compositor runs");
    }

    fn touch_move(&mut self, x: wl_fixed_t, y: wl_fixed_t) {
        self.harness
            .touch(self.slot, Point::new(x, y).to_f64(), false)
            .expect("the compositor runs");
    }

    fn touch_up(&mut self) {
        self.harness.lift(self.slot).expect("the compositor runs");
    }
}
