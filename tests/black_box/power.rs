//! Switching outputs off and on.

use testkit::wayland_client::WEnum;
use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_manager_v1::ZwlrGammaControlManagerV1;
use testkit::wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_v1;
use testkit::wayland_protocols_wlr::output_power_management::v1::client::zwlr_output_power_manager_v1::ZwlrOutputPowerManagerV1;
use testkit::wayland_protocols_wlr::output_power_management::v1::client::zwlr_output_power_v1::{
    Event, Mode, ZwlrOutputPowerV1,
};
use testkit::{Client, Color, event};

use crate::{screen, start};

fn control(client: &Client) -> ZwlrOutputPowerV1 {
    let output: WlOutput = client.bind();
    client.global::<ZwlrOutputPowerManagerV1>().get_output_power(&output, client.handle(), ())
}

fn next_mode(client: &Client, control: &ZwlrOutputPowerV1) -> Mode {
    event!(client, *control, &Event::Mode { mode: WEnum::Value(mode) } => mode)
}

#[test]
fn an_output_that_is_off_shows_no_frames_and_everyone_hears_of_it() {
    let compositor = start();
    let window = compositor.client().map_window("sleeper", 200, 100, Color::RED);
    let (watcher, switcher) = (&window.client, compositor.client());
    let watched = control(watcher);
    assert_eq!(next_mode(watcher, &watched), Mode::On);
    control(&switcher).set_mode(Mode::Off);
    switcher.roundtrip();
    drop(switcher);
    assert_eq!(next_mode(watcher, &watched), Mode::Off);

    let (frame, feedback) = (window.frame(), window.feedback());
    window.fill(200, 100, Color::GREEN);
    frame.wait();
    assert_eq!(feedback.wait(), None);

    watched.set_mode(Mode::On);
    assert_eq!(next_mode(watcher, &watched), Mode::On);
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::GREEN);
    compositor.ctl("output remove HEADLESS-1");
    event!(watcher, watched, Event::Failed);
}

#[test]
fn a_virtual_output_has_no_gamma_table() {
    let compositor = start();
    let client = compositor.client();
    let manager = client.global::<ZwlrGammaControlManagerV1>();
    let gamma = manager.get_gamma_control(&client.bind(), client.handle(), ());
    assert!(matches!(client.take(&gamma)[..], [zwlr_gamma_control_v1::Event::Failed]));
}
