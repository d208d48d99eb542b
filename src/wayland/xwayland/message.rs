//! What the loop and the window manager's thread say to each other.

use std::os::fd::OwnedFd;

use crate::geometry::{Point, Rect, Size, StackSpace};
use crate::shell::Edges;
use crate::wayland::selection::Kind;

/// A child of X11's root window.
pub type XWindow = x11rb::protocol::xproto::Window;

/// From the window manager to the loop.
pub enum Report {
    /// X11 clients are being let in.
    Ready,
    /// It is no longer behind with its orders.
    CaughtUp,
    /// The answer to [`Order::Confirm`], and to all those before.
    Confirmed(u64),
    Window(XWindow, News),
    /// An X11 client offers a selection in these MIME types. With none, it has stopped.
    Offer(Kind, Vec<String>),
    /// An X11 client pastes what a Wayland client offers.
    Paste(Paste),
}

pub enum News {
    /// `is_managed` is false for menus and the like, which place themselves: override-redirect.
    Mapped {
        area: Rect<StackSpace>,
        is_managed: bool,
        description: Description,
    },
    Described(Description),
    /// The protocol ID of its `wl_surface`.
    Surface(u32),
    /// An unmanaged window has moved.
    Moved(Point<StackSpace>),
    Wish(Wish),
    Unmapped,
}

/// What a window's properties say.
#[derive(Clone, Default, PartialEq)]
pub struct Description {
    pub title: String,
    pub class: String,
    pub parent: Option<XWindow>,
    pub size_range: (Size<StackSpace>, Size<StackSpace>),
    /// Who has said that it should open where it is.
    pub placed_by: Option<Author>,
    pub opens_focused: bool,
    pub wants_title_bar: bool,
    pub states: States,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Author {
    User,
    Program,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct States {
    pub is_maximized: bool,
    pub is_fullscreen: bool,
    pub is_minimized: bool,
    pub is_focused: bool,
    pub is_modal: bool,
}

/// What a managed window asks for.
pub enum Wish {
    /// Its x, y, width and height, where it names them.
    Area([Option<i32>; 4]),
    Maximized(Switch),
    Fullscreen(Switch),
    Minimize,
    Activate,
    /// To be moved with the pointer, or resized by these edges.
    Drag(Option<Edges>),
}

#[derive(Clone, Copy)]
pub enum Switch {
    Off,
    On,
    Toggle,
}

/// From the loop to the window manager.
pub enum Order {
    Place(XWindow, Rect<StackSpace>),
    States(XWindow, States),
    Close(XWindow),
    Focus(Option<XWindow>),
    /// The managed windows, bottom to top.
    Stack(Vec<XWindow>),
    /// To report this serial number once input would go where the orders so far say.
    Confirm(u64),
    /// A Wayland client offers a selection in these MIME types. With none, it has stopped.
    Offer(Kind, Vec<String>),
    /// A Wayland client pastes what an X11 client offers.
    Paste(Paste),
}

pub struct Paste {
    pub selection: Kind,
    pub mime_type: String,
    /// Where the owner writes.
    pub pipe: OwnedFd,
}

impl Switch {
    pub fn applied_to(self, is_on: bool) -> bool {
        match self {
            Self::Off => false,
            Self::On => true,
            Self::Toggle => !is_on,
        }
    }
}
