//! The nested back end, in a window on Xvfb and on a headless Wayflinger.

use std::fs;
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;
use testkit::wayland_client::protocol::wl_pointer::Axis;
use testkit::wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::Kind;
use testkit::{
    BTN_LEFT, BTN_RIGHT, Color, Compositor, Engine, Image, Input, Launch, Process, Seat, Signal,
    Window, wait_for, wait_until,
};

use crate::{BINARY, wayflinger};

const KEY_A: u32 = 30;
const KEY_LEFTSHIFT: u32 = 42;

on_both_engines!(pixels_reach_an_x11_host, pixels_reach_a_wayland_host);

/// An X server with no window manager, so a window lies at 0, 0.
struct Xvfb {
    display: String,
    _server: Process,
    dir: TempDir,
}

impl Xvfb {
    fn start() -> Self {
        let dir = tempfile::tempdir().expect("a temporary directory");
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-screen", "0", "640x480x24", "-nolisten", "tcp"]);
        let server = Process::spawn(command.args(["-noreset", "-fbdir"]).arg(dir.path()));
        let display =
            wait_for("Xvfb", || server.stdout().strip_suffix('\n').map(|n| format!(":{n}")));
        Self { display, _server: server, dir }
    }

    fn guest(&self) -> Launch {
        guest().env("DISPLAY", &self.display).env("WINIT_X11_SCALE_FACTOR", "1")
    }

    /// Runs xdotool, with the guest's window as `%1`.
    fn xdotool(&self, line: &str) {
        let mut command = Command::new("xdotool");
        command.env("DISPLAY", &self.display);
        command.args(["search", "--sync", "--onlyvisible", "--class", "wayflinger"]);
        Process::spawn(command.args(line.split(' '))).finish().success();
    }

    /// Reads the frame buffer, which is a file in XWD format.
    fn screen(&self) -> Image {
        let file = fs::read(self.dir.path().join("Xvfb_screen0")).expect("Xvfb has a screen");
        let word = |at: usize| file[at..at + 4].try_into().expect("four bytes");
        let field = |index: usize| u32::from_be_bytes(word(index * 4)) as usize;
        let (start, stride) = (field(0) + field(19) * 12, field(12));
        Image::from_fn(field(4) as i32, field(5) as i32, |x, y| {
            Color(
                0xff00_0000
                    | u32::from_le_bytes(word(start + y as usize * stride + x as usize * 4)),
            )
        })
    }
}

/// In its 400x300 window, a new 200x100 window is at 100, 100.
fn guest() -> Launch {
    Launch::wayflinger_on(BINARY, "winit").output("400x300")
}

/// A headless host with a guest in it, and where on the host the guest's 0, 0 is.
fn nest(scale: i32, engine: Engine) -> (Compositor, Compositor, (i32, i32)) {
    let host = wayflinger().output(&format!("800x600:scale={scale}")).start();
    let guest = guest().engine(engine).env("WAYLAND_DISPLAY", host.socket()).start();
    // winit draws a frame, which is as wide below as at the sides.
    let [left, top, width, height] = host.window_rect("wayflinger");
    let border = (width - 400 / scale) / 2;
    (host, guest, (left + border, top + height - border - 300 / scale))
}

fn wait_for_size(guest: &Compositor, width: i32, height: i32) {
    wait_until(&format!("a display of {width}x{height}"), || {
        let display = &guest.list("displays")[0];
        display["name"] == "WINIT-1" && display["width"] == width && display["height"] == height
    });
}

/// Shows a picture in the guest and then changes it bit by bit, which tries the host's buffers of
/// every age. `on_host` gives the part of the host's screen where that window should be.
fn assert_pixels_arrive(guest: &Compositor, on_host: impl Fn() -> Image) {
    let client = guest.client();
    let window = client.map_window("picture", 200, 100, Color::RED);
    let mut picture = Image::pattern(200, 100);
    window.show(&client.buffer(&picture));
    for left in [10, 50, 90, 130] {
        wait_until("the host to show the picture", || on_host() == picture);
        picture = picture.with([left, 20, 30, 30], Color::GREEN);
        let buffer = client.buffer(&picture);
        window.attach(Some(&buffer), 0, 0);
        window.damage_buffer(left, 20, 30, 30);
        window.present();
    }
}

