//! X11's windows in the shell.

use testkit::{Color, wait_until};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, InputFocus, Window};

use super::{Session, X11};
use crate::wayflinger;

const MIDDLE: testkit::Rect = [100, 100, 200, 100];
const SCREEN: testkit::Rect = [0, 0, 400, 300];

impl Session {
    fn click(&self, x: i32, y: i32) {
        self.ctl(&format!("input move {x} {y}"));
        self.ctl("input click");
    }
}

impl X11 {
    /// The window that gets the next press, and where that is on the root window.
    fn next_press(&self) -> (Window, i16, i16) {
        self.wait("a press", |event| match event {
            Event::ButtonPress(press) => Some((press.event, press.root_x, press.root_y)),
            _ => None,
        })
    }

    fn next_key(&self) -> Window {
        self.wait("a key", |event| match event {
            Event::KeyPress(press) => Some(press.event),
            _ => None,
        })
    }

    fn expect_state(&self, window: Window, name: &str, is_set: bool) {
        wait_until(name, || self.get(window, "_NET_WM_STATE").contains(&self.atom(name)) == is_set);
    }

    fn expect_corner(&self, window: Window, x: i16, y: i16) {
        wait_until("X11 to know where the window is", || {
            let geometry = self.get_geometry(window).unwrap().reply().unwrap();
            (geometry.x, geometry.y) == (x, y)
        });
    }
}

#[test]
fn xterm_has_a_title_bar_takes_keys_opens_a_menu_and_closes() {
    let session = Session::of(wayflinger().output("640x480"));
    let script = "read line; echo \"$line\" > typed; sleep infinity";
    let colors = "-xrm '*VT100.background: #0000ff' -xrm '*SimpleMenu*background: #00ff00'";
    let mut xterm = session.sh(&format!("exec xterm -T Tëst {colors} -e sh -c '{script}'"));
    assert_eq!(session.window("XTerm")["title"], "Tëst");
    let [x, y, ..] = session.window_rect("XTerm");
    session.wait_for_screen("a bar over a blue window", |screen| {
        screen.pixel(x + 50, y + 50) == Color::BLUE && screen.pixel(x + 50, y - 3) != Color::BLACK
    });
    wait_until("the focus", || session.sh("xdotool getactivewindow").finish().status.success());
    session.try_ctl(&["input", "type", "Hi, X11!\n"]).success();
    let typed = || std::fs::read_to_string(session.dir().join("typed"));
    wait_until("the line", || typed().is_ok_and(|line| line == "Hi, X11!\n"));

    session.ctl("input move 300 150");
    session.output_of("xdotool keydown ctrl mousedown 1");
    session.wait_for_screen("the menu", |screen| screen.count(Color::GREEN) > 5000);
    session.output_of("xdotool keyup ctrl mousemove 0 0 mouseup 1");
    session.wait_for_screen("the menu to go", |screen| screen.count(Color::GREEN) == 0);

    session.ctl("input key super+q");
    xterm.finish();
}

#[test]
fn titles_and_classes_are_listed_as_they_change() {
    let session = Session::start();
    let x11 = session.connect();
    let window = x11.open(&session, "Demo", Color::RED);
    x11.set_text(window, "WM_NAME", "STRING", b"caf\xe9");
    wait_until("a Latin-1 title", || session.window("Demo")["title"] == "café");
    x11.set_text(window, "_NET_WM_NAME", "UTF8_STRING", "чай\0".as_bytes());
    wait_until("a UTF-8 title", || session.window("Demo")["title"] == "чай");
}

#[test]
fn a_menu_is_where_it_says_above_all_windows_and_takes_clicks() {
    let session = Session::start();
    let x11 = session.connect();
    let window = x11.open(&session, "owner", Color::RED);
    let menu = x11.show(x11.window("menu", [90, 90, 40, 30], Color::GREEN, true));
    session.expect_rect(Color::GREEN, [90, 90, 40, 30]);
    session.click(110, 110);
    assert_eq!(x11.next_press(), (menu, 110, 110));
    assert_eq!(session.list("windows").len(), 1);
    x11.configure_window(menu, &ConfigureWindowAux::new().x(250).width(70))
        .unwrap()
        .check()
        .unwrap();
    session.expect_rect(Color::GREEN, [250, 90, 70, 30]);
    x11.unmap_window(menu).unwrap().check().unwrap();
    session.wait_for_screen("the menu to go", |screen| screen.count(Color::GREEN) == 0);
    x11.expect_focus(window);
}

#[test]
fn clicks_and_menus_work_on_an_output_at_a_negative_position() {
    let session = Session::of(wayflinger().output("400x300:position=-400,-50"));
    let x11 = session.connect();
    let window = x11.open(&session, "owner", Color::RED);
    x11.expect_corner(window, 100, 100);
    session.click(-290, 70);
    assert_eq!(x11.next_press(), (window, 110, 120));
    x11.show(x11.window("menu", [110, 120, 40, 30], Color::GREEN, true));
    session.expect_rect(Color::GREEN, [110, 120, 40, 30]);
}

