//! Mesa's `wl_drm`, and the Xwayland that looks for it.

use std::os::fd::AsFd;

use smithay::backend::allocator::Fourcc;
use testkit::kms::Card::{Virtio, Vkms};
use testkit::{Client, Color, Engine, Image, event};

use self::protocol::wl_drm::{Error, Event, WlDrm};
use crate::dmabuf::Node;
use crate::{start, wayflinger};

mod protocol {
    use testkit::wayland_client::{self, protocol::*};

    use self::interfaces::*;

    mod interfaces {
        use testkit::wayland_client::backend as wayland_backend;
        use testkit::wayland_client::protocol::__interfaces::*;

        wayland_scanner::generate_interfaces!("src/wayland/dmabuf/wl_drm.xml");
    }

    wayland_scanner::generate_client_code!("src/wayland/dmabuf/wl_drm.xml");
}

const XRGB: u32 = Fourcc::Xrgb8888 as u32;

#[test]
fn it_names_the_render_node_and_takes_buffers_that_fit_their_files() {
    let compositor = start(Virtio, Engine::Cpu);
    let client = compositor.client();
    let drm = client.global::<WlDrm>();
    let node = event!(client, drm, Event::Device { name } => name.clone());
    assert!(node.starts_with("/dev/dri/renderD"), "{node}");
    event!(client, drm, Event::Format { format: XRGB });
    event!(client, drm, Event::Capabilities { value: 1 });
    drm.authenticate(7);
    event!(client, drm, Event::Authenticated);

    let memory = Node::open(Vkms).buffer(&client, &Image::solid(32, 32, Color::RED)).memory;
    let create = |client: &Client, height, format, stride| {
        let (drm, file) = (client.global::<WlDrm>(), memory.as_fd());
        drm.create_prime_buffer(
            file,
            32,
            height,
            format,
            0,
            stride,
            0,
            0,
            0,
            0,
            client.handle(),
            (),
        )
    };
    for (height, format, stride, error) in [
        (32, 7, 128, Error::InvalidFormat),
        (999, XRGB, 128, Error::InvalidName),
        (-1, XRGB, 128, Error::InvalidName),
        (32, XRGB, 0, Error::InvalidName),
    ] {
        let client = compositor.client();
        create(&client, height, format, stride);
        client.expect_error("wl_drm", error);
    }
    let window = client.ready_window("prime");
    for (stride, red) in [(4, 0), (128, 32 * 32)] {
        window.stage_any(&create(&client, 32, XRGB, stride));
        window.present();
        assert_eq!(compositor.screenshot().count(Color::RED), red);
    }
}

#[test]
fn a_card_without_a_render_node_is_not_named() {
    assert_eq!(start(Vkms, Engine::Cpu).client().versions_of("wl_drm"), [0; 0]);
}

#[test]
fn xwayland_draws_in_software_where_the_named_card_has_no_3d() {
    let xterm = ["--", "xterm", "-bg", "#0000ff", "-geometry", "20x5", "-e", "sleep", "infinity"];
    let compositor = wayflinger(&[Virtio]).engine(Engine::Cpu).args(xterm).start();
    compositor.wait_for_screen("xterm", |shown| shown.count(Color::BLUE) > 1000);
}
