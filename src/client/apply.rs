//! Sending a transaction on its way, and hearing what became of it.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::encode::Encoder;
use super::object::{Owned, create, lock, timestamp};
use super::protocol::wayflinger_feedback_v1::{Event, WayflingerFeedbackV1};
use super::protocol::wayflinger_surface_control_v1::Request::CreateTransaction;
use super::protocol::wayflinger_transaction_v1::{self as wire, WayflingerTransactionV1};
use super::{Error, Session, Transaction};
use crate::time::Timestamp;

/// When a transaction reached the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// When a frame took it.
    pub latch_time: Timestamp,
    /// When that frame was shown.
    pub present_time: Timestamp,
    /// The time from then to the next refresh, if that is known.
    pub refresh: Option<Duration>,
}

/// What travels with a client's transaction: a callback, or changes that the compositor holds.
#[derive(Clone)]
pub struct Attachment(Arc<Attached>);

enum Attached {
    Committed(Box<dyn Fn(Timestamp) + Send + Sync>),
    Completed(Box<dyn Fn(Option<Completion>) + Send + Sync>),
    Changes(Remote, Session),
}

/// A transaction on the compositor's side.
#[derive(Debug)]
pub(super) struct Remote {
    object: Owned<WayflingerTransactionV1>,
    token: Arc<Mutex<Option<String>>>,
}

impl Transaction {
    /// Calls `callback` with the time at which a frame took the transaction. What is applied from
    /// then on lands in a later frame.
    pub fn add_committed_callback(
        &mut self,
        callback: impl Fn(Timestamp) + Send + Sync + 'static,
    ) -> &mut Self {
        self.attach(Attached::Committed(Box::new(callback)))
    }

    /// Calls `callback` once the transaction is on screen, or with none if no frame will show it.
    pub fn add_completed_callback(
        &mut self,
        callback: impl Fn(Option<Completion>) + Send + Sync + 'static,
    ) -> &mut Self {
        self.attach(Attached::Completed(Box::new(callback)))
    }

    /// Queues the changes, and leaves this transaction empty. After an error none was queued.
    pub fn apply(&mut self) -> Result<(), Error> {
        if self.is_empty() { Ok(()) } else { self.session()?.apply(self) }
    }

    /// Applies the changes, and waits until they are on screen or no frame will show them.
    pub fn apply_and_wait(&mut self) -> Result<Option<Completion>, Error> {
        let (session, outcome) = (self.session()?, Arc::new(Mutex::new(None)));
        let slot = outcome.clone();
        session.apply(self.add_completed_callback(move |it| *lock(&slot) = Some(it)))?;
        session.wait_to_take(&outcome)
    }

    /// Hands the changes over unapplied, and waits for the token with which another program can
    /// [import](Session::import_transaction) them. Changes to leashes and displays, the apply
    /// token, the desired present time and early wake-up are dropped.
    pub fn export(&mut self) -> Result<String, Error> {
        let session = self.session()?;
        let remote = Remote::new(&session)?;
        remote.fill(&session, std::mem::take(self))?;
        remote.proxy().export();
        session.wait_to_take(&remote.token)
    }

    fn attach(&mut self, attached: Attached) -> &mut Self {
        self.listeners.push(Attachment(Arc::new(attached)));
        self
    }

    fn session(&self) -> Result<Session, Error> {
        let layers = self.layers.keys().map(|layer| &layer.handle.session);
        let displays = self.displays.keys().map(|display| &display.handle.session);
        let attached = self.listeners.iter().filter_map(|attachment| match &*attachment.0 {
            Attached::Changes(_, session) => Some(session),
            _ => None,
        });
        layers.chain(displays).chain(attached).next().cloned().ok_or(Error::NoSession)
    }
}

impl Session {
    /// As `Transaction::apply`, even for a transaction that names no layer or display.
    pub fn apply(&self, transaction: &mut Transaction) -> Result<(), Error> {
        let spare = lock(&self.0.spare).take();
        let remote = spare.map_or_else(|| Remote::new(self), Ok)?;
        remote.fill(self, std::mem::take(transaction))?;
        remote.proxy().apply();
        *lock(&self.0.spare) = Some(remote);
        self.flush()
    }
}

impl Remote {
    pub fn new(session: &Session) -> Result<Self, Error> {
        let token = Arc::<Mutex<_>>::default();
        let slot = token.clone();
        let on_event = move |wire::Event::Exported { token }| *lock(&slot) = Some(token);
        let proxy = create(&session.0.control.proxy, CreateTransaction {}, on_event)?;
        Ok(Self { object: Owned::new(proxy, WayflingerTransactionV1::destroy), token })
    }

    pub fn proxy(&self) -> &WayflingerTransactionV1 {
        &self.object.proxy
    }

    pub fn into_transaction(self, session: &Session) -> Transaction {
        std::mem::take(Transaction::new().attach(Attached::Changes(self, session.clone())))
    }

    fn fill(&self, session: &Session, transaction: Transaction) -> Result<(), Error> {
        let encoder = Encoder::new(session, self.proxy());
        for attachment in &transaction.listeners {
            match &*attachment.0 {
                Attached::Changes(other, _) => encoder.next()?.merge(session.own(other.proxy())?),
                _ => attachment.clone().listen(encoder.next()?)?,
            }
        }
        encoder.transaction(&transaction)
    }
}

impl Attachment {
    fn listen(self, transaction: &WayflingerTransactionV1) -> Result<(), Error> {
        let (mut waiting, mut latch_time) = (Some(self.0), Timestamp::default());
        let on_event = move |event| {
            let completion = match event {
                Event::Committed { tv_sec_hi, tv_sec_lo, tv_nsec } => {
                    latch_time = timestamp(tv_sec_hi, tv_sec_lo, tv_nsec);
                    if let Some(Attached::Committed(callback)) = waiting.as_deref() {
                        callback(latch_time);
                    }
                    return;
                }
                Event::Completed { tv_sec_hi, tv_sec_lo, tv_nsec, refresh } => Some(Completion {
                    latch_time,
                    present_time: timestamp(tv_sec_hi, tv_sec_lo, tv_nsec),
                    refresh: (refresh > 0).then(|| Duration::from_nanos(refresh.into())),
                }),
                Event::Discarded => None,
            };
            // Taken, because the connection drops what it holds while it is locked.
            if let Some(Attached::Completed(callback)) = waiting.take().as_deref() {
                callback(completion);
            }
        };
        create::<_, WayflingerFeedbackV1>(transaction, wire::Request::GetFeedback {}, on_event)
            .map(drop)
    }
}

impl PartialEq for Attachment {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Attachment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Attachment").finish_non_exhaustive()
    }
}