#[test]
fn focus_and_stacking_follow_the_shell() {
    let session = Session::start();
    let x11 = session.connect();
    let lower = x11.open(&session, "lower", Color::RED);
    let upper = x11.show(x11.window("upper", [0, 0, 100, 200], Color::GREEN, false));
    x11.expect_focus(upper);
    session.click(110, 150);
    assert_eq!(x11.next_press(), (lower, 110, 150));
    x11.expect_focus(lower);
    session.click(200, 150);
    assert_eq!(x11.next_press(), (lower, 200, 150));

    let _wayland = session.client().map_window("wayland", 10, 10, Color::BLUE);
    x11.expect_focus(x11rb::NONE);
    session.output_of("wmctrl -x -a upper");
    x11.expect_focus(upper);
    session.ctl("input key a");
    assert_eq!(x11.next_key(), upper);
}

#[test]
fn input_for_a_window_does_not_overtake_its_focus_or_its_raising() {
    let session = Session::start();
    let x11 = session.connect();
    let windows = [("red", Color::RED), ("green", Color::GREEN)]
        .map(|(class, color)| (class, x11.open(&session, class, color)));
    session.ctl("input move 150 150");
    for &(class, window) in windows.iter().cycle().take(10) {
        session.ctl(&format!("input --window {class} key a"));
        assert_eq!(x11.next_key(), window);
    }
    for &(class, window) in windows.iter().cycle().take(10) {
        session.ctl(&format!("input --window {class} click"));
        assert_eq!(x11.next_press().0, window);
    }
}

#[test]
fn keys_wait_for_a_program_that_takes_the_focus_by_itself() {
    let session = Session::start();
    let x11 = session.connect();
    let java = x11.window("java", [0, 0, 200, 100], Color::RED, false);
    x11.set(java, "WM_HINTS", "WM_HINTS", &[1, 0, 0, 0, 0, 0, 0, 0, 0]);
    x11.set(java, "WM_PROTOCOLS", "ATOM", &[x11.atom("WM_TAKE_FOCUS")]);
    x11.show(java);
    x11.next_offer_of_focus();
    x11.open(&session, "other", Color::GREEN);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let time = x11.next_offer_of_focus();
            x11.set_input_focus(InputFocus::PARENT, java, time).unwrap().check().unwrap();
        });
        session.ctl("input --window java key a");
    });
    assert_eq!(x11.next_key(), java);
}

#[test]
fn the_focus_follows_a_program_into_a_child_window_and_returns_from_a_menu() {
    let session = Session::start();
    let x11 = session.connect();
    let give_focus = |window| {
        x11.set_input_focus(InputFocus::PARENT, window, x11rb::CURRENT_TIME)
            .unwrap()
            .check()
            .unwrap();
    };
    let first = x11.open(&session, "first", Color::RED);
    let menu = x11.show(x11.window("menu", [0, 0, 40, 30], Color::GREEN, true));
    give_focus(menu);
    x11.unmap_window(menu).unwrap();
    x11.expect_focus(first);

    x11.reparent_window(menu, first, 0, 0).unwrap();
    let child = x11.show(menu);
    x11.open(&session, "second", Color::BLUE);
    give_focus(child);
    wait_until("the first to be focused", || session.window("first")["focused"] == true);
}

#[test]
fn a_dialog_opens_over_its_parent_and_stays_above_it() {
    let session = Session::start();
    let x11 = session.connect();
    let parent = x11.open(&session, "parent", Color::RED);
    session.output_of("wmctrl -x -r parent -e 0,10,20,-1,-1");
    session.expect_rect(Color::RED, [10, 20, 200, 100]);
    let dialog = x11.window("dialog", [0, 0, 40, 20], Color::GREEN, false);
    x11.set(dialog, "WM_TRANSIENT_FOR", "WINDOW", &[parent]);
    x11.expect_focus(x11.show(dialog));
    session.click(15, 25);
    x11.expect_focus(parent);
    session.expect_rect(Color::GREEN, [90, 60, 40, 20]);
}

#[test]
fn a_window_resizes_maximizes_goes_fullscreen_and_minimizes() {
    let session = Session::start();
    let x11 = session.connect();
    let window = x11.open(&session, "demo", Color::RED);
    session.output_of("wmctrl -x -r demo -e 0,-1,-1,120,80");
    session.expect_rect(Color::RED, [100, 100, 120, 80]);
    for (states, atom) in
        [("maximized_vert,maximized_horz", "MAXIMIZED_VERT"), ("fullscreen", "FULLSCREEN")]
    {
        session.output_of(&format!("wmctrl -x -r demo -b add,{states}"));
        session.expect_rect(Color::RED, SCREEN);
        x11.expect_state(window, &format!("_NET_WM_STATE_{atom}"), true);
        x11.expect_corner(window, 0, 0);
        session.output_of("wmctrl -x -r demo -e 0,5,5,50,50");
        session.output_of(&format!("wmctrl -x -r demo -b toggle,{states}"));
        session.expect_rect(Color::RED, [100, 100, 120, 80]);
        x11.expect_state(window, &format!("_NET_WM_STATE_{atom}"), false);
    }
    x11.ask(window, "WM_CHANGE_STATE", [3, 0, 0, 0, 0]);
    x11.expect_state(window, "_NET_WM_STATE_HIDDEN", true);
    session.screenshot().assert_absent(Color::RED);
    session.output_of("wmctrl -x -a demo");
    session.expect_rect(Color::RED, [100, 100, 120, 80]);
}

