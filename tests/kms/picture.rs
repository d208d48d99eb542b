//! Gamma tables and power, as clients set them.

use std::io::Write;
use std::os::fd::AsFd;

use testkit::kms::Card::Vkms;
use testkit::wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_manager_v1::ZwlrGammaControlManagerV1;
use testkit::wayland_protocols_wlr::gamma_control::v1::client::zwlr_gamma_control_v1::{
    Error, Event, ZwlrGammaControlV1,
};
use testkit::wayland_protocols_wlr::output_power_management::v1::client::zwlr_output_power_manager_v1::ZwlrOutputPowerManagerV1;
use testkit::wayland_protocols_wlr::output_power_management::v1::client::zwlr_output_power_v1::Mode;
use testkit::{Client, Color, Engine, Image, event, wait_until};

use crate::heads::{Cable, VKMS_HEAD, cover};
use crate::planes::{Scene, overlays};
use crate::{scanned_out, sh, start};

fn gamma_control(client: &Client) -> ZwlrGammaControlV1 {
    let manager = client.global::<ZwlrGammaControlManagerV1>();
    manager.get_gamma_control(&client.bind(), client.handle(), ())
}

/// Sets a table with `size` entries that makes every colour yellow.
fn make_yellow(control: &ZwlrGammaControlV1, size: u32) {
    let mut file = tempfile::tempfile().expect("a temporary file");
    let table = [0xff, 0xff, 0].map(|level| vec![level; 2 * size as usize]).concat();
    file.write_all(&table).expect("it is writable");
    control.set_gamma(file.as_fd());
}

#[test]
fn a_gamma_table_is_one_clients_for_as_long_as_it_stays() {
    let compositor = start(Vkms, Engine::Cpu);
    let window = cover(&compositor, VKMS_HEAD, Color::BLUE);
    let wait_for_color = |color| Vkms.wait_for_picture(&Image::solid(640, 480, color));
    wait_for_color(Color::BLUE);
    let client = compositor.client();
    let control = gamma_control(&client);
    let size = event!(client, control, &Event::GammaSize { size } => size);
    make_yellow(&control, size);
    client.roundtrip();
    wait_for_color(Color::YELLOW);
    let latecomer = gamma_control(&window.client);
    event!(window.client, latecomer, Event::Failed);

    sh("chvt 2");
    wait_until("the console", || Vkms.lit_planes().iter().any(|it| it.owner == "[fbcon]"));
    sh("chvt 1");
    wait_until("our picture", || Vkms.lit_planes().iter().any(|it| it.owner == "wayflinger"));
    wait_for_color(Color::YELLOW);

    make_yellow(&control, size - 1);
    client.expect_error("zwlr_gamma_control_v1", Error::InvalidGamma);
    wait_for_color(Color::BLUE);

    let heir = gamma_control(&window.client);
    event!(window.client, heir, Event::GammaSize { .. });
    let _cable = Cable::new(VKMS_HEAD, false);
    event!(window.client, heir, Event::Failed);
}

#[test]
fn a_monitor_is_switched_off_and_comes_back_with_its_planes() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let _child = scene.add(20, 20, &Image::pattern(64, 48));
    scene.window.present();
    let (client, manager) = (&scene.client, scene.client.global::<ZwlrOutputPowerManagerV1>());
    let power = manager.get_output_power(&client.bind(), client.handle(), ());
    for (mode, crtcs, planes) in [(Mode::Off, 0, 0), (Mode::On, 1, 1)] {
        power.set_mode(mode);
        client.roundtrip();
        wait_until("the power to change", || {
            (Vkms.active_crtcs(), overlays().len()) == (crtcs, planes)
        });
    }
    scanned_out(&compositor);
}
