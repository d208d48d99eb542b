//! The connection to Xwayland, and becoming its window manager.

use std::os::unix::net::UnixStream;

use calloop::channel::SyncSender;
use x11rb::connection::Connection;
use x11rb::protocol::composite::{ConnectionExt as _, Redirect};
use x11rb::protocol::xfixes::ConnectionExt as _;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ChangeWindowAttributesAux, ConnectionExt as _, CreateWindowAux, EventMask,
    PropMode, WindowClass,
};
use x11rb::rust_connection::{DefaultStream, RustConnection};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{COPY_DEPTH_FROM_PARENT, COPY_FROM_PARENT, CURRENT_TIME};

use crate::wayland::xwayland::message::{Report, XWindow};

pub type Fallible<T = ()> = anyhow::Result<T>;

x11rb::atom_manager! {
    pub Atoms: AtomsCookie {
        CLIPBOARD,
        INCR,
        TARGETS,
        TEXT,
        TIMESTAMP,
        UTF8_STRING,
        WL_SURFACE_ID,
        WM_CHANGE_STATE,
        WM_DELETE_WINDOW,
        WM_PROTOCOLS,
        WM_S0,
        WM_STATE,
        WM_TAKE_FOCUS,
        _MOTIF_WM_HINTS,
        _NET_ACTIVE_WINDOW,
        _NET_CLIENT_LIST,
        _NET_CLIENT_LIST_STACKING,
        _NET_CLOSE_WINDOW,
        _NET_SUPPORTED,
        _NET_SUPPORTING_WM_CHECK,
        _NET_WM_CM_S0,
        _NET_WM_MOVERESIZE,
        _NET_WM_NAME,
        _NET_WM_STATE,
        _NET_WM_STATE_FOCUSED,
        _NET_WM_STATE_FULLSCREEN,
        _NET_WM_STATE_HIDDEN,
        _NET_WM_STATE_MAXIMIZED_HORZ,
        _NET_WM_STATE_MAXIMIZED_VERT,
        _NET_WM_STATE_MODAL,
        _NET_WM_USER_TIME,
        _NET_WM_WINDOW_TYPE,
        _NET_WM_WINDOW_TYPE_DIALOG,
        _NET_WM_WINDOW_TYPE_DOCK,
        _NET_WM_WINDOW_TYPE_NORMAL,
        _NET_WM_WINDOW_TYPE_NOTIFICATION,
        _NET_WM_WINDOW_TYPE_SPLASH,
        _NET_WM_WINDOW_TYPE_TOOLTIP,
        _NET_WM_WINDOW_TYPE_UTILITY,
    }
}

pub struct Server {
    pub connection: RustConnection,
    pub atoms: Atoms,
    pub root: XWindow,
    /// Stands for the window manager, and owns its selections.
    pub own_window: XWindow,
    reports: SyncSender<Report>,
}

impl Server {
    pub fn connect(socket: UnixStream, reports: SyncSender<Report>) -> Fallible<Self> {
        let (stream, _) = DefaultStream::from_unix_stream(socket)?;
        let connection = RustConnection::connect_to_stream(stream, 0)?;
        let atoms = Atoms::new(&connection)?.reply()?;
        let root = connection.setup().roots[0].root;
        connection.xfixes_query_version(1, 0)?.reply()?;
        let events = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
        let attributes =
            ChangeWindowAttributesAux::new().event_mask(events).cursor(arrow(&connection).ok());
        connection.change_window_attributes(root, &attributes)?.check()?;
        // Xwayland makes surfaces only for windows that are redirected.
        connection.composite_redirect_subwindows(root, Redirect::MANUAL)?.check()?;
        let mut server = Self { connection, atoms, root, own_window: root, reports };
        server.own_window = server.create_window()?;
        server.introduce_itself()?;
        Ok(server)
    }

    /// Xwayland accepts no other connection until the window manager has taken its selection.
    pub fn admit_clients(&self) -> Fallible {
        for selection in [self.atoms._NET_WM_CM_S0, self.atoms.WM_S0] {
            self.connection.set_selection_owner(self.own_window, selection, CURRENT_TIME)?;
        }
        Ok(self.connection.sync()?)
    }

