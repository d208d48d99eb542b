//! Several outputs, each with its own place, scale and transform.

use testkit::wayland_client::WEnum::Value;
use testkit::wayland_client::protocol::wl_output::{Event, Transform, WlOutput};
use testkit::wayland_client::protocol::wl_surface;
use testkit::wayland_protocols::xdg::xdg_output::zv1::client::zxdg_output_manager_v1::ZxdgOutputManagerV1;
use testkit::wayland_protocols::xdg::xdg_output::zv1::client::zxdg_output_v1;
use testkit::{Client, Color, Engine, Image, Rect, event};

use crate::buffers::{TRANSFORMS, transformed};
use crate::{screen, start, wayflinger};

on_both_engines! {
    a_window_spans_two_outputs,
    a_scaled_output_shows_a_dense_buffer_pixel_for_pixel,
    a_turned_output_scans_out_a_turned_picture,
}

/// Binds the output of this name.
pub fn output_named(client: &Client, wanted: &str) -> WlOutput {
    client.roundtrip();
    let is_wanted =
        |output: &WlOutput| event!(client, *output, Event::Name { name } => name == wanted);
    client.bind_all(4).into_iter().find(is_wanted).expect("an output of that name")
}

fn logical_rect(client: &Client, output: &WlOutput) -> Rect {
    use zxdg_output_v1::Event::{LogicalPosition, LogicalSize};
    let xdg = client.global::<ZxdgOutputManagerV1>().get_xdg_output(output, client.handle(), ());
    let (x, y) = event!(client, xdg, &LogicalPosition { x, y } => (x, y));
    event!(client, xdg, &LogicalSize { width, height } => [x, y, width, height])
}

#[test]
fn the_default_is_one_full_hd_output() {
    let displays = wayflinger().start().list("displays");
    let [display] = &displays[..] else { panic!("{displays:?}") };
    assert_eq!(display["name"], "HEADLESS-1");
    assert_eq!((&display["width"], &display["height"]), (&1920.into(), &1080.into()));
    assert_eq!(display["refresh_hz"].as_f64(), Some(60.0));
    assert!(display["reason"].is_string());
}

#[test]
fn clients_are_told_each_outputs_mode_and_place() {
    let compositor = wayflinger()
        .output("400x300@60")
        .output("600x300@144:scale=1.5")
        .output("200x100@30:transform=90:position=-100,50")
        .start();
    let client = compositor.client();
    for (name, mode, scale, turn, place) in [
        ("HEADLESS-1", (400, 300, 60_000), 1, Transform::Normal, [0, 0, 400, 300]),
        ("HEADLESS-2", (600, 300, 144_000), 2, Transform::Normal, [400, 0, 400, 200]),
        ("HEADLESS-3", (200, 100, 30_000), 1, Transform::_90, [-100, 50, 100, 200]),
    ] {
        let output = output_named(&client, name);
        event!(client, output, Event::Done);
        let told = (
            event!(client, output, &Event::Mode { width, height, refresh, .. } => {
                (width, height, refresh)
            }),
            event!(client, output, &Event::Scale { factor } => factor),
            event!(client, output, &Event::Geometry { transform, .. } => transform),
            logical_rect(&client, &output),
        );
        assert_eq!(told, (mode, scale, Value(turn), place), "{name}");
    }
}

fn a_window_spans_two_outputs(engine: Engine) {
    let compositor =
        wayflinger().engine(engine).output("400x300@60").output("400x300@75:scale=2").start();
    let window = compositor.client().ready_window("wide");
    window.xdg.set_window_geometry(0, 0, 200, 100);
    window.fill(350, 100, Color::RED);
    screen(&compositor).assert_exactly([100, 100, 300, 100], Color::RED);
    let on_second = [0, 200, 100, 100];
    compositor.screenshot_with("--output HEADLESS-2").assert_exactly(on_second, Color::RED);
    compositor.wait_for_screen_with("--output HEADLESS-2 --as-shown", "the window", |shown| {
        shown.bounds_of(Color::RED) == Some(on_second)
    });
}

fn a_scaled_output_shows_a_dense_buffer_pixel_for_pixel(engine: Engine) {
    let compositor = wayflinger().engine(engine).output("400x300:scale=2").start();
    let window = compositor.client().ready_window("dense");
    let pattern = Image::pattern(200, 100);
    window.set_buffer_scale(2);
    window.show(&window.client.buffer(&pattern));
    assert_eq!(compositor.window_rect("dense"), [50, 50, 100, 50]);
    screen(&compositor).assert_shows(100, 100, &pattern, 0);

    let compositor = wayflinger().engine(engine).output("600x450:scale=1.5").start();
    let window = compositor.client().ready_window("dense");
    let pattern = Image::pattern(300, 150);
    window.viewport().set_destination(200, 100);
    window.show(&window.client.buffer(&pattern));
    screen(&compositor).assert_shows(150, 150, &pattern, 0);
}

#[test]
fn a_scale_is_rounded_to_what_clients_are_told() {
    let compositor = wayflinger().output("1000x600:scale=1.33").start();
    let (window, pattern) = (compositor.client().ready_window("dense"), Image::pattern(800, 400));
    window.viewport().set_destination(600, 300);
    window.show(&window.client.buffer(&pattern));
    screen(&compositor).assert_shows(100, 100, &pattern, 0);
}