fn pixels_reach_an_x11_host(engine: Engine) {
    let host = Xvfb::start();
    let guest = host.guest().engine(engine).start();
    wait_for_size(&guest, 400, 300);
    // Keeps the guest's cursor off the picture.
    host.xdotool("mousemove 5 5");
    assert_pixels_arrive(&guest, || host.screen().crop([100, 100, 200, 100]));
}

fn pixels_reach_a_wayland_host(engine: Engine) {
    let (host, guest, (x, y)) = nest(1, engine);
    wait_for_size(&guest, 400, 300);
    host.ctl(&format!("input move {} {}", x + 5, y + 5));
    assert_pixels_arrive(&guest, || host.screenshot().crop([x + 100, y + 100, 200, 100]));
}

/// A focused window in the guest that listens for input.
fn listener(guest: &Compositor) -> (Seat, Window) {
    let client = guest.client();
    let (seat, window) = (client.seat(), client.map_window("listener", 200, 100, Color::RED));
    seat.expect(Input::Focus(window.wl.clone()));
    (seat, window)
}

#[test]
fn an_x11_hosts_input_reaches_the_client() {
    let host = Xvfb::start();
    let guest = host.guest().start();
    host.xdotool("windowfocus --sync %1 mousemove 5 5");
    let (seat, window) = listener(&guest);
    host.xdotool("mousemove 125 150");
    seat.expect(Input::Enter(window.wl.clone(), 25.0, 50.0));
    // With a window given, xdotool would send events that toolkits ignore.
    host.xdotool("click --window 0 3 click --window 0 5 key --window 0 a");
    seat.expect(Input::Press(BTN_RIGHT));
    seat.expect(Input::Release(BTN_RIGHT));
    seat.expect(Input::Scroll(Axis::VerticalScroll, 15.0));
    seat.expect(Input::KeyDown(KEY_A));
    seat.expect(Input::KeyUp(KEY_A));
}

#[test]
fn a_key_is_let_go_when_the_window_loses_focus() {
    let host = Xvfb::start();
    let guest = host.guest().start();
    host.xdotool("windowfocus --sync %1");
    let (seat, _window) = listener(&guest);
    host.xdotool("keydown --window 0 shift");
    seat.expect(Input::KeyDown(KEY_LEFTSHIFT));
    host.xdotool("windowunmap %1");
    seat.expect(Input::KeyUp(KEY_LEFTSHIFT));
}

#[test]
fn a_wayland_hosts_input_reaches_the_client() {
    let (host, guest, (x, y)) = nest(1, Engine::Cpu);
    let (seat, window) = listener(&guest);
    host.ctl(&format!("input move {} {}", x + 125, y + 150));
    seat.expect(Input::Enter(window.wl.clone(), 25.0, 50.0));
    host.ctl("input click");
    seat.expect(Input::Press(BTN_LEFT));
    seat.expect(Input::Release(BTN_LEFT));
    host.ctl("input key a");
    seat.expect(Input::KeyDown(KEY_A));
    seat.expect(Input::KeyUp(KEY_A));
    host.ctl(&format!("input touch {} {}", x + 150, y + 150));
    seat.expect(Input::TouchDown(window.wl.clone(), 50.0, 50.0));
    seat.expect(Input::TouchUp);
}

#[test]
fn the_display_follows_the_windows_size() {
    let host = Xvfb::start();
    let guest = host.guest().start();
    host.xdotool("mousemove 5 5");
    for (width, height) in [(600, 400), (301, 203)] {
        host.xdotool(&format!("windowsize %1 {width} {height}"));
        wait_for_size(&guest, width, height);
        let _window = guest.client().map_window("square", 100, 100, Color::RED);
        let place = Some(guest.window_rect("square"));
        wait_until("the host to show the square", || host.screen().bounds_of(Color::RED) == place);
        assert!(place.is_some_and(|[x, ..]| (x - (width - 100) / 2).abs() <= 1), "{place:?}");
    }
}