    pub fn report(&self, report: Report) {
        // If the loop has stopped listening, it has also cut the connection.
        let _ = self.reports.send(report);
    }

    /// A window that is never shown, and tells of changes to its properties.
    pub fn create_window(&self) -> Fallible<XWindow> {
        let window = self.connection.generate_id()?;
        self.connection.create_window(
            COPY_DEPTH_FROM_PARENT,
            window,
            self.root,
            0,
            0,
            1,
            1,
            0,
            WindowClass::INPUT_ONLY,
            COPY_FROM_PARENT,
            &CreateWindowAux::new().event_mask(EventMask::PROPERTY_CHANGE),
        )?;
        Ok(window)
    }

    /// Asks for the events of a client's window. There is one mask for all our purposes, since a
    /// second would replace the first.
    pub fn watch(&self, window: XWindow) -> Fallible {
        let events = EventMask::PROPERTY_CHANGE | EventMask::FOCUS_CHANGE;
        let setup = self.connection.setup();
        let is_own = window & !setup.resource_id_mask == setup.resource_id_base;
        anyhow::ensure!(window != self.root && !is_own, "the window is not a client's");
        let attributes = ChangeWindowAttributesAux::new().event_mask(events);
        self.connection.change_window_attributes(window, &attributes)?;
        Ok(())
    }

    /// The first `limit` 32-bit values of a property; none if it is missing or of another format.
    pub fn words(&self, window: XWindow, property: impl Into<Atom>, limit: u32) -> Vec<u32> {
        let cookie = self.connection.get_property(false, window, property, AtomEnum::ANY, 0, limit);
        let reply = cookie.ok().and_then(|cookie| cookie.reply().ok());
        reply.and_then(|reply| Some(reply.value32()?.collect())).unwrap_or_default()
    }

    pub fn set_words(
        &self,
        window: XWindow,
        property: Atom,
        kind: impl Into<Atom>,
        words: &[u32],
    ) -> Fallible {
        self.connection.change_property32(PropMode::REPLACE, window, property, kind, words)?;
        Ok(())
    }

    pub fn set_bytes(&self, window: XWindow, property: Atom, kind: Atom, bytes: &[u8]) -> Fallible {
        self.connection.change_property8(PropMode::REPLACE, window, property, kind, bytes)?;
        Ok(())
    }

    fn introduce_itself(&self) -> Fallible {
        let Self { atoms, root, own_window, .. } = *self;
        for window in [root, own_window] {
            self.set_words(
                window,
                atoms._NET_SUPPORTING_WM_CHECK,
                AtomEnum::WINDOW,
                &[own_window],
            )?;
        }
        self.set_bytes(own_window, atoms._NET_WM_NAME, atoms.UTF8_STRING, b"Wayflinger")?;
        let supported = [
            atoms._NET_ACTIVE_WINDOW,
            atoms._NET_CLIENT_LIST,
            atoms._NET_CLIENT_LIST_STACKING,
            atoms._NET_CLOSE_WINDOW,
            atoms._NET_SUPPORTING_WM_CHECK,
            atoms._NET_WM_MOVERESIZE,
            atoms._NET_WM_NAME,
            atoms._NET_WM_STATE,
            atoms._NET_WM_STATE_FOCUSED,
            atoms._NET_WM_STATE_FULLSCREEN,
            atoms._NET_WM_STATE_HIDDEN,
            atoms._NET_WM_STATE_MAXIMIZED_HORZ,
            atoms._NET_WM_STATE_MAXIMIZED_VERT,
            atoms._NET_WM_STATE_MODAL,
            atoms._NET_WM_WINDOW_TYPE,
        ];
        self.set_words(root, atoms._NET_SUPPORTED, AtomEnum::ATOM, &supported)
    }
}

/// The cursor of windows that choose none.
fn arrow(connection: &RustConnection) -> Fallible<u32> {
    let resources = x11rb::resource_manager::Database::default();
    let theme = x11rb::cursor::Handle::new(connection, 0, &resources)?.reply()?;
    Ok(theme.load_cursor(connection, "left_ptr")?)
}
