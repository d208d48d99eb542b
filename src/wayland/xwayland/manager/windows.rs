//! The window manager's duties under the ICCCM and EWMH. Windows are not reparented.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, CONFIGURE_NOTIFY_EVENT, ClientMessageEvent, ConfigureNotifyEvent,
    ConfigureRequestEvent, ConfigureWindowAux, ConnectionExt, EventMask, InputFocus, NotifyMode,
    StackMode, Timestamp,
};
use x11rb::{CURRENT_TIME, NONE};

use super::server::{Fallible, Server};
use crate::geometry::{Point, Rect, StackSpace, rect};
use crate::shell::Edges;
use crate::wayland::xwayland::message::{News, Report, States, Switch, Wish, XWindow};

/// As many as one Wayland client may have. Further ones are not shown.
const MAX_WINDOWS: usize = 1024;
/// A window that is being mapped is heard this often.
const MAX_EARLY_WISHES: usize = 16;
/// How far up from the focus its top-level window is looked for.
const MAX_DEPTH: usize = 64;

/// The values of `WM_STATE`.
const WITHDRAWN: u32 = 0;
const NORMAL: u32 = 1;
const ICONIC: u32 = 3;

/// The directions of `_NET_WM_MOVERESIZE`. The next one is a move.
const RESIZE_EDGES: [(i32, i32); 8] =
    [(-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0)];

#[derive(Default)]
pub struct Windows {
    /// Oldest first.
    mapped: IndexMap<XWindow, Mapped>,
    /// Those that we are mapping, and what they have asked for meanwhile.
    opening: FxHashMap<XWindow, Vec<Wish>>,
    focus: Option<XWindow>,
    /// That window takes the focus only by itself, as Java's do, and has yet to.
    awaits_focus: bool,
}

struct Mapped {
    is_managed: bool,
    /// Its properties are read once for a whole batch of changes.
    has_changed: bool,
}

impl Windows {
    pub fn handle(&mut self, server: &Server, event: &Event) -> Fallible {
        let tell = |window, news| server.report(Report::Window(window, news));
        match event {
            Event::MapRequest(request) if self.is_managed(request.window) => (),
            Event::MapRequest(request) => {
                let borderless = ConfigureWindowAux::new().border_width(0);
                server.connection.configure_window(request.window, &borderless)?;
                set_wm_state(server, request.window, NORMAL)?;
                server.connection.map_window(request.window)?;
                self.opening.entry(request.window).or_default();
            }
            Event::ConfigureRequest(request) => self.configure(server, request)?,
            // Only the server can say which surface a window has.
            Event::ClientMessage(message) if message.type_ == server.atoms.WL_SURFACE_ID => {
                anyhow::ensure!(!event.sent_event(), "a client has named a window's surface");
                tell(message.window, News::Surface(message.data.as_data32()[0]));
            }
            Event::ClientMessage(message) if message.type_ == server.atoms._NET_CLOSE_WINDOW => {
                self.close(server, message.window)?;
            }
            Event::ClientMessage(message) => {
                wishes(server, message).for_each(|wish| self.hear(server, message.window, wish));
            }
            // The client withdraws a window, perhaps before it was mapped.
            Event::UnmapNotify(unmap) if event.sent_event() => {
                server.connection.unmap_window(unmap.window)?;
            }
            _ if event.sent_event() => (),
            Event::MapNotify(map) => self.add(server, map.window, !map.override_redirect)?,
            Event::UnmapNotify(unmap) => self.remove(server, unmap.window)?,
            Event::DestroyNotify(gone) => drop(self.opening.remove(&gone.window)),
            Event::ConfigureNotify(moved)
                if self.mapped.get(&moved.window).is_some_and(|it| !it.is_managed) =>
            {
                tell(moved.window, News::Moved(Point::new(moved.x.into(), moved.y.into())));
            }
            // By its time the server ignores an answer that comes after the focus has moved on.
            Event::PropertyNotify(change)
                if (change.window, change.atom)
                    == (server.own_window, server.atoms._NET_ACTIVE_WINDOW) =>
            {
                if let Some(window) = self.focus {
                    ask(server, window, server.atoms.WM_TAKE_FOCUS, change.time)?;
                }
            }
            Event::PropertyNotify(change) if server.is_described_by(change.atom) => {
                if let Some(mapped) = self.mapped.get_mut(&change.window) {
                    mapped.has_changed = mapped.is_managed;
                }
            }
            Event::FocusIn(focus) if self.focus == Some(focus.event) => self.awaits_focus = false,
            // A client has passed the focus on by itself, unless this is an echo of our own.
            Event::FocusIn(focus)
                if focus.mode == NotifyMode::NORMAL
                    && self.focus.is_some()
                    && self.is_managed(focus.event)
                    && focused_top_level(server)? == Some(focus.event) =>
            {
                tell(focus.event, News::Wish(Wish::Activate));
            }
            _ => (),
        }
        Ok(())
    }