fn a_turned_output_scans_out_a_turned_picture(engine: Engine) {
    let names =
        ["normal", "90", "180", "270", "flipped", "flipped-90", "flipped-180", "flipped-270"];
    for (name, transform) in names.into_iter().zip(TRANSFORMS) {
        let compositor =
            wayflinger().engine(engine).output(&format!("120x80:transform={name}")).start();
        let (width, height) =
            if (transform as u32).is_multiple_of(2) { (120, 80) } else { (80, 120) };
        let upright = Image::pattern(width, height);
        let window = compositor.client().ready_window("upright");
        window.stage(&window.client.buffer(&upright));
        window.present();
        println!("{name}");
        compositor.screenshot().assert_matches(&upright, 0);
        compositor.as_shown().assert_matches(&transformed(&upright, transform), 0);
    }
}

#[test]
fn a_surface_hears_which_outputs_show_it_and_their_scale() {
    use wl_surface::Event::{Enter, Leave, PreferredBufferScale};
    let compositor = wayflinger().output("400x300").output("800x600:scale=2").start();
    let client = compositor.client();
    let [first, second] = ["HEADLESS-1", "HEADLESS-2"].map(|name| output_named(&client, name));
    let window = client.map_window("roaming", 200, 100, Color::RED);
    event!(client, window.wl, Enter { output } if *output == first);

    window.toplevel.set_fullscreen(Some(&second));
    window.configure_until(|configure| configure.size == (400, 300));
    window.fill(400, 300, Color::RED);
    event!(client, window.wl, Enter { output } if *output == second);
    event!(client, window.wl, Leave { output } if *output == first);
    event!(client, window.wl, PreferredBufferScale { factor: 2 });
}

#[test]
fn an_output_bound_late_is_entered_too() {
    let compositor = start();
    let window = compositor.client().map_window("early", 200, 100, Color::RED);
    window.present();
    let late = output_named(&window.client, "HEADLESS-1");
    event!(window.client, window.wl, wl_surface::Event::Enter { output } if *output == late);
}

#[test]
fn a_window_survives_the_loss_of_every_output() {
    let compositor = start();
    let window = compositor.client().map_window("survivor", 200, 100, Color::RED);
    compositor.ctl("output remove HEADLESS-1");
    window.fill(200, 100, Color::GREEN);
    assert!(compositor.list("displays").is_empty());
    assert!(window.client.versions_of("wl_output").is_empty());
    compositor.try_ctl(&["screenshot", "none.png"]).assert_failed("output");

    compositor.ctl("output add 640x480@60");
    let shown = screen(&compositor);
    assert_eq!((shown.size(), shown.count(Color::GREEN)), ((640, 480), 200 * 100));
    window.present();
}

#[test]
fn a_disabled_built_in_panel_stands_in_while_there_is_no_other_output() {
    let compositor =
        wayflinger().output("eDP-1=400x300:enabled=off").output("DP-1=400x300").start();
    let names = || Vec::from_iter(compositor.list("displays").iter().map(|it| it["name"].clone()));
    assert_eq!(names(), ["DP-1"]);
    compositor.ctl("output remove DP-1");
    assert_eq!(names(), ["eDP-1"]);
    compositor.ctl("output add DP-2=400x300");
    assert_eq!(names(), ["DP-2"]);

    compositor.run(&["wlr-randr", "--output", "eDP-1", "--on"]);
    compositor.ctl("output remove DP-2");
    compositor.ctl("output add DP-3=400x300");
    assert_eq!(names(), ["eDP-1", "DP-3"]);
}

#[test]
fn windows_keep_their_layout_on_a_panel_that_stands_in() {
    let launch = wayflinger().output("eDP-1=400x300:enabled=off:position=0,0");
    let compositor = launch.output("DP-1=400x300:position=400,0").start();
    let _window = compositor.client().map_window("docked", 100, 100, Color::RED);
    compositor.ctl("window move docked 430 50");
    compositor.ctl("output remove DP-1");
    assert_eq!(compositor.window_rect("docked"), [30, 50, 100, 100]);
}

#[test]
fn a_window_that_opened_with_no_output_has_its_title_bar_on_the_next() {
    let compositor = wayflinger().output("400x300").start();
    compositor.ctl("output remove HEADLESS-1");
    let _foot = compositor.spawn(&["foot", "--window-size-pixels=200x100"]);
    compositor.window("foot");
    compositor.ctl("output add 400x300");
    assert_eq!(compositor.window_rect("foot")[1], 32);
}

#[test]
fn an_unplugged_output_may_still_be_named_in_requests() {
    let compositor = wayflinger().output("400x300").output("400x300").start();
    let client = compositor.client();
    let gone = output_named(&client, "HEADLESS-2");
    let window = client.map_window("late", 200, 100, Color::RED);
    compositor.ctl("output remove HEADLESS-2");
    // The client has not yet heard, so it may even bind the global again.
    client.bind_all::<WlOutput>(4);
    client.global::<ZxdgOutputManagerV1>().get_xdg_output(&gone, client.handle(), ());
    window.toplevel.set_fullscreen(Some(&gone));
    window.configure_until(|configure| configure.size == (400, 300));
}
