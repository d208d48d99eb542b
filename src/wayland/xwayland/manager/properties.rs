//! Reading a window's properties. One that is missing or malformed says nothing.

use x11rb::properties::{WmHints, WmHintsState, WmSizeHints, WmSizeHintsSpecification};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt};

use super::server::Server;
use crate::geometry::Size;
use crate::wayland::xwayland::message::{Author, Description, States, XWindow};

/// Of any one property, in 32-bit words.
const MAX_LENGTH: u32 = 256;
/// The flag in `_MOTIF_WM_HINTS` that makes its third word count.
const MOTIF_DECORATIONS: u32 = 2;

impl Server {
    pub fn describe(&self, window: XWindow) -> Description {
        let hints = WmSizeHints::get_normal_hints(&self.connection, window).ok();
        let hints = hints.and_then(|cookie| cookie.reply().ok()?).unwrap_or_default();
        let least = Size::from(hints.min_size.unwrap_or_default()).max(Size::zero());
        let or_any = |side| if side > 0 { side } else { i32::MAX };
        let (width, height) = hints.max_size.unwrap_or_default();
        let title = self.text(window, self.atoms._NET_WM_NAME);
        let names = self.text(window, AtomEnum::WM_CLASS.into()).unwrap_or_default();
        let title = title.or_else(|| self.text(window, AtomEnum::WM_NAME.into()));
        let kinds = self.words(window, self.atoms._NET_WM_WINDOW_TYPE, MAX_LENGTH);
        Description {
            // Wayland's strings end at the first zero.
            title: title.unwrap_or_default().replace('\0', ""),
            // The instance's name comes first.
            class: names.split('\0').nth(1).unwrap_or_default().to_owned(),
            parent: self.words(window, AtomEnum::WM_TRANSIENT_FOR, 1).pop(),
            size_range: (least, Size::new(or_any(width), or_any(height)).max(least)),
            placed_by: hints.position.map(|(author, ..)| match author {
                WmSizeHintsSpecification::UserSpecified => Author::User,
                WmSizeHintsSpecification::ProgramSpecified => Author::Program,
            }),
            opens_focused: self.opens_focused(window, &kinds),
            wants_title_bar: self.wants_title_bar(window, kinds.first()),
            states: self.states(window),
        }
    }

    /// Whether a change to `property` may change the description.
    pub fn is_described_by(&self, property: Atom) -> bool {
        let Self { atoms, .. } = self;
        let core = [
            AtomEnum::WM_CLASS,
            AtomEnum::WM_NAME,
            AtomEnum::WM_NORMAL_HINTS,
            AtomEnum::WM_TRANSIENT_FOR,
        ];
        core.map(Atom::from).contains(&property)
            || [atoms._NET_WM_NAME, atoms._MOTIF_WM_HINTS, atoms._NET_WM_WINDOW_TYPE]
                .contains(&property)
    }

    /// Whether the window takes part in `protocol`, one of `WM_PROTOCOLS`.
    pub fn speaks(&self, window: XWindow, protocol: Atom) -> bool {
        self.words(window, self.atoms.WM_PROTOCOLS, MAX_LENGTH).contains(&protocol)
    }

    /// False for a window that takes the focus only by itself, or never.
    pub fn accepts_focus(&self, window: XWindow) -> bool {
        self.hints(window).input.unwrap_or(true)
    }

    fn hints(&self, window: XWindow) -> WmHints {
        let hints = WmHints::get(&self.connection, window).ok();
        hints.and_then(|cookie| cookie.reply().ok()?).unwrap_or_default()
    }

    fn opens_focused(&self, window: XWindow, kinds: &[Atom]) -> bool {
        let Self { atoms, .. } = self;
        let passive = [
            atoms._NET_WM_WINDOW_TYPE_DOCK,
            atoms._NET_WM_WINDOW_TYPE_NOTIFICATION,
            atoms._NET_WM_WINDOW_TYPE_SPLASH,
            atoms._NET_WM_WINDOW_TYPE_TOOLTIP,
        ];
        (self.accepts_focus(window) || self.speaks(window, atoms.WM_TAKE_FOCUS))
            && !kinds.iter().any(|kind| passive.contains(kind))
            && self.words(window, atoms._NET_WM_USER_TIME, 1) != [0]
    }

    fn wants_title_bar(&self, window: XWindow, kind: Option<&Atom>) -> bool {
        let Self { atoms, .. } = self;
        let framed = [
            atoms._NET_WM_WINDOW_TYPE_NORMAL,
            atoms._NET_WM_WINDOW_TYPE_DIALOG,
            atoms._NET_WM_WINDOW_TYPE_UTILITY,
        ];
        let motif = self.words(window, atoms._MOTIF_WM_HINTS, 3);
        let declines = matches!(motif[..], [flags, _, 0] if flags & MOTIF_DECORATIONS != 0);
        !declines && kind.is_none_or(|kind| framed.contains(kind))
    }

    fn states(&self, window: XWindow) -> States {
        let states = self.words(window, self.atoms._NET_WM_STATE, MAX_LENGTH);
        States {
            is_maximized: states.contains(&self.atoms._NET_WM_STATE_MAXIMIZED_HORZ)
                && states.contains(&self.atoms._NET_WM_STATE_MAXIMIZED_VERT),
            is_fullscreen: states.contains(&self.atoms._NET_WM_STATE_FULLSCREEN),
            is_minimized: matches!(self.hints(window).initial_state, Some(WmHintsState::Iconic)),
            is_modal: states.contains(&self.atoms._NET_WM_STATE_MODAL),
            ..States::default()
        }
    }

    fn text(&self, window: XWindow, property: Atom) -> Option<String> {
        let cookie =
            self.connection.get_property(false, window, property, AtomEnum::ANY, 0, MAX_LENGTH);
        let reply = cookie.ok()?.reply().ok().filter(|reply| reply.format == 8)?;
        // The other types are Latin-1, but many programs put UTF-8 there too.
        if reply.type_ == self.atoms.UTF8_STRING || str::from_utf8(&reply.value).is_ok() {
            Some(String::from_utf8_lossy(&reply.value).into_owned())
        } else {
            Some(reply.value.into_iter().map(char::from).collect())
        }
    }
}
