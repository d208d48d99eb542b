//! Asking monitors for their modes off the event loop, since one can take a second to answer.

use std::collections::hash_map::{Entry, HashMap};
use std::thread;

use calloop::channel::Sender;

use crate::composer::drm::Card;

/// Runs one probe at a time for each card.
pub struct Prober {
    /// Is sent a card's number when its probe is over.
    done: Sender<libc::dev_t>,
    /// The cards that are being probed, and whether there has been news of each since.
    running: HashMap<libc::dev_t, bool>,
}

impl Prober {
    pub fn new(done: Sender<libc::dev_t>) -> Self {
        Self { done, running: HashMap::new() }
    }

    pub fn start(&mut self, card: &Card, connector: Option<u32>) {
        match self.running.entry(card.number) {
            Entry::Occupied(mut running) => return *running.get_mut() = true,
            Entry::Vacant(idle) => idle.insert(false),
        };
        let (done, number) = (self.done.clone(), card.number);
        let thread = card.probe(connector).and_then(|probe| {
            thread::Builder::new().name("probe".to_owned()).spawn(move || {
                probe();
                let _ = done.send(number);
            })
        });
        if let Err(error) = thread {
            tracing::warn!("cannot ask the monitors for their modes: {error}");
            let _ = self.done.send(number);
        }
    }

    /// Notes that a card's probe is over, and tells whether it needs another.
    pub fn finish(&mut self, number: libc::dev_t) -> bool {
        self.running.remove(&number) == Some(true)
    }
}