#[test]
fn an_uncovered_window_is_painted_again() {
    let host = Xvfb::start();
    let guest = host.guest().start();
    let _window = guest.client().map_window("square", 50, 50, Color::RED);
    for (command, is_shown) in
        [("windowmove %1 0 0", true), ("windowmove %1 640 0", false), ("windowmove %1 9 9", true)]
    {
        host.xdotool(command);
        wait_until(command, || (host.screen().count(Color::RED) > 2000) == is_shown);
    }
}

#[test]
fn a_hidpi_host_gets_every_pixel() {
    let (host, guest, (left, top)) = nest(2, Engine::Cpu);
    wait_for_size(&guest, 400, 300);
    let client = guest.client();
    let (window, picture) = (client.ready_window("sharp"), Image::pattern(100, 60));
    window.set_buffer_scale(2);
    window.show(&client.buffer(&picture));
    let [x, y, ..] = guest.window_rect("sharp");
    host.ctl(&format!("input move {} {}", left + 5, top + 5));
    let place = [2 * (left + x), 2 * (top + y), 100, 60];
    host.wait_for_screen("the picture, unscaled", |screen| screen.crop(place) == picture);
}

#[test]
fn a_wayland_host_sets_the_pace() {
    let (host, guest, _) = nest(1, Engine::Cpu);
    host.run(&["wlr-randr", "--output", "HEADLESS-1", "--custom-mode", "800x600@10Hz"]);
    let window = guest.client().map_window("eager", 50, 50, Color::RED);
    let presented = || host.json("stats")["frames_presented"].as_u64().unwrap();
    let (before, mut synced) = (presented(), 0);
    wait_until("ten frames that the host has called for", || {
        window.stage(&window.client.solid(50, 50, Color::GREEN));
        synced += u64::from(window.present().flags.contains(Kind::Vsync));
        synced == 10
    });
    wait_until("a frame of the host's for each", || presented() >= before + synced - 1);
}

#[test]
fn an_idle_guest_sleeps() {
    let host = Xvfb::start();
    let on_x11 = host.guest().start();
    let (_host, on_wayland, _) = nest(1, Engine::Cpu);
    for guest in [&on_x11, &on_wayland] {
        let _window = guest.client().map_window("still", 50, 50, Color::RED);
        wait_until("a second with no wake-up", || {
            let before = guest.usage().context_switches();
            std::thread::sleep(Duration::from_secs(1));
            guest.usage().context_switches() == before
        });
    }
}

#[test]
fn a_frozen_host_stops_neither_clients_nor_a_clean_exit() {
    let (mut host, mut guest, _) = nest(1, Engine::Cpu);
    host.signal(Signal::STOP);
    let client = guest.client();
    let window = client.map_window("patient", 200, 100, Color::RED);
    for color in [Color::GREEN, Color::BLUE] {
        window.stage(&client.solid(200, 100, color));
        window.present();
    }
    guest.screenshot().assert_pixel(110, 110, Color::BLUE);
    guest.ctl("quit");
    guest.finish().success();
    host.signal(Signal::CONT);
}

#[test]
fn the_guest_ends_with_its_wayland_host() {
    let (mut host, mut guest, _) = nest(1, Engine::Cpu);
    host.signal(Signal::KILL);
    host.finish();
    guest.finish().assert_failed("the host");
    assert!(!guest.socket().exists());
}

#[test]
fn the_guest_ends_with_its_x11_host() {
    let host = Xvfb::start();
    let mut guest = host.guest().start();
    guest.client().map_window("app", 200, 100, Color::RED).present();
    drop(host);
    guest.finish().assert_failed("the host");
    assert!(!guest.socket().exists());
}

#[test]
fn with_no_host_one_line_says_what_to_do() {
    for mut launch in [guest(), guest().env("WAYLAND_DISPLAY", "nobody-is-here")] {
        let outcome = launch.run();
        outcome.assert_failed("--backend headless");
        assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
    }
}
