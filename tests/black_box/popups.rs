//! Popups of xdg-shell: their places and their grabs.

use testkit::wayland_protocols::xdg::shell::client::xdg_positioner::ConstraintAdjustment;
use testkit::wayland_protocols::xdg::shell::client::{xdg_popup, xdg_wm_base};
use testkit::{BTN_LEFT, Color, Compositor, Input, Popup, Seat, Window, event};

use crate::{screen, start};

/// A white window at 100, 100 whose surface has margins round its geometry.
fn parent(compositor: &Compositor) -> Window {
    let window = compositor.client().ready_window("parent");
    window.xdg.set_window_geometry(7, 3, 200, 100);
    window.fill(214, 106, Color::WHITE);
    window
}

/// Clicks on a window, and opens a red menu at 120, 130 that grabs. Returns the click's serial too.
fn open_menu(compositor: &Compositor) -> (Window, Seat, Popup, u32) {
    let window = parent(compositor);
    let seat = window.client.seat();
    compositor.ctl("input move 110 110");
    compositor.ctl("input click");
    let serial = seat.expect(Input::Press(BTN_LEFT));
    seat.take();
    let menu = window.client.popup(&window.xdg, &window.client.positioner([20, 30, 50, 40]));
    menu.role.grab(&seat.wl, serial);
    menu.map(Color::RED);
    (window, seat, menu, serial)
}

#[test]
fn popups_are_placed_from_their_parents_geometry() {
    let compositor = start();
    let window = parent(&compositor);
    let client = &window.client;
    let menu = client.popup(&window.xdg, &client.positioner([180, 80, 50, 40]));
    assert_eq!(menu.map(Color::RED), [180, 80, 50, 40]);
    screen(&compositor).assert_exactly([280, 180, 50, 40], Color::RED);

    let submenu = client.popup(&menu.xdg, &client.positioner([40, 10, 30, 30]));
    submenu.commit();
    submenu.configure();
    submenu.xdg.set_window_geometry(5, 5, 30, 30);
    submenu.fill(40, 40, Color::GREEN);
    screen(&compositor).assert_exactly([315, 185, 40, 40], Color::GREEN);

    submenu.role.destroy();
    client.roundtrip();
    screen(&compositor).assert_exactly([280, 180, 50, 40], Color::RED);
}

#[test]
fn a_popup_is_kept_on_the_output_as_it_asks() {
    let compositor = start();
    let window = parent(&compositor);
    for (adjustment, place) in [
        (ConstraintAdjustment::empty(), [190, 10, 150, 40]),
        (ConstraintAdjustment::SlideX, [150, 10, 150, 40]),
        (ConstraintAdjustment::FlipX, [41, 10, 150, 40]),
        (ConstraintAdjustment::ResizeX, [190, 10, 110, 40]),
    ] {
        let positioner = window.client.positioner([190, 10, 150, 40]);
        positioner.set_constraint_adjustment(adjustment);
        let popup = window.client.popup(&window.xdg, &positioner);
        assert_eq!(popup.map(Color::RED), place, "{adjustment:?}");
        popup.role.destroy();
    }
}

#[test]
fn a_repositioned_popup_moves_when_it_has_answered() {
    let compositor = start();
    let window = parent(&compositor);
    let popup = window.client.popup(&window.xdg, &window.client.positioner([0, 0, 50, 40]));
    popup.map(Color::RED);
    popup.role.reposition(&window.client.positioner([60, 20, 50, 40]), 7);
    event!(window.client, popup.role, xdg_popup::Event::Repositioned { token: 7 });
    screen(&compositor).assert_exactly([100, 100, 50, 40], Color::RED);
    assert_eq!(popup.configure(), [60, 20, 50, 40]);
    popup.apply();
    screen(&compositor).assert_exactly([160, 120, 50, 40], Color::RED);
}

#[test]
fn a_popup_lies_above_its_parents_subsurfaces_and_goes_with_its_parent() {
    let compositor = start();
    let window = parent(&compositor);
    let popup = window.client.popup(&window.xdg, &window.client.positioner([0, 0, 50, 40]));
    popup.map(Color::RED);
    window.subsurface(0, 0).fill(100, 100, Color::BLUE);
    window.apply();
    screen(&compositor).assert_exactly([100, 100, 50, 40], Color::RED);
    window.unmap();
    screen(&compositor).assert_absent(Color::RED);
}

#[test]
fn a_grab_takes_the_keyboard_and_gives_it_back() {
    let compositor = start();
    let (window, seat, menu, _) = open_menu(&compositor);
    seat.expect(Input::Focus(menu.wl.clone()));
    compositor.ctl("input move 125 136");
    seat.expect(Input::Enter(menu.wl.clone(), 5.0, 6.0));
    compositor.ctl("input click");
    seat.expect(Input::Press(BTN_LEFT));
    compositor.screenshot().assert_exactly([120, 130, 50, 40], Color::RED);

    menu.role.destroy();
    seat.expect(Input::Focus(window.wl.clone()));
}

#[test]
fn a_click_outside_dismisses_the_whole_chain() {
    let compositor = start();
    let (window, seat, menu, serial) = open_menu(&compositor);
    let submenu = window.client.popup(&menu.xdg, &window.client.positioner([45, 0, 30, 30]));
    submenu.role.grab(&seat.wl, serial);
    submenu.map(Color::GREEN);
    seat.expect(Input::Focus(submenu.wl.clone()));

    compositor.ctl("input move 5 5");
    compositor.ctl("input click");
    submenu.wait_for_dismissal();
    menu.wait_for_dismissal();
    let shown = compositor.screenshot();
    shown.assert_absent(Color::RED);
    shown.assert_absent(Color::GREEN);
}

#[test]
fn a_touch_outside_dismisses_a_grab() {
    let compositor = start();
    let (_window, _seat, menu, _) = open_menu(&compositor);
    compositor.ctl("input touch 5 5");
    menu.wait_for_dismissal();
}

#[test]
fn a_new_window_dismisses_a_grab() {
    let compositor = start();
    let (_window, _seat, menu, _) = open_menu(&compositor);
    let client = compositor.client();
    let seat = client.seat();
    let newcomer = client.map_window("newcomer", 20, 20, Color::BLUE);
    menu.wait_for_dismissal();
    seat.expect(Input::Focus(newcomer.wl.clone()));
}

#[test]
fn a_window_in_the_background_cannot_grab() {
    let compositor = start();
    let window = parent(&compositor);
    let seat = window.client.seat();
    let _front = compositor.client().map_window("front", 20, 20, Color::BLUE);
    let menu = window.client.popup(&window.xdg, &window.client.positioner([0, 0, 50, 40]));
    menu.role.grab(&seat.wl, 0);
    menu.commit();
    menu.wait_for_dismissal();
}

#[test]
fn popups_must_be_destroyed_from_the_top() {
    let compositor = start();
    let (window, _seat, menu, _) = open_menu(&compositor);
    let client = &window.client;
    client.popup(&menu.xdg, &client.positioner([40, 10, 30, 30])).map(Color::GREEN);
    menu.role.destroy();
    client.expect_error("xdg_wm_base", xdg_wm_base::Error::NotTheTopmostPopup);
}
