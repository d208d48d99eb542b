//! Sharing the screen, as xdg-desktop-portal-wlr does it where there is a card.

use testkit::kms::Card::Vkms;
use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::wayland_protocols_wlr::screencopy::v1::client::zwlr_screencopy_frame_v1::Event;
use testkit::wayland_protocols_wlr::screencopy::v1::client::zwlr_screencopy_manager_v1::ZwlrScreencopyManagerV1;
use testkit::{Color, Engine, event};

use crate::dmabuf::Node;
use crate::start;

on_both_engines!(the_screen_is_copied_into_a_dmabuf);

const XRGB: u32 = u32::from_le_bytes(*b"XR24");

fn the_screen_is_copied_into_a_dmabuf(engine: Engine) {
    let compositor = start(Vkms, engine);
    let client = compositor.client();
    let _window = client.map_window("red", 200, 100, Color::RED);
    let manager = client.global::<ZwlrScreencopyManagerV1>();
    let frame = manager.capture_output(0, &client.global::<WlOutput>(), client.handle(), ());
    event!(client, frame, Event::LinuxDmabuf { format: XRGB, width: 640, height: 480 });
    let target = Node::open(Vkms).solid(&client, 640, 480, Color::BLUE);
    frame.copy(&target.wl);
    event!(client, frame, Event::Ready { .. });
    target.read(640, 480).assert_matches(&compositor.screenshot(), 0);
}