    pub fn describe_changed(&mut self, server: &Server) {
        for (&window, mapped) in &mut self.mapped {
            if std::mem::take(&mut mapped.has_changed) {
                server.report(Report::Window(window, News::Described(server.describe(window))));
            }
        }
    }

    pub fn place(&self, server: &Server, window: XWindow, area: Rect<StackSpace>) -> Fallible {
        if !self.is_managed(window) {
            return Ok(());
        }
        let corner = area.min.clamp(Point::splat(i16::MIN.into()), Point::splat(i16::MAX.into()));
        let size = area.size().to_u32();
        let place =
            ConfigureWindowAux::new().x(corner.x).y(corner.y).width(size.width).height(size.height);
        server.connection.configure_window(window, &place)?;
        // A client waits for an answer to its request, even if nothing has changed.
        let notice = ConfigureNotifyEvent {
            response_type: CONFIGURE_NOTIFY_EVENT,
            event: window,
            window,
            x: corner.x as i16,
            y: corner.y as i16,
            width: size.width as u16,
            height: size.height as u16,
            ..ConfigureNotifyEvent::default()
        };
        server.connection.send_event(false, window, EventMask::STRUCTURE_NOTIFY, notice)?;
        Ok(())
    }

    pub fn set_states(&self, server: &Server, window: XWindow, states: States) -> Fallible {
        if !self.is_managed(window) {
            return Ok(());
        }
        let Server { atoms, .. } = server;
        let all = [
            (states.is_maximized, atoms._NET_WM_STATE_MAXIMIZED_HORZ),
            (states.is_maximized, atoms._NET_WM_STATE_MAXIMIZED_VERT),
            (states.is_fullscreen, atoms._NET_WM_STATE_FULLSCREEN),
            (states.is_minimized, atoms._NET_WM_STATE_HIDDEN),
            (states.is_focused, atoms._NET_WM_STATE_FOCUSED),
            (states.is_modal, atoms._NET_WM_STATE_MODAL),
        ];
        let set: Vec<_> = all.into_iter().filter_map(|(is, atom)| is.then_some(atom)).collect();
        server.set_words(window, atoms._NET_WM_STATE, AtomEnum::ATOM, &set)?;
        set_wm_state(server, window, if states.is_minimized { ICONIC } else { NORMAL })
    }

    /// A client that cannot be asked is disconnected.
    pub fn close(&self, server: &Server, window: XWindow) -> Fallible {
        let protocol = server.atoms.WM_DELETE_WINDOW;
        if self.is_managed(window) && !ask(server, window, protocol, CURRENT_TIME)? {
            server.connection.kill_client(window)?;
        }
        Ok(())
    }

    pub fn focus(&mut self, server: &Server, window: Option<XWindow>) -> Fallible {
        self.focus = window;
        let holder = window.filter(|&window| server.accepts_focus(window)).unwrap_or(NONE);
        let takes_focus = |window| server.speaks(window, server.atoms.WM_TAKE_FOCUS);
        self.awaits_focus = holder == NONE && window.is_some_and(takes_focus);
        server.connection.set_input_focus(InputFocus::NONE, holder, CURRENT_TIME)?;
        let (name, active) = (server.atoms._NET_ACTIVE_WINDOW, [window.unwrap_or(NONE)]);
        // The echo of this tells the server's time, which `WM_TAKE_FOCUS` needs.
        server.set_words(server.own_window, name, AtomEnum::WINDOW, &active)?;
        server.set_words(server.root, name, AtomEnum::WINDOW, &active)
    }

    pub fn awaits_focus(&self) -> bool {
        self.awaits_focus
    }

    /// X11 finds the window under the pointer by its own stack, so that must match the picture.
    pub fn restack(&self, server: &Server, stack: &[XWindow]) -> Fallible {
        // Lowering each in turn leaves the unmanaged windows on top.
        let lowest = ConfigureWindowAux::new().stack_mode(StackMode::BELOW);
        for &window in stack.iter().rev() {
            server.connection.configure_window(window, &lowest)?;
        }
        let list = server.atoms._NET_CLIENT_LIST_STACKING;
        server.set_words(server.root, list, AtomEnum::WINDOW, stack)
    }

    fn is_managed(&self, window: XWindow) -> bool {
        self.mapped.get(&window).is_some_and(|mapped| mapped.is_managed)
    }

    fn hear(&mut self, server: &Server, window: XWindow, wish: Wish) {
        if self.is_managed(window) {
            server.report(Report::Window(window, News::Wish(wish)));
        } else if let Some(early) = self.opening.get_mut(&window) {
            early.extend((early.len() < MAX_EARLY_WISHES).then_some(wish));
        }
    }

