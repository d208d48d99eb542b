//! Frame callbacks and presentation feedback. Each is answered once, whatever becomes of its commit.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::{
    Kind, WpPresentationFeedback,
};
use wayland_server::protocol::wl_callback::WlCallback;

use crate::clock::Clock;
use crate::layers::{ClientKey, LayerId, Listener, Observer, Shown, Transaction};
use crate::time::Timestamp;
use crate::transaction::What;
use crate::wayland::outputs::OutputObjects;
use crate::wayland::wire;

/// What a client wants to hear about one commit.
#[derive(Default)]
pub struct Requested {
    callbacks: Cell<Vec<WlCallback>>,
    feedbacks: Cell<Vec<WpPresentationFeedback>>,
    /// For the callbacks that no frame answers.
    clock: Clock,
}

struct Feedback {
    requested: Requested,
    outputs: OutputObjects,
    client: Option<ClientKey>,
    has_callbacks: bool,
}

/// Stands for a commit that asks for nothing, but still counts as its client's drawing.
pub(super) struct Unasked(pub Option<ClientKey>);

/// Those of a waiting transaction's listeners whose buffer has not been replaced.
#[derive(Default)]
pub(super) struct CurrentListeners {
    by_layer: FxHashMap<LayerId, Vec<Rc<dyn Observer>>>,
    /// How many it has looked at, so that a flood of commits costs each the same.
    seen: usize,
}

impl CurrentListeners {
    /// Tells those of `waiting`, which only ever grows, whose buffer `later` replaces.
    pub fn supersede(&mut self, waiting: &Transaction, later: &Transaction) {
        let seen = std::mem::replace(&mut self.seen, waiting.listeners.len());
        for Listener { layer, observer } in waiting.listeners.iter().skip(seen) {
            if let Some(layer) = layer {
                self.by_layer.entry(*layer).or_default().push(observer.clone());
            }
        }
        for (layer, _) in later.layers.iter().filter(|(_, it)| it.what.contains(What::BUFFER)) {
            self.by_layer.remove(layer).iter().flatten().for_each(|it| it.superseded());
        }
    }
}

impl Requested {
    pub fn add_callback(&mut self, callback: WlCallback, clock: Clock) {
        self.clock = clock;
        self.callbacks.get_mut().push(callback);
    }

    pub fn add_feedback(&mut self, feedback: WpPresentationFeedback) {
        self.feedbacks.get_mut().push(feedback);
    }

    pub(super) fn into_listener(
        mut self,
        layer: LayerId,
        client: Option<ClientKey>,
        outputs: &OutputObjects,
    ) -> Option<Listener> {
        let has_callbacks = !self.callbacks.get_mut().is_empty();
        if !has_callbacks && self.feedbacks.get_mut().is_empty() {
            return None;
        }
        let observer =
            Rc::new(Feedback { requested: self, outputs: outputs.clone(), client, has_callbacks });
        Some(Listener { layer: Some(layer), observer })
    }

    fn discard(&self) {
        self.feedbacks.take().iter().for_each(WpPresentationFeedback::discarded);
    }
}

impl Drop for Requested {
    fn drop(&mut self) {
        self.discard();
        for callback in self.callbacks.take() {
            callback.done(wire::milliseconds(self.clock.now()));
        }
    }
}

impl Observer for Unasked {
    fn client(&self) -> Option<ClientKey> {
        self.0
    }

    fn follows_frames(&self) -> bool {
        false
    }
}

impl Observer for Feedback {
    fn client(&self) -> Option<ClientKey> {
        self.client
    }

    fn awaits_frame(&self) -> bool {
        self.has_callbacks
    }

    fn superseded(&self) {
        self.requested.discard();
    }

    fn frame_due(&self, now: Timestamp) {
        self.requested
            .callbacks
            .take()
            .iter()
            .for_each(|callback| callback.done(wire::milliseconds(now)));
    }

    fn presented(&self, shown: &Shown) {
        let mut kind = Kind::empty();
        kind.set(Kind::Vsync, shown.vsync);
        kind.set(Kind::HwClock | Kind::HwCompletion, shown.hardware_clock);
        kind.set(Kind::ZeroCopy, shown.zero_copy);
        let [seconds_high, seconds_low, nanoseconds] = wire::time(shown.time);
        let [sequence_high, sequence_low] = wire::halves(shown.sequence);
        let refresh =
            shown.refresh.and_then(|refresh| refresh.as_nanos().try_into().ok()).unwrap_or(0);
        for feedback in self.requested.feedbacks.take() {
            self.outputs.for_each(shown.display, &feedback, |output| feedback.sync_output(output));
            feedback.presented(
                seconds_high,
                seconds_low,
                nanoseconds,
                refresh,
                sequence_high,
                sequence_low,
                kind,
            );
        }
    }
}