#[test]
fn a_window_opens_fullscreen_or_where_the_user_said() {
    let session = Session::start();
    let x11 = session.connect();
    let full = x11.window("full", [0, 0, 200, 100], Color::RED, false);
    x11.set(full, "_NET_WM_STATE", "ATOM", &[x11.atom("_NET_WM_STATE_FULLSCREEN")]);
    x11.show(full);
    assert_eq!(session.window_rect("full"), SCREEN);
    session.output_of("wmctrl -x -r full -b remove,fullscreen");
    session.expect_rect(Color::RED, MIDDLE);

    let _placed = session.sh("exec xterm -geometry 10x2+30+50 -e sleep infinity");
    assert_eq!(session.window_rect("XTerm")[..2], [30, 50]);
}

#[test]
fn a_window_that_draws_its_own_frame_is_dragged_by_it() {
    let session = Session::start();
    let x11 = session.connect();
    let window = x11.open(&session, "dragged", Color::RED);
    // A move, and then a pull at the top left corner.
    for (direction, [x, y], area) in
        [(8, [110, 110], [80, 70, 200, 100]), (0, [85, 75], [60, 40, 220, 130])]
    {
        session.ctl(&format!("input move {x} {y}"));
        session.ctl("input press");
        x11.next_press();
        x11.ask(window, "_NET_WM_MOVERESIZE", [x, y, direction, 1, 1]);
        // Messages are handled in order.
        x11.set_text(window, "WM_NAME", "STRING", direction.to_string().as_bytes());
        wait_until("the drag", || {
            session.window("dragged")["title"] == direction.to_string().as_str()
        });
        session.ctl(&format!("input move {} {}", x - 20, y - 30));
        session.ctl("input release");
        session.expect_rect(Color::RED, area);
        x11.expect_corner(window, area[0] as i16, area[1] as i16);
    }
}

#[test]
fn a_window_is_asked_to_close_and_one_that_cannot_be_is_disconnected() {
    let session = Session::start();
    let x11 = session.connect();
    let window = x11.open(&session, "demo", Color::RED);
    let delete = x11.atom("WM_DELETE_WINDOW");
    x11.set(window, "WM_PROTOCOLS", "ATOM", &[delete]);
    session.ctl("input key super+q");
    let protocol = |event| {
        if let Event::ClientMessage(it) = event { Some(it.data.as_data32()[0]) } else { None }
    };
    assert_eq!(x11.wait("the request", protocol), delete);
    x11.set(window, "WM_PROTOCOLS", "ATOM", &[]);
    session.output_of("wmctrl -x -c demo");
    wait_until("the window to go", || session.list("windows").is_empty());
    wait_until("the connection to end", || x11.poll_for_event().is_err());
}

#[test]
fn windows_that_flicker_and_lie_end_up_right() {
    let session = Session::start();
    let x11 = session.connect();
    let colors = [Color::RED, Color::GREEN];
    let windows =
        [0, 1].map(|it| x11.window("flicker", [it as i32 * 50, 0, 20, 20], colors[it], true));
    let liar = x11.window("liar", [0, 0, 200, 100], Color::BLUE, false);
    x11.set(liar, "WM_TRANSIENT_FOR", "WINDOW", &[liar]);
    x11.set(liar, "WM_NORMAL_HINTS", "WM_SIZE_HINTS", &[u32::MAX; 3]);
    x11.set(liar, "WM_NAME", "STRING", &[7]);
    x11.set_text(liar, "WM_HINTS", "WM_HINTS", b"?");
    for round in 0..200 {
        for window in [windows[round % 2], liar] {
            x11.show(window);
            x11.unmap_window(window).unwrap();
        }
    }
    windows.into_iter().chain([liar]).for_each(|window| _ = x11.show(window));
    (0..64).for_each(|id| x11.ask(liar, "WL_SURFACE_ID", [id, 0, 0, 0, 0]));
    session.output_of(&format!("wmctrl -i -r {liar} -e 0,30000,30000,-1,-1"));
    x11.set_text(liar, "WM_NAME", "STRING", b"done");
    wait_until("the last word", || session.window("liar")["title"] == "done");
    session.expect_rect(Color::RED, [0, 0, 20, 20]);
    session.expect_rect(Color::GREEN, [50, 0, 20, 20]);
    session.expect_rect(Color::BLUE, MIDDLE);
}
