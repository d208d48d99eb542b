//! Activation, dialogs across clients, cursor shapes and fractional scales.

use testkit::wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_device_v1::Shape;
use testkit::wayland_protocols::wp::cursor_shape::v1::client::wp_cursor_shape_manager_v1::WpCursorShapeManagerV1;
use testkit::wayland_protocols::wp::fractional_scale::v1::client::{
    wp_fractional_scale_manager_v1, wp_fractional_scale_v1,
};
use testkit::wayland_protocols::xdg::activation::v1::client::{
    xdg_activation_token_v1, xdg_activation_v1::XdgActivationV1,
};
use testkit::wayland_protocols::xdg::dialog::v1::client::xdg_wm_dialog_v1::XdgWmDialogV1;
use testkit::wayland_protocols::xdg::foreign::zv2::client::{
    zxdg_exported_v2, zxdg_exporter_v2, zxdg_imported_v2, zxdg_importer_v2,
};
use testkit::{BTN_LEFT, Client, Color, Engine, Image, Input, event};

use super::focused;
use crate::input::window_with_seat;
use crate::{screen, start, wayflinger};

on_both_engines!(a_checkerboard_is_exact_at_fractional_scales_wherever_it_stands);

fn activation_token(client: &Client) -> String {
    let request = client.global::<XdgActivationV1>().get_activation_token(client.handle(), ());
    request.commit();
    event!(client, request, xdg_activation_token_v1::Event::Done { token } => token.clone())
}

#[test]
fn only_a_token_from_the_client_in_use_moves_the_focus_and_only_once() {
    let compositor = start();
    let back = compositor.client().map_window("back", 200, 100, Color::RED);
    let front = compositor.client().map_window("front", 20, 20, Color::GREEN);
    let activate = |token: &str| {
        back.client.global::<XdgActivationV1>().activate(token.to_owned(), &back);
        back.client.roundtrip();
        focused(&compositor).unwrap()
    };
    let (own, granted) = (activation_token(&back.client), activation_token(&front.client));
    assert_eq!([activate(&own), activate("guess"), activate(&granted)], ["front", "front", "back"]);
    compositor.ctl("input key alt+Tab");
    assert_eq!(activate(&granted), "front");
}

#[test]
fn another_clients_modal_dialog_stays_above_its_parent_and_takes_its_focus() {
    let compositor = start();
    let parent = compositor.client().map_window("parent", 200, 100, Color::RED);
    let exporter = parent.client.global::<zxdg_exporter_v2::ZxdgExporterV2>();
    let exported = exporter.export_toplevel(&parent, parent.client.handle(), ());
    let handle = event!(parent.client, exported, zxdg_exported_v2::Event::Handle { handle } => handle.clone());

    let client = compositor.client();
    let dialog = client.map_window("dialog", 20, 20, Color::GREEN);
    let imported = client.global::<zxdg_importer_v2::ZxdgImporterV2>().import_toplevel(
        handle,
        client.handle(),
        (),
    );
    imported.set_parent_of(&dialog);
    // One import may have many children.
    let sibling = client.map_window("sibling", 4, 4, Color::GREEN);
    imported.set_parent_of(&sibling);
    client
        .global::<XdgWmDialogV1>()
        .get_xdg_dialog(&dialog.toplevel, client.handle(), ())
        .set_modal();
    let _other = client.map_window("other", 10, 10, Color::BLUE);
    compositor.ctl("input touch 110 110");
    assert_eq!(focused(&compositor).as_deref(), Some("dialog"));
    screen(&compositor).assert_exactly([190, 140, 20, 20], Color::GREEN);

    exported.destroy();
    parent.client.roundtrip();
    event!(client, imported, zxdg_imported_v2::Event::Destroyed);
    compositor.ctl("input touch 110 110");
    screen(&compositor).assert_absent(Color::GREEN);
}

#[test]
fn a_named_cursor_comes_from_the_theme_and_without_one_there_is_an_arrow() {
    for (themes, has_theme) in [("/usr/share/icons", true), ("/nonexistent", false)] {
        let compositor = wayflinger()
            .output("400x300")
            .env("XCURSOR_PATH", themes)
            .env("XCURSOR_THEME", "Adwaita")
            .start();
        let (window, seat) = window_with_seat(&compositor, 200, 100);
        compositor.ctl("input move 150 150");
        let serial = seat.expect(Input::Enter(window.wl.clone(), 50.0, 50.0));
        let arrow = compositor.screenshot_with("--cursor");
        assert!(arrow.count(Color::WHITE) < 200 * 100);
        let shapes = window.client.global::<WpCursorShapeManagerV1>();
        let device = shapes.get_pointer(&seat.pointer, window.client.handle(), ());
        device.set_shape(serial - 1, Shape::Text);
        window.client.roundtrip();
        assert!(compositor.screenshot_with("--cursor") == arrow, "the serial is stale");
        device.set_shape(serial, Shape::Text);
        window.client.roundtrip();
        assert_eq!(compositor.screenshot_with("--cursor") != arrow, has_theme);
    }
}

fn a_checkerboard_is_exact_at_fractional_scales_wherever_it_stands(engine: Engine) {
    for (scale, in_120ths) in [(1.25, 150), (1.5, 180)] {
        let compositor =
            wayflinger().engine(engine).output(&format!("400x300:scale={scale}")).start();
        let (window, seat) = window_with_seat(&compositor, 101, 67);
        let client = &window.client;
        let manager = client.global::<wp_fractional_scale_manager_v1::WpFractionalScaleManagerV1>();
        let told = manager.get_fractional_scale(&window, client.handle(), ());
        event!(client, told, wp_fractional_scale_v1::Event::PreferredScale { scale } if *scale == in_120ths);
        let [width, height] = [101.0, 67.0].map(|side: f64| (side * scale).round() as i32);
        let board =
            Image::from_fn(
                width,
                height,
                |x, y| if (x + y) % 2 == 0 { Color::RED } else { Color::GREEN },
            );
        window.viewport().set_destination(101, 67);
        window.show(&client.buffer(&board));
        compositor.ctl("input move 140 100");
        compositor.ctl("input press");
        window.toplevel._move(&seat.wl, seat.expect(Input::Press(BTN_LEFT)));
        client.roundtrip();
        for step in 0..4 {
            compositor.ctl(&format!("input move {} {}", 140 + step, 100 + step));
            let shown = screen(&compositor);
            assert_eq!(
                shown.crop(shown.bounds_of(Color::RED).expect("the window")),
                board,
                "{scale}, step {step}"
            );
        }
    }
}
