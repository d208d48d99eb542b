//! SurfaceControl for programs: make layers, and change many of them in one frame.
//!
//! ```no_run
//! use wayflinger::client::{Session, Transaction};
//! use wayflinger::geometry::rect_f;
//!
//! let session = Session::connect()?;
//! let square = session.shell()?.create_root("square")?;
//! Transaction::new()
//!     .set_color(&square, Some([1.0, 0.5, 0.0]))
//!     .set_crop(&square, Some(rect_f(0.0, 0.0, 100.0, 100.0)))
//!     .set_position(&square, 40.0, 40.0)
//!     .apply()?;
//! # Ok::<(), wayflinger::client::Error>(())
//! ```
//!
//! The setters are those of [`crate::transaction::Transaction`], and they only fill in a value.
//! Nothing is sent before `apply`. An empty rectangle or size counts as none.
//!
//! # Events
//!
//! Events are handled, and callbacks run, on whichever thread reads the connection: in the
//! program's own Wayland event loop, or in [`Session::wait_until`] and the other calls that wait.
//! A program must read it now and then. A callback may apply transactions, but must not wait.

mod apply;
mod encode;
mod error;
mod handles;
mod object;
mod protocol;
mod session;
mod shell;

pub use wayland_client;

pub use apply::{Attachment, Completion};
pub use error::Error;
pub use handles::{Buffer, Display, SurfaceControl};
pub use session::Session;
pub use shell::{Desktop, Screen, Shell, Window};

use crate::transaction::Handles;

/// The [`Handles`] of a client's side.
#[derive(Clone, Debug, PartialEq)]
pub enum Client {}

impl crate::transaction::Sealed for Client {}

impl Handles for Client {
    type Layer = SurfaceControl;
    type Display = Display;
    type Buffer = Buffer;
    type Listener = Attachment;
}

/// Changes that land in one frame.
pub type Transaction = crate::transaction::Transaction<Client>;
