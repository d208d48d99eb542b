//! X11 programs, through Xwayland.

#![expect(clippy::unwrap_used, reason = "any X11 request that fails is a failed test")]

mod opening;
mod process;
mod selections;
mod windows;

use std::fs;
use std::ops::Deref;

use testkit::{Color, Compositor, Launch, Process, Rect, wait_for};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ClientMessageEvent, ConnectionExt as _, CreateWindowAux, EventMask, PropMode,
    Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;

use crate::wayflinger;

/// A compositor, and the `DISPLAY` that its programs get.
struct Session {
    compositor: Compositor,
    display: String,
}

/// An X11 client of the test's own.
struct X11(RustConnection);

impl Session {
    fn start() -> Self {
        let session = Self::of(wayflinger().output("400x300"));
        assert!(!session.display.is_empty(), "Xwayland is missing; `cargo xtask test` installs it");
        session
    }

    fn of(launch: Launch) -> Self {
        let script = r#"echo "$DISPLAY" > display; exec /bin/sleep infinity"#;
        let compositor = launch.args(["--", "/bin/sh", "-c", script]).start();
        let read = || fs::read_to_string(compositor.dir().join("display")).ok();
        let display = wait_for("DISPLAY", || Some(read()?.strip_suffix('\n')?.to_owned()));
        Self { compositor, display }
    }

    /// Starts a shell script. It should `exec` a program that is to end with the test.
    fn sh(&self, script: &str) -> Process {
        Process::spawn(self.command("sh").args(["-ec", script]).env("DISPLAY", &self.display))
    }

    fn output_of(&self, script: &str) -> String {
        self.sh(script).finish().success()
    }

    fn connect(&self) -> X11 {
        X11(RustConnection::connect(Some(&self.display)).expect("Xwayland lets us in").0)
    }

    fn expect_rect(&self, color: Color, area: Rect) {
        self.wait_for_screen(&format!("{color:?} at {area:?}"), |it| {
            it.bounds_of(color) == Some(area)
        });
    }
}

impl Deref for Session {
    type Target = Compositor;

    fn deref(&self) -> &Compositor {
        &self.compositor
    }
}

impl X11 {
    fn root(&self) -> Window {
        self.setup().roots[0].root
    }

    fn atom(&self, name: &str) -> Atom {
        self.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    /// A window of one colour that wants no title bar and is not mapped yet.
    fn window(&self, class: &str, area: Rect, color: Color, is_menu: bool) -> Window {
        let (window, [x, y, width, height]) = (self.generate_id().unwrap(), area);
        let attributes = CreateWindowAux::new()
            .background_pixel(color.0)
            .override_redirect(u32::from(is_menu))
            .event_mask(
                EventMask::BUTTON_PRESS | EventMask::KEY_PRESS | EventMask::STRUCTURE_NOTIFY,
            );
        let (x, y, width, height) = (x as i16, y as i16, width as u16, height as u16);
        let kind = WindowClass::INPUT_OUTPUT;
        self.create_window(0, window, self.root(), x, y, width, height, 0, kind, 0, &attributes)
            .unwrap();
        self.set_text(window, "WM_CLASS", "STRING", format!("instance\0{class}\0").as_bytes());
        self.set(window, "_MOTIF_WM_HINTS", "_MOTIF_WM_HINTS", &[2, 0, 0, 0, 0]);
        window
    }

    fn show(&self, window: Window) -> Window {
        self.map_window(window).unwrap().check().unwrap();
        window
    }

    /// A managed window of 200x100, once it is in the middle of the screen.
    fn open(&self, session: &Session, class: &str, color: Color) -> Window {
        let window = self.show(self.window(class, [0, 0, 200, 100], color, false));
        session.expect_rect(color, [100, 100, 200, 100]);
        self.expect_focus(window);
        window
    }

    fn set(&self, window: Window, name: &str, kind: &str, words: &[u32]) {
        let (name, kind) = (self.atom(name), self.atom(kind));
        self.change_property32(PropMode::REPLACE, window, name, kind, words)
            .unwrap()
            .check()
            .unwrap();
    }

    fn set_text(&self, window: Window, name: &str, kind: &str, text: &[u8]) {
        let (name, kind) = (self.atom(name), self.atom(kind));
        self.change_property8(PropMode::REPLACE, window, name, kind, text)
            .unwrap()
            .check()
            .unwrap();
    }

    fn get(&self, window: Window, name: &str) -> Vec<u32> {
        let reply = self.get_property(false, window, self.atom(name), AtomEnum::ANY, 0, 64);
        reply.unwrap().reply().unwrap().value32().into_iter().flatten().collect()
    }

    /// Sends the window manager a message about `window`.
    fn ask(&self, window: Window, name: &str, data: [u32; 5]) {
        let message = ClientMessageEvent::new(32, window, self.atom(name), data);
        let mask = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
        self.send_event(false, self.root(), mask, message).unwrap().check().unwrap();
    }

    /// Drops events until `pick` takes one.
    fn wait<T>(&self, what: &str, mut pick: impl FnMut(Event) -> Option<T>) -> T {
        wait_for(what, || std::iter::from_fn(|| self.poll_for_event().unwrap()).find_map(&mut pick))
    }

    /// The time in the next `WM_TAKE_FOCUS`.
    fn next_offer_of_focus(&self) -> u32 {
        let take_focus = self.atom("WM_TAKE_FOCUS");
        self.wait("an offer of the focus", |event| {
            let Event::ClientMessage(message) = event else { return None };
            let [protocol, time, ..] = message.data.as_data32();
            (protocol == take_focus).then_some(time)
        })
    }

    fn expect_focus(&self, window: Window) {
        testkit::wait_until("X11's focus", || {
            self.get_input_focus().unwrap().reply().unwrap().focus == window
        });
    }
}

impl Deref for X11 {
    type Target = RustConnection;

    fn deref(&self) -> &RustConnection {
        &self.0
    }
}
