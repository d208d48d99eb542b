//! Xlib ends the process when its connection breaks, which would leave our sockets and programs behind.

use std::cell::Cell;
use std::ffi::{c_int, c_void};

type Handler = extern "C" fn(display: *mut c_void) -> c_int;

thread_local! {
    static LAST_WORDS: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) };
}

/// Has this thread call `tell` instead, and then sleep for good. Xlib must be loaded already.
pub fn on_lost_connection(tell: impl FnOnce() + 'static) {
    LAST_WORDS.set(Some(Box::new(tell)));
    // SAFETY: winit keeps the library loaded, so this runs no initializer, and the type is Xlib's.
    let installed = unsafe {
        libloading::Library::new("libX11.so.6").and_then(|xlib| {
            xlib.get::<unsafe extern "C" fn(Handler) -> Option<Handler>>(b"XSetIOErrorHandler")
                .map(|set| set(give_up))
        })
    };
    if let Err(error) = installed {
        tracing::debug!("Xlib keeps its own handler: {error}");
    }
}

/// Xlib exits if this returns.
extern "C" fn give_up(_: *mut c_void) -> c_int {
    LAST_WORDS.take().into_iter().for_each(|tell| tell());
    loop {
        std::thread::park();
    }
}
