//! The compositor's side of `protocols/wayflinger-surface-control-v1.xml`.

use wayland_server::{self, protocol::*};

use self::interfaces::*;

mod interfaces {
    use wayland_server::backend as wayland_backend;
    use wayland_server::protocol::__interfaces::*;

    wayland_scanner::generate_interfaces!("protocols/wayflinger-surface-control-v1.xml");
}

wayland_scanner::generate_server_code!("protocols/wayflinger-surface-control-v1.xml");
