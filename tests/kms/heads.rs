//! Monitors and cards that come and go.

use testkit::kms::Card::{Virtio, Vkms};
use testkit::wayland_client::protocol::wl_output::{self, WlOutput};
use testkit::{Color, Compositor, Engine, Image, Window, event, wait_until};

use crate::uinput::Device;
use crate::{Holdings, MODE, scanned_out, screendump, sh, start, wait_for_displays, wayflinger};

on_both_engines!(
    a_second_head_comes_and_goes,
    twenty_replugs_leak_nothing,
    a_second_card_shows_copies,
);

/// The monitor of vkms, and the two of the virtio card.
pub const VKMS_HEAD: &str = "Virtual-1";
pub const HEADS: [&str; 2] = ["Virtual-2", "Virtual-3"];

/// Overrides what a connector reports, for as long as this lives.
pub struct Cable(&'static str);

impl Cable {
    pub fn new(connector: &'static str, plugged: bool) -> Self {
        let cable = Self(connector);
        cable.set(plugged);
        cable
    }

    pub fn set(&self, plugged: bool) {
        self.force(if plugged { "on" } else { "off" });
    }

    fn force(&self, status: &str) {
        // The kernel sends no event for a status that it was told.
        let connector = format!("cd -P /sys/class/drm/card?-{}", self.0);
        sh(&format!("{connector}; echo {status} >status; echo change >../uevent"));
    }
}

impl Drop for Cable {
    fn drop(&mut self) {
        self.force("detect");
    }
}

/// A window that fills the output with this name.
pub fn cover(compositor: &Compositor, name: &str, color: Color) -> Window {
    let client = compositor.client();
    let is_it = |output: &WlOutput| {
        event!(client, *output, wl_output::Event::Name { name } => name.clone()) == name
    };
    let output = client.bind_all::<WlOutput>(4).into_iter().find(is_it).expect("such an output");
    let window = client.window(name);
    window.toplevel.set_fullscreen(Some(&output));
    window.commit();
    let (width, height) = window.configure().size;
    window.stage(&client.solid(width, height, color));
    window.present();
    window
}

fn is_all(color: Color) -> impl Fn(&Image) -> bool {
    move |shown| *shown == Image::solid(640, 480, color)
}

fn a_second_head_comes_and_goes(engine: Engine) {
    let compositor = start(Virtio, engine);
    let _first = cover(&compositor, HEADS[0], Color::BLUE);
    let cable = Cable::new(HEADS[1], true);
    wait_for_displays(&compositor, &HEADS);
    let second = cover(&compositor, HEADS[1], Color::GREEN);
    screendump("second-head", 1, is_all(Color::GREEN));
    screendump("first-head", 0, is_all(Color::BLUE));

    cable.set(false);
    wait_for_displays(&compositor, &HEADS[..1]);
    assert_eq!(Virtio.active_crtcs(), 1);
    second.client.roundtrip();
    assert_eq!(second.client.versions_of("wl_output").len(), 1);
}

fn twenty_replugs_leak_nothing(engine: Engine) {
    let compositor = start(Vkms, engine);
    let window = compositor.client().map_window("stays", 100, 80, Color::RED);
    let cable = Cable::new(VKMS_HEAD, true);
    let replug = || {
        cable.set(false);
        wait_until("the display to go dark", || Vkms.active_crtcs() == 0);
        cable.set(true);
        wait_until("the display to light up", || Vkms.active_crtcs() == 1);
        for _ in 0..3 {
            window.stage(&window.client.solid(100, 80, Color::RED));
            window.present();
        }
    };
    replug();
    let before = Holdings::of(&compositor, Vkms);
    (0..20).for_each(|_| replug());
    before.assert_no_more(&compositor, Vkms);
    assert_eq!(scanned_out(&compositor).count(Color::RED), 100 * 80);
}

#[test]
fn wlr_randr_changes_the_mode_and_switches_the_monitor_off_and_on() {
    let compositor = start(Vkms, Engine::Cpu);
    let _window = compositor.client().map_window("stays", 100, 80, Color::RED);
    let randr = |options: &[&str]| {
        compositor.spawn(&[&["wlr-randr", "--output", VKMS_HEAD], options].concat()).finish()
    };
    randr(&["--mode", "800x600"]).success();
    assert_eq!(scanned_out(&compositor).size(), (800, 600));
    randr(&["--custom-mode", "801x600"]).assert_failed("failed");
    randr(&["--off"]).success();
    assert_eq!(Vkms.active_crtcs(), 0);
    randr(&["--on", "--mode", MODE]).success();
    let shown = scanned_out(&compositor);
    assert_eq!((shown.size(), shown.count(Color::RED)), ((640, 480), 100 * 80));
}

#[test]
fn a_monitor_takes_its_mode_from_the_config_that_is_in_force_when_it_comes() {
    let cable = Cable::new(VKMS_HEAD, false);
    let launch = wayflinger(&[Vkms]).engine(Engine::Cpu).args(["--config", "config.toml"]);
    let config = launch.write("config.toml", "");
    let compositor = launch.start();
    std::fs::write(config, format!("outputs = ['{VKMS_HEAD}=800x600']")).unwrap();
    compositor.ctl("reload");
    cable.set(true);
    wait_for_displays(&compositor, &[VKMS_HEAD]);
    assert_eq!(scanned_out(&compositor).size(), (800, 600));
}

#[test]
fn a_closed_lid_disables_the_panel_while_there_is_another_monitor() {
    // No card of the guest's has a built-in panel.
    const PANEL: &str = "eDP-1";
    let (lid, cable) = (Device::lid(), Cable::new(VKMS_HEAD, true));
    let compositor = start(Vkms, Engine::Cpu);
    compositor.ctl(&format!("output add {PANEL}={MODE}"));
    let _window = cover(&compositor, PANEL, Color::RED);
    lid.wait_for(&compositor);
    lid.set_lid(true);
    wait_for_displays(&compositor, &[VKMS_HEAD]);
    Vkms.wait_for_picture(&Image::solid(640, 480, Color::RED));
    compositor.run(&["wlr-randr", "--output", PANEL, "--on"]);
    wait_for_displays(&compositor, &[VKMS_HEAD]);

    cable.set(false);
    wait_for_displays(&compositor, &[PANEL]);
    cable.set(true);
    wait_for_displays(&compositor, &[VKMS_HEAD]);
    lid.set_lid(false);
    wait_for_displays(&compositor, &[VKMS_HEAD, PANEL]);

    for is_closed in [true, false] {
        sh("chvt 2");
        wait_until("the lid to be let go", || !lid.is_open_in(&compositor));
        lid.set_lid(is_closed);
        sh("chvt 1");
        wait_for_displays(&compositor, if is_closed { &[VKMS_HEAD] } else { &[VKMS_HEAD, PANEL] });
    }
}

#[test]
fn it_starts_with_no_monitor_and_waits_for_one() {
    let cable = Cable::new(VKMS_HEAD, false);
    let compositor = start(Vkms, Engine::Cpu);
    wait_for_displays(&compositor, &[]);
    cable.set(true);
    wait_for_displays(&compositor, &[VKMS_HEAD]);
    let _window = cover(&compositor, VKMS_HEAD, Color::RED);
    Vkms.wait_for_picture(&Image::solid(640, 480, Color::RED));
}

fn a_second_card_shows_copies(engine: Engine) {
    let compositor = wayflinger(&[Vkms, Virtio]).engine(engine).start();
    wait_for_displays(&compositor, &[VKMS_HEAD, HEADS[0]]);
    let _first = cover(&compositor, VKMS_HEAD, Color::BLUE);
    let _second = cover(&compositor, HEADS[0], Color::YELLOW);
    Vkms.wait_for_picture(&Image::solid(640, 480, Color::BLUE));
    screendump("second-card", 0, is_all(Color::YELLOW));
}

#[test]
fn a_card_is_pulled_out_and_put_back() {
    let compositor = wayflinger(&[Vkms, Virtio]).engine(Engine::Cpu).start();
    let _window = cover(&compositor, HEADS[0], Color::YELLOW);
    let driver = "/sys/bus/virtio/drivers/virtio_gpu";
    let device = sh(&format!("cd {driver}; printf virtio* | tee unbind"));
    wait_for_displays(&compositor, &[VKMS_HEAD]);
    // The card gets its old number only if nobody holds on to it.
    let maps = format!("/proc/{}", compositor.usage().0);
    wait_until("the card to be let go", || {
        !sh(&format!("cat {maps}/maps; ls -l {maps}/fd || true")).contains(&Virtio.node())
    });
    sh(&format!("printf {device} >{driver}/bind"));
    wait_for_displays(&compositor, &[VKMS_HEAD, HEADS[0]]);
    let _window = cover(&compositor, HEADS[0], Color::CYAN);
    screendump("card-put-back", 0, |shown| shown.count(Color::CYAN) == 640 * 480);
}

#[test]
fn each_head_has_its_own_mode_transform_and_scale() {
    let _cable = Cable::new(HEADS[1], true);
    let spec = format!("{}=800x600:transform=90:scale=2", HEADS[1]);
    let compositor = wayflinger(&[Virtio]).engine(Engine::Cpu).output(&spec).start();
    let window = cover(&compositor, HEADS[1], Color::BLUE);
    assert_eq!(compositor.window_rect(HEADS[1])[2..], [300, 400]);
    window.show(
        &window
            .client
            .buffer(&Image::solid(300, 400, Color::BLUE).with([0, 0, 300, 50], Color::RED)),
    );
    let shown = screendump("turned-head", 1, |shown| shown.count(Color::RED) > 0);
    assert_eq!(shown.size(), (800, 600));
    assert_eq!(
        shown.bounds_of(Color::RED).map(|[.., width, height]| (width / 10, height)),
        Some((9, 600))
    );
    screendump("plain-head", 0, |shown| shown.size() == (640, 480));
}

#[test]
fn a_head_has_its_own_place_and_fractional_scale() {
    let _cable = Cable::new(HEADS[1], true);
    let spec = format!("{}=800x600:scale=1.25:position=100,480", HEADS[1]);
    let compositor = wayflinger(&[Virtio]).engine(Engine::Cpu).output(&spec).start();
    let window = cover(&compositor, HEADS[1], Color::BLUE);
    assert_eq!(compositor.window_rect(HEADS[1]), [100, 480, 640, 480]);
    let picture = Image::pattern(800, 600);
    window.viewport().set_destination(640, 480);
    window.show(&window.client.buffer(&picture));
    screendump("fractional-head", 1, |shown| *shown == picture);
}

#[test]
fn a_monitor_without_variable_refresh_says_so_and_runs_at_its_rate() {
    let launch = wayflinger(&[Vkms]).engine(Engine::Cpu);
    let compositor = launch.output(&format!("{VKMS_HEAD}={MODE}:vrr=on")).start();
    assert!(!cover(&compositor, VKMS_HEAD, Color::BLUE).present().refresh.is_zero());
    assert!(compositor.log().contains("Virtual-1 has no variable refresh"));
}

#[test]
fn a_mode_that_the_monitor_lacks_is_named_and_replaced() {
    let compositor = wayflinger(&[Vkms]).engine(Engine::Cpu).output("123x456").start();
    assert_eq!(compositor.list("displays")[0]["width"], 1024);
    let log = compositor.log();
    assert!(log.contains("runs 1024x768@60") && log.contains(MODE), "{log}");
}

#[test]
fn the_monitor_is_named_by_its_edid() {
    let compositor = start(Virtio, Engine::Cpu);
    let client = compositor.client();
    let output: WlOutput = client.bind();
    let names = event!(client, output, wl_output::Event::Geometry { make, model, .. } => {
        (make.clone(), model.clone())
    });
    assert!(["RHT", "Red Hat, Inc."].contains(&&*names.0), "{names:?}");
    assert_eq!(names.1, "QEMU Monitor");
}