    fn add(&mut self, server: &Server, window: XWindow, is_managed: bool) -> Fallible {
        let early_wishes = self.opening.remove(&window).unwrap_or_default();
        anyhow::ensure!(self.mapped.len() < MAX_WINDOWS, "there are too many windows");
        server.watch(window)?;
        let at = server.connection.get_geometry(window)?.reply()?;
        let area = rect(at.x.into(), at.y.into(), at.width.into(), at.height.into());
        let description = server.describe(window);
        self.mapped.insert(window, Mapped { is_managed, has_changed: false });
        server.report(Report::Window(window, News::Mapped { area, is_managed, description }));
        early_wishes.into_iter().for_each(|wish| self.hear(server, window, wish));
        if is_managed { self.list_clients(server) } else { Ok(()) }
    }

    fn remove(&mut self, server: &Server, window: XWindow) -> Fallible {
        let Some(mapped) = self.mapped.shift_remove(&window) else { return Ok(()) };
        server.report(Report::Window(window, News::Unmapped));
        if mapped.is_managed {
            set_wm_state(server, window, WITHDRAWN)?;
            self.list_clients(server)?;
        } else if self.focus.is_some() && focused_top_level(server)?.is_none() {
            // A menu had taken the focus, and has left it with nobody.
            self.focus(server, self.focus)?;
        }
        Ok(())
    }

    fn list_clients(&self, server: &Server) -> Fallible {
        let managed: Vec<_> =
            self.mapped.keys().copied().filter(|&it| self.is_managed(it)).collect();
        server.set_words(server.root, server.atoms._NET_CLIENT_LIST, AtomEnum::WINDOW, &managed)
    }

    /// Until it is mapped, a window gets the area that it asks for.
    fn configure(&mut self, server: &Server, request: &ConfigureRequestEvent) -> Fallible {
        let asked = ConfigureWindowAux::from_configure_request(request);
        let side = |length: Option<u32>| length?.try_into().ok();
        let wish = Wish::Area([asked.x, asked.y, side(asked.width), side(asked.height)]);
        self.hear(server, request.window, wish);
        if !self.is_managed(request.window) {
            let granted = asked.sibling(None).stack_mode(None).border_width(None);
            server.connection.configure_window(request.window, &granted)?;
        }
        Ok(())
    }
}

/// The child of the root that has the focus, or has it among its descendants.
fn focused_top_level(server: &Server) -> Fallible<Option<XWindow>> {
    let mut window = server.connection.get_input_focus()?.reply()?.focus;
    if [NONE, InputFocus::POINTER_ROOT.into(), server.root].contains(&window) {
        return Ok(None);
    }
    for _ in 0..MAX_DEPTH {
        match server.connection.query_tree(window)?.reply()?.parent {
            parent if parent == server.root => break,
            parent => window = parent,
        }
    }
    Ok(Some(window))
}

fn set_wm_state(server: &Server, window: XWindow, state: u32) -> Fallible {
    server.set_words(window, server.atoms.WM_STATE, server.atoms.WM_STATE, &[state, NONE])
}

/// Sends the message of one of `WM_PROTOCOLS`. False if the window does not speak it.
fn ask(server: &Server, window: XWindow, protocol: Atom, time: Timestamp) -> Fallible<bool> {
    let is_spoken = server.speaks(window, protocol);
    if is_spoken {
        let data = [protocol, time, 0, 0, 0];
        let message = ClientMessageEvent::new(32, window, server.atoms.WM_PROTOCOLS, data);
        server.connection.send_event(false, window, EventMask::NO_EVENT, message)?;
    }
    Ok(is_spoken)
}

fn wishes(server: &Server, message: &ClientMessageEvent) -> impl Iterator<Item = Wish> {
    let Server { atoms, .. } = server;
    let (kind, [first, second, third, ..]) = (message.type_, message.data.as_data32());
    let switch = |states: &[Atom]| {
        let is_named = states.contains(&second) || states.contains(&third);
        let switch = [Switch::Off, Switch::On, Switch::Toggle].get(first as usize).copied();
        switch.filter(|_| kind == atoms._NET_WM_STATE && is_named)
    };
    let edges = RESIZE_EDGES.get(third as usize).map(|&edges| Edges::from(edges));
    let is_drag = kind == atoms._NET_WM_MOVERESIZE && third as usize <= RESIZE_EDGES.len();
    let wishes = [
        switch(&[atoms._NET_WM_STATE_MAXIMIZED_HORZ, atoms._NET_WM_STATE_MAXIMIZED_VERT])
            .map(Wish::Maximized),
        switch(&[atoms._NET_WM_STATE_FULLSCREEN]).map(Wish::Fullscreen),
        (kind == atoms.WM_CHANGE_STATE && first == ICONIC).then_some(Wish::Minimize),
        (kind == atoms._NET_ACTIVE_WINDOW).then_some(Wish::Activate),
        is_drag.then_some(Wish::Drag(edges)),
    ];
    wishes.into_iter().flatten()
}
