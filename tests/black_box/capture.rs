//! wlr-screencopy, and `grim` on top of it.

use testkit::wayland_client::WEnum::Value;
use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::wayland_client::protocol::wl_shm::Format;
use testkit::wayland_protocols_wlr::screencopy::v1::client::zwlr_screencopy_frame_v1::{
    Error, Event, ZwlrScreencopyFrameV1,
};
use testkit::wayland_protocols_wlr::screencopy::v1::client::zwlr_screencopy_manager_v1::ZwlrScreencopyManagerV1;
use testkit::{Buffer, Client, Color, Compositor, Engine, Image, event};

use crate::{start, start_on, wayflinger};

on_both_engines!(grim_sees_what_a_screenshot_sees);

fn grim(compositor: &Compositor, options: &[&str]) -> Image {
    compositor.run(&[&["grim"], options, &["grim.png"]].concat());
    Image::load(&compositor.dir().join("grim.png"))
}

/// A frame of the first output, and a buffer that suits it.
fn capture(client: &Client) -> (ZwlrScreencopyFrameV1, Buffer) {
    let manager = client.global::<ZwlrScreencopyManagerV1>();
    let frame = manager.capture_output(0, &client.global::<WlOutput>(), client.handle(), ());
    let (format, [width, height, stride]) = event!(client, frame,
        &Event::Buffer { format: Value(format), width, height, stride } => {
            (format, [width, height, stride].map(|number| number as i32))
        }
    );
    (frame, client.pool(stride * height).buffer(0, (width, height), stride, format))
}

fn grim_sees_what_a_screenshot_sees(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("pattern");
    window.show(&window.client.buffer(&Image::pattern(200, 100)));
    let screenshot = compositor.screenshot();
    screenshot.assert_shows(100, 100, &Image::pattern(200, 100), 0);
    grim(&compositor, &[]).assert_matches(&screenshot, 0);
    grim(&compositor, &["-g", "90,95 40x30"]).assert_matches(&screenshot.crop([90, 95, 40, 30]), 0);
}

#[test]
fn grim_joins_turned_outputs_upright() {
    let outputs = wayflinger().output("100x120:transform=90");
    let compositor = outputs.output("100x80:transform=flipped-270").start();
    let window = compositor.client().ready_window("wide");
    let pattern = Image::pattern(200, 100);
    window.xdg.set_window_geometry(0, 0, 120, 100);
    window.show(&window.client.buffer(&pattern));
    grim(&compositor, &[]).assert_matches(&pattern, 0);
}

#[test]
fn a_region_is_copied_alone() {
    let compositor = start();
    let client = compositor.client();
    let _window = client.map_window("red", 200, 100, Color::RED);
    let (manager, output) = (client.global::<ZwlrScreencopyManagerV1>(), client.bind());
    let frame = manager.capture_output_region(0, &output, 90, 95, 40, 30, client.handle(), ());
    let format = event!(client, frame,
        &Event::Buffer { format: Value(format), width: 40, height: 30, .. } => format);
    let buffer = client.pool(40 * 30 * 4).buffer(0, (40, 30), 40 * 4, format);
    frame.copy(&buffer);
    event!(client, frame, Event::Ready { .. });
    buffer.read().assert_exactly([10, 5, 30, 25], Color::RED);
}

#[test]
fn a_copy_with_damage_waits_for_a_change() {
    let compositor = start();
    let window = compositor.client().map_window("changing", 200, 100, Color::RED);
    let recorder = compositor.client();
    window.present();
    let (frame, buffer) = capture(&recorder);
    frame.copy_with_damage(&buffer);
    event!(recorder, frame, Event::Ready { .. });

    let (frame, buffer) = capture(&recorder);
    frame.copy_with_damage(&buffer);
    recorder.roundtrip();
    window.fill(200, 100, Color::GREEN);
    event!(recorder, frame, Event::Damage { .. });
    event!(recorder, frame, Event::Ready { .. });
    buffer.read().assert_exactly([100, 100, 200, 100], Color::GREEN);
}

#[test]
fn a_capture_of_an_unplugged_output_fails() {
    let compositor = start();
    let client = compositor.client();
    let (frame, buffer) = capture(&client);
    compositor.ctl("output remove HEADLESS-1");
    frame.copy(&buffer);
    event!(client, frame, Event::Failed);
}

#[test]
fn a_wrong_buffer_or_a_second_copy_is_a_protocol_error() {
    let compositor = start();
    let client = compositor.client();
    capture(&client).0.copy(&client.pool(400).buffer(0, (10, 10), 40, Format::Xrgb8888));
    client.expect_error("zwlr_screencopy_frame_v1", Error::InvalidBuffer);

    let client = compositor.client();
    let (frame, buffer) = capture(&client);
    frame.copy(&buffer);
    frame.copy(&buffer);
    client.expect_error("zwlr_screencopy_frame_v1", Error::AlreadyUsed);
}
