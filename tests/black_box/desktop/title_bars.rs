//! The decoration that the shell draws.

use testkit::wayland_client::WEnum::Value;
use testkit::wayland_protocols::xdg::decoration::zv1::client::zxdg_decoration_manager_v1::ZxdgDecorationManagerV1;
use testkit::wayland_protocols::xdg::decoration::zv1::client::zxdg_toplevel_decoration_v1::{
    Event, Mode, ZxdgToplevelDecorationV1,
};
use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel;
use testkit::{Color, Compositor, Engine, Window, event};

use super::{focused, obey};
use crate::{screen, start, start_on, wayflinger};

on_both_engines!(a_floating_window_gets_a_bar_with_its_title_and_round_corners);

const BAR: Color = Color::rgb(0x2b, 0x2d, 0x32);

/// On a 400x300 output its content is at 100, 116, under a bar that starts at 84.
fn decorated(compositor: &Compositor) -> (Window, ZxdgToplevelDecorationV1) {
    let client = compositor.client();
    let window = client.window("framed");
    let manager = client.global::<ZxdgDecorationManagerV1>();
    let decoration = manager.get_toplevel_decoration(&window.toplevel, client.handle(), ());
    window.commit();
    window.configure();
    event!(client, decoration, Event::Configure { mode: Value(Mode::ServerSide) });
    window.fill(200, 100, Color::RED);
    window.configure();
    (window, decoration)
}

fn a_floating_window_gets_a_bar_with_its_title_and_round_corners(engine: Engine) {
    let compositor = start_on(engine);
    let (window, decoration) = decorated(&compositor);
    let untitled = screen(&compositor);
    assert_eq!(untitled.bounds_of(BAR), Some([100, 84, 200, 32]));
    assert_eq!(untitled.bounds_of(Color::RED), Some([100, 116, 200, 100]));
    for (x, y) in [(100, 84), (299, 215)] {
        untitled.assert_pixel(x, y, Color::BLACK);
    }
    window.toplevel.set_title("A title that is far too long for the bar".to_owned());
    window.client.roundtrip();
    let titled = screen(&compositor);
    assert!(titled.count(BAR) + 100 < untitled.count(BAR));
    titled.assert_shows(186, 84, &untitled.crop([186, 84, 114, 32]), 0);

    decoration.set_mode(Mode::ClientSide);
    window.configure();
    window.apply();
    screen(&compositor).assert_absent(BAR);
    screen(&compositor).assert_exactly([100, 116, 200, 100], Color::RED);
}

#[test]
fn the_bar_moves_the_window_and_the_border_resizes_it() {
    let compositor = start();
    let (window, _) = decorated(&compositor);
    compositor.ctl("input drag 150 100 120 120");
    assert_eq!(compositor.window_rect("framed"), [70, 136, 200, 100]);
    compositor.ctl("input drag 66 180 36 180");
    window.configure_until(|configure| configure.size == (230, 100));
    window.fill(230, 100, Color::RED);
    assert_eq!(compositor.window_rect("framed"), [40, 136, 230, 100]);
}

#[test]
fn dragging_to_an_edge_snaps_and_dragging_away_restores_the_size() {
    let compositor = start();
    let (window, _) = decorated(&compositor);
    compositor.ctl("input drag 150 100 0 150");
    obey(&window, (200, 268), Color::RED);
    assert_eq!(compositor.window_rect("framed"), [0, 32, 200, 268]);
    compositor.ctl("input drag 50 16 150 116");
    obey(&window, (200, 100), Color::RED);
    assert_eq!(compositor.window_rect("framed"), [100, 132, 200, 100]);
}

#[test]
fn the_buttons_maximize_close_and_minimize() {
    let compositor = start();
    let (window, _) = decorated(&compositor);
    compositor.ctl("input touch 243 100");
    obey(&window, (400, 268), Color::RED);
    screen(&compositor).assert_exactly([0, 32, 400, 268], Color::RED);
    compositor.ctl("input drag 381 16 381 100");
    assert!(
        !window
            .client
            .take(&window.toplevel)
            .iter()
            .any(|it| matches!(it, xdg_toplevel::Event::Close))
    );
    compositor.ctl("input touch 381 16");
    event!(window.client, window.toplevel, xdg_toplevel::Event::Close);
    compositor.ctl("input move 305 16");
    compositor.ctl("input click");
    screen(&compositor).assert_absent(Color::RED);
    assert_eq!(focused(&compositor), None);
}

#[test]
fn decoration_costs_a_maximized_or_fullscreen_window_no_plane() {
    let compositor = wayflinger().output("400x300:planes=3").start();
    let (window, _) = decorated(&compositor);
    for (key, size) in [("Up", (400, 268)), ("f", (400, 300))] {
        compositor.ctl(&format!("input key super+{key}"));
        obey(&window, size, Color::RED);
        window.stage(&window.client.solid(size.0, size.1, Color::GREEN));
        window.present();
        let layers = compositor.list("layers");
        assert!(
            layers.iter().any(|it| it["name"] == "framed" && it["composition"] == "device"),
            "{layers:?}"
        );
    }
}
