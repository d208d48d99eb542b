//! The client's side of `protocols/wayflinger-surface-control-v1.xml`.

use wayland_client::{self, protocol::*};

use self::interfaces::*;

mod interfaces {
    use wayland_client::backend as wayland_backend;
    use wayland_client::protocol::__interfaces::*;

    wayland_scanner::generate_interfaces!("protocols/wayflinger-surface-control-v1.xml");
}

wayland_scanner::generate_client_code!("protocols/wayflinger-surface-control-v1.xml");
