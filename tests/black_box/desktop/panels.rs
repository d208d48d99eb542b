//! Layer shell.

use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::wayland_protocols::xdg::shell::client::xdg_positioner::ConstraintAdjustment;
use testkit::wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_shell_v1::{
    Layer, ZwlrLayerShellV1,
};
use testkit::wayland_protocols_wlr::layer_shell::v1::client::zwlr_layer_surface_v1::{
    Anchor, Error, Event, KeyboardInteractivity, ZwlrLayerSurfaceV1,
};
use testkit::{Client, Color, Input, Popup, Surface, event};

use super::{focused, has_layer, obey};
use crate::outputs::output_named;
use crate::{screen, start};

struct Panel {
    surface: Surface,
    role: ZwlrLayerSurfaceV1,
}

impl Panel {
    fn new(
        client: &Client,
        output: Option<&WlOutput>,
        layer: Layer,
        anchor: Anchor,
        size: (u32, u32),
    ) -> Self {
        let (surface, shell) = (client.surface(), client.global::<ZwlrLayerShellV1>());
        let role = shell.get_layer_surface(
            &surface,
            output,
            layer,
            "test".to_owned(),
            client.handle(),
            (),
        );
        role.set_anchor(anchor);
        role.set_size(size.0, size.1);
        Self { surface, role }
    }

    /// Along the top, and keeping its height clear.
    fn bar(client: &Client, output: Option<&WlOutput>, height: u32) -> Self {
        let bar = Self::new(
            client,
            output,
            Layer::Top,
            Anchor::Top | Anchor::Left | Anchor::Right,
            (0, height),
        );
        bar.role.set_exclusive_zone(height as i32);
        bar
    }

    /// In the middle, with the keyboard all to itself.
    fn launcher(client: &Client) -> Self {
        let launcher = Self::new(client, None, Layer::Top, Anchor::empty(), (100, 50));
        launcher.role.set_keyboard_interactivity(KeyboardInteractivity::Exclusive);
        launcher.map(Color::BLUE);
        launcher
    }

    /// Red, at 10, 30, and with the grab.
    fn open_menu(&self) -> Popup {
        let client = &self.surface.client;
        let (surface, xdg) = client.xdg_surface();
        let role = xdg.get_popup(None, &client.positioner([10, 30, 50, 40]), client.handle(), ());
        self.role.get_popup(&role);
        role.grab(&client.seat().wl, 0);
        let menu = Popup { surface, xdg, role };
        menu.map(Color::RED);
        menu
    }

    fn map(&self, color: Color) {
        self.surface.commit();
        self.obey(color);
    }

    fn obey(&self, color: Color) {
        let (serial, width, height) = event!(self.surface.client, self.role, &Event::Configure { serial, width, height } => (serial, width, height));
        self.role.ack_configure(serial);
        self.surface.fill(width as i32, height as i32, color);
    }
}

#[test]
fn panels_stack_by_layer_and_keep_their_zones_clear() {
    let compositor = start();
    let client = compositor.client();
    let wallpaper = Panel::new(&client, None, Layer::Background, Anchor::all(), (0, 0));
    wallpaper.role.set_exclusive_zone(-1);
    Panel::bar(&client, None, 30).map(Color::BLUE);
    wallpaper.map(Color::CYAN);
    let note = Panel::new(&client, None, Layer::Overlay, Anchor::Top | Anchor::Right, (50, 20));
    note.role.set_margin(5, 10, 0, 0);
    note.map(Color::YELLOW);
    assert_eq!(screen(&compositor).count(Color::CYAN), 400 * 270 - 50 * 20);

    let window = client.map_window("large", 100, 100, Color::RED);
    window.toplevel.set_maximized();
    obey(&window, (400, 270), Color::RED);
    let shown = screen(&compositor);
    shown.assert_exactly([0, 0, 400, 30], Color::BLUE);
    shown.assert_exactly([340, 35, 50, 20], Color::YELLOW);
    shown.assert_absent(Color::CYAN);

    window.toplevel.set_fullscreen(None);
    obey(&window, (400, 300), Color::RED);
    assert_eq!(
        screen(&compositor).count(Color::RED),
        400 * 300 - 50 * 20,
        "only the overlay stays"
    );
}

#[test]
fn windows_that_a_panel_resizes_land_in_one_frame_unless_one_is_too_slow() {
    let compositor = start();
    let [left, right] = [("Left", Color::RED), ("Right", Color::GREEN)].map(|(side, color)| {
        let window = compositor.client().map_window(side, 100, 100, color);
        compositor.ctl(&format!("input key super+{side}"));
        obey(&window, (200, 300), color);
        window
    });
    let (client, mut height) = (compositor.client(), 300);
    let mut add_bar = || {
        Panel::bar(&client, None, 1).map(Color::BLUE);
        height -= 1;
        height
    };
    // On a loaded machine, the second window may itself be the one that is too slow.
    testkit::wait_until("two answers to be presented together", || {
        let height = add_bar();
        let feedbacks = [&left, &right].map(|window| {
            window.configure_until(|configure| configure.size == (200, height));
            let feedback = window.feedback();
            window.fill(200, height, Color::WHITE);
            // If they did not wait for each other, this would put them in different frames.
            std::thread::sleep(std::time::Duration::from_millis(40));
            feedback
        });
        let [first, second] =
            feedbacks.map(|feedback| feedback.wait().map(|presented| presented.time));
        first.is_some() && first == second
    });

    let height = add_bar();
    obey(&left, (200, height), Color::YELLOW);
    compositor.wait_for_screen("the prompt window", |shown| shown.count(Color::YELLOW) > 0);
}

