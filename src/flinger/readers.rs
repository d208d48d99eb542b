//! Captures that are still reading clients' buffers.
//!
//! A client with two buffers needs the older one back before it is told to draw again. So a frame's
//! callbacks wait for the captures that began before it was latched.

use std::sync::{Arc, Weak};

/// To be dropped after the buffers, on any thread.
pub struct Reading {
    _token: Arc<()>,
}

#[derive(Clone, Default)]
pub struct Readers(Vec<Weak<()>>);

impl Readers {
    pub fn add(&mut self) -> Reading {
        let token = Arc::new(());
        self.0.push(Arc::downgrade(&token));
        Reading { _token: token }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_finished_ones(&self) -> bool {
        self.0.iter().any(|reader| reader.strong_count() == 0)
    }

    pub fn forget_finished(&mut self) {
        self.0.retain(|reader| reader.strong_count() > 0);
    }
}
