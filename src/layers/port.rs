//! The way in: making layers and applying transactions.

use std::borrow::Borrow;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::num::NonZeroU64;
use std::rc::Rc;

use super::queue::Terms;
use super::{LayerId, Transaction};
use crate::transaction::ApplyToken;

/// Sends to the scene, which takes what was sent at its next commit. Clones share one inbox.
#[derive(Clone, Default)]
pub struct Port(Rc<Inbox>);

#[derive(Default)]
struct Inbox {
    messages: RefCell<VecDeque<Message>>,
    last_number: Cell<u64>,
}

#[expect(clippy::large_enum_variant, reason = "the large one is the common one")]
pub(super) enum Message {
    Create { layer: LayerId, origin: Origin, name: String },
    Apply(Transaction, Terms),
    Release(LayerId),
    Destroy(LayerId),
    Expedite(ApplyToken),
}

/// Where a new layer starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Until a transaction gives it a parent.
    Offscreen,
    /// At the top of a tree on layer stack 0, until a transaction reparents it.
    Root,
    /// A root that is stacked as a child of this one, so that no z takes it out of that band.
    RootIn(LayerId),
    /// A root whose tree is the cursor: it may go on the cursor plane, and captures leave it out.
    CursorRoot,
}

/// Keeps a layer alive. Without its handle, a layer lives only as long as it has a parent.
pub struct LayerHandle {
    id: LayerId,
    port: Port,
}

impl Port {
    /// A new container layer. Transactions may name it at once, whatever their queue.
    pub fn create_layer(&self, origin: Origin, name: impl Into<String>) -> LayerHandle {
        let layer = LayerId(self.next_number());
        self.send(Message::Create { layer, origin, name: name.into() });
        LayerHandle { id: layer, port: self.clone() }
    }

    /// The layer that had this number in a recorded scene. A scene has either only these, or none.
    pub fn recreate_layer(&self, layer: LayerId, origin: Origin) {
        self.send(Message::Create { layer, origin, name: String::new() });
    }

    /// Ends a layer at once, though it has a handle or a parent, or a queued transaction names it.
    pub fn destroy_layer(&self, layer: LayerId) {
        self.send(Message::Destroy(layer));
    }

    /// A token for a queue that nobody else uses.
    pub fn new_token(&self) -> ApplyToken {
        ApplyToken(self.next_number().get())
    }

    /// Queues a transaction on other than the usual terms.
    pub fn submit(&self, transaction: Transaction, terms: Terms) {
        if !transaction.is_empty() {
            self.send(Message::Apply(transaction, terms));
        }
    }

    /// Lets what is queued under `token` through without waiting, because its sender is gone. A
    /// buffer that is not finished is left out.
    pub fn expedite(&self, token: ApplyToken) {
        self.send(Message::Expedite(token));
    }

    pub(super) fn receive(&self) -> Option<Message> {
        self.0.messages.borrow_mut().pop_front()
    }

    /// Whether anything waits for the next commit.
    pub fn has_mail(&self) -> bool {
        !RefCell::borrow(&self.0.messages).is_empty()
    }

    fn send(&self, message: Message) {
        self.0.messages.borrow_mut().push_back(message);
    }

    fn next_number(&self) -> NonZeroU64 {
        let number = NonZeroU64::MIN.saturating_add(self.0.last_number.get());
        self.0.last_number.set(number.get());
        number
    }
}

impl Transaction {
    /// Queues the transaction, and leaves it empty. Without a token it joins the compositor's own
    /// queue.
    pub(crate) fn apply(&mut self, port: &Port) {
        port.submit(std::mem::take(self), Terms::default());
    }
}

impl LayerHandle {
    pub fn id(&self) -> LayerId {
        self.id
    }
}

impl Borrow<LayerId> for &LayerHandle {
    fn borrow(&self) -> &LayerId {
        &self.id
    }
}

impl Drop for LayerHandle {
    fn drop(&mut self) {
        self.port.send(Message::Release(self.id));
    }
}