#[test]
fn a_launcher_takes_the_keyboard_and_gives_it_back() {
    let compositor = start();
    let _window = compositor.client().map_window("below", 300, 200, Color::RED);
    let client = compositor.client();
    let (seat, launcher) = (client.seat(), Panel::launcher(&client));
    seat.expect(Input::Focus(launcher.surface.wl.clone()));
    compositor.ctl("input touch 60 60");
    assert_eq!(focused(&compositor), None);
    compositor.ctl("input key super+h");
    assert_eq!(compositor.window("below")["minimized"], false);

    launcher.role.set_keyboard_interactivity(KeyboardInteractivity::OnDemand);
    launcher.surface.apply();
    compositor.ctl("input touch 60 60");
    assert_eq!(focused(&compositor).as_deref(), Some("below"));
    compositor.ctl("input touch 200 150");
    assert_eq!(focused(&compositor), None);
    launcher.surface.unmap();
    assert_eq!(focused(&compositor).as_deref(), Some("below"));
}

#[test]
fn a_panels_menu_opens_over_the_windows_whatever_the_panels_layer() {
    for layer in [Layer::Top, Layer::Bottom] {
        let compositor = start();
        let _window = compositor.client().map_window("large", 400, 300, Color::WHITE);
        let bar = Panel::bar(&compositor.client(), None, 30);
        bar.role.set_layer(layer);
        bar.map(Color::BLUE);
        let menu = bar.open_menu();
        screen(&compositor).assert_exactly([10, 30, 50, 40], Color::RED);
        compositor.ctl("input touch 200 200");
        menu.wait_for_dismissal();
    }
}

#[test]
fn a_launcher_closes_a_bars_menu() {
    let compositor = start();
    let bar = Panel::bar(&compositor.client(), None, 30);
    bar.map(Color::BLUE);
    let (menu, client) = (bar.open_menu(), compositor.client());
    let (seat, launcher) = (client.seat(), Panel::launcher(&client));
    menu.wait_for_dismissal();
    seat.expect(Input::Focus(launcher.surface.wl.clone()));
}

#[test]
fn a_windows_menu_keeps_clear_of_a_bar() {
    let compositor = start();
    let client = compositor.client();
    Panel::bar(&client, None, 30).map(Color::BLUE);
    let window = client.map_window("app", 200, 100, Color::WHITE);
    let positioner = client.positioner([0, -110, 50, 40]);
    positioner.set_constraint_adjustment(ConstraintAdjustment::SlideY);
    client.popup(&window.xdg, &positioner).map(Color::RED);
    screen(&compositor).assert_exactly([100, 30, 50, 40], Color::RED);
}

#[test]
fn a_panel_waits_for_an_output_but_one_that_chose_its_own_goes_with_it() {
    let compositor = start();
    let client = compositor.client();
    let tied = Panel::bar(&client, Some(&output_named(&client, "HEADLESS-1")), 30);
    tied.map(Color::RED);
    compositor.ctl("output remove HEADLESS-1");
    event!(client, tied.role, Event::Closed);

    let patient = Panel::bar(&client, None, 20);
    patient.surface.apply();
    compositor.ctl("output add 200x100");
    patient.obey(Color::BLUE);
    screen(&compositor).assert_exactly([0, 0, 200, 20], Color::BLUE);
}

#[test]
fn extreme_numbers_leave_room_for_windows_and_a_size_needs_anchors() {
    let compositor = start();
    let client = compositor.client();
    for number in [i32::MAX, i32::MIN] {
        let panel = Panel::new(&client, None, Layer::Top, Anchor::Top, (u32::MAX, u32::MAX));
        panel.role.set_margin(number, number, number, number);
        panel.role.set_exclusive_zone(i32::MAX);
        panel.surface.apply();
        panel.surface.fill(10, 10, Color::BLUE);
    }
    client.map_window("squeezed", 20, 20, Color::RED);
    assert!(screen(&compositor).count(Color::RED) > 0);
    Panel::new(&client, None, Layer::Top, Anchor::Top, (0, 10)).surface.commit();
    client.expect_error("zwlr_layer_surface_v1", Error::InvalidSize);
}

#[test]
fn swaybg_and_slurp_work() {
    let compositor = start();
    let _wallpaper = compositor.spawn(&["swaybg", "--color", "#00ffff"]);
    compositor.wait_for_screen("the wallpaper", |shown| shown.count(Color::CYAN) == 400 * 300);
    let mut slurp = compositor.spawn(&["slurp"]);
    testkit::wait_until("slurp's layer", || has_layer(&compositor, "selection"));
    compositor.ctl("input drag 10 20 109 69");
    assert_eq!(slurp.finish().success(), "10,20 100x50\n");
}

#[test]
fn an_unmapped_panel_needs_a_new_configure() {
    let compositor = start();
    let client = compositor.client();
    let bar = Panel::bar(&client, None, 30);
    for _ in 0..2 {
        bar.map(Color::BLUE);
        bar.surface.unmap();
    }
    bar.surface.stage(&client.solid(400, 30, Color::BLUE));
    bar.surface.commit();
    client.expect_error("zwlr_layer_surface_v1", Error::InvalidSurfaceState);
}

#[test]
fn keys_for_a_window_are_refused_while_a_launcher_holds_the_keyboard() {
    let compositor = start();
    let client = compositor.client();
    let _window = client.map_window("behind", 200, 100, Color::RED);
    let _launcher = Panel::launcher(&client);
    compositor.try_ctl(&["input", "--window", "behind", "type", "a"]).assert_failed("launcher");
}
