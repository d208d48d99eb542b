//! Transactions that wait their turn: one queue for each apply token.

use std::any::Any;
use std::cell::Cell;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::tree::Tree;
use super::{LayerId, LayerState, Listener, Observer, Transaction};
use crate::time::Timestamp;
use crate::transaction::{ApplyToken, Fence, LayerFlags, Mirror, What};

/// The queue of transactions that name none. [`super::Port::new_token`] never gives this one.
const OWN_TOKEN: ApplyToken = ApplyToken(0);

/// A desired present time this far ahead is taken for a mistake.
pub const BOGUS_DELAY: Duration = Duration::from_secs(1);

/// What a transaction waits for besides its own contents.
#[derive(Debug, Default)]
pub struct Terms {
    /// Everything that was queued under these tokens before it must land first.
    pub after: SmallVec<[ApplyToken; 2]>,
    /// Whether its desired present time counts however far ahead it is.
    pub is_time_binding: bool,
    /// The layers that it holds until a frame has taken it, as a fifo barrier does.
    pub holds: SmallVec<[LayerId; 1]>,
    /// The layers that must not be held when it lands.
    pub awaits: SmallVec<[LayerId; 1]>,
    /// Dropped when it leaves the queue.
    pub kept: Option<Box<dyn Any>>,
}

impl Terms {
    /// Adds those of a transaction that is merged into this one.
    pub fn include(&mut self, other: Self) {
        self.after.extend(other.after);
        self.is_time_binding |= other.is_time_binding;
        self.holds.extend(other.holds);
        self.awaits.extend(other.awaits);
    }
}

/// Why a queue is standing still.
#[derive(Clone, Debug, PartialEq)]
pub enum Wait {
    /// For an earlier transaction in this other queue.
    Queue(ApplyToken),
    /// For a frame that will be presented at this time or later.
    Time(Timestamp),
    /// For the layer to get a buffer with the barrier's number.
    Barrier(LayerId),
    /// For a frame to take the buffer that the layer has now.
    Backpressure(LayerId),
    Fence(Fence),
}

#[derive(Default)]
pub struct Queues {
    /// None is empty.
    queues: BTreeMap<ApplyToken, VecDeque<Queued>>,
    queued_ever: u64,
    /// How often the queued transactions name each layer.
    mentions: FxHashMap<LayerId, usize>,
    /// The layers whose last update must be latched before the next may land.
    holds: FxHashMap<(LayerId, Against), Rc<Hold>>,
}

struct Queued {
    transaction: Transaction,
    terms: Terms,
    number: u64,
    expedited: bool,
    wait: Option<Wait>,
}

/// What a hold keeps back.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Against {
    Buffers,
    /// The transactions that name the layer in [`Terms::awaits`].
    Waiters,
}

#[derive(Default)]
struct Hold {
    is_over: Cell<bool>,
}

impl Observer for Hold {
    fn latched(&self, _: Timestamp) {
        self.is_over.set(true);
    }
}

/// Tells when a transaction would be presented if it were applied now.
pub type ExpectedPresent<'a> = &'a dyn Fn(&Transaction) -> Timestamp;

impl Queues {
    fn push(&mut self, transaction: Transaction, terms: Terms) {
        named_layers(&transaction).for_each(|layer| *self.mentions.entry(layer).or_default() += 1);
        self.queued_ever += 1;
        let token = transaction.apply_token.unwrap_or(OWN_TOKEN);
        let queued =
            Queued { transaction, terms, number: self.queued_ever, expedited: false, wait: None };
        self.queues.entry(token).or_default().push_back(queued);
    }

    /// Gives the transaction back if it need not queue at all, as most need not.
    pub fn pass_or_push(
        &mut self,
        transaction: Transaction,
        terms: Terms,
        tree: &Tree,
        expected: ExpectedPresent<'_>,
    ) -> Option<Transaction> {
        let token = transaction.apply_token.unwrap_or(OWN_TOKEN);
        let is_first = !terms.after.iter().chain([&token]).any(|t| self.queues.contains_key(t));
        if is_first && self.own_wait(&transaction, &terms, tree, expected).is_none() {
            return Some(self.with_holds(transaction, &terms, tree));
        }
        self.push(transaction, terms);
        None
    }

    pub fn expedite(&mut self, token: ApplyToken) {
        for queued in self.queues.get_mut(&token).into_iter().flatten() {
            queued.expedited = true;
        }
    }

    /// The tokens under which anything waits.
    pub fn tokens(&self) -> Vec<ApplyToken> {
        self.queues.keys().copied().collect()
    }

    /// Takes the first transaction under `token`, if it is ready.
    pub fn pop_ready(
        &mut self,
        token: ApplyToken,
        tree: &Tree,
        expected: ExpectedPresent<'_>,
    ) -> Option<Transaction> {
        let wait = self.wait_of(self.queues.get(&token)?.front()?, tree, expected);
        let queue = self.queues.get_mut(&token)?;
        if wait.is_some() {
            queue.front_mut()?.wait = wait;
            return None;
        }
        let Queued { mut transaction, terms, expedited, .. } = queue.pop_front()?;
        if queue.is_empty() {
            self.queues.remove(&token);
        }
        for layer in named_layers(&transaction) {
            if let Entry::Occupied(mut count) = self.mentions.entry(layer) {
                *count.get_mut() -= 1;
                if *count.get() == 0 {
                    count.remove();
                }
            }
        }
        if expedited {
            for state in transaction.layers.values_mut() {
                if pending_fence(state).is_some() {
                    state.buffer = None;
                    state.what -= What::BUFFER;
                }
            }
        }
        Some(self.with_holds(transaction, &terms, tree))
    }

    /// What the first transaction of each queue waited for when it was last looked at.
    pub fn waits(&self) -> impl Iterator<Item = (&Transaction, &Wait)> {
        let heads = self.queues.values().filter_map(VecDeque::front);
        heads.filter_map(|head| Some((&head.transaction, head.wait.as_ref()?)))
    }

    /// Whether the queue of `token` last stood still for something that another queue can bring.
    pub fn waits_for_another(&self, token: ApplyToken) -> bool {
        let head = self.queues.get(&token).and_then(VecDeque::front);
        head.is_some_and(|head| matches!(head.wait, Some(Wait::Queue(_) | Wait::Barrier(_))))
    }

    /// How many transactions wait under `token`.
    pub fn backlog(&self, token: ApplyToken) -> usize {
        self.queues.get(&token).map_or(0, VecDeque::len)
    }

    /// Whether a transaction that is still queued names `layer`.
    pub fn mention(&self, layer: LayerId) -> bool {
        self.mentions.contains_key(&layer)
    }

    pub fn forget_past_holds(&mut self) {
        self.holds.retain(|_, hold| !hold.is_over.get() && Rc::strong_count(hold) > 1);
    }

    fn wait_of(&self, head: &Queued, tree: &Tree, expected: ExpectedPresent<'_>) -> Option<Wait> {
        let has_earlier = |token: &&ApplyToken| {
            let other = self.queues.get(token).and_then(VecDeque::front);
            other.is_some_and(|other| other.number < head.number)
        };
        match head.terms.after.iter().find(has_earlier) {
            Some(&token) => Some(Wait::Queue(token)),
            None if head.expedited => None,
            None => self.own_wait(&head.transaction, &head.terms, tree, expected),
        }
    }

    fn own_wait(
        &self,
        transaction: &Transaction,
        terms: &Terms,
        tree: &Tree,
        expected: ExpectedPresent<'_>,
    ) -> Option<Wait> {
        if let Some(desired) = transaction.desired_present_time {
            let early_by = desired - expected(transaction);
            if !early_by.is_zero() && (terms.is_time_binding || early_by < BOGUS_DELAY) {
                return Some(Wait::Time(desired));
            }
        }
        if let Some(&held) =
            terms.awaits.iter().find(|&&id| self.holds.contains_key(&(id, Against::Waiters)))
        {
            return Some(Wait::Backpressure(held));
        }
        transaction.layers.iter().find_map(|(&id, state)| {
            let (buffer, layer) = (state.buffer.as_ref()?, tree.get(id)?);
            if buffer.barrier.is_some_and(|barrier| layer.frame_number < barrier) {
                Some(Wait::Barrier(id))
            } else if transaction.desired_present_time.is_none()
                && self.holds.contains_key(&(id, Against::Buffers))
            {
                Some(Wait::Backpressure(id))
            } else {
                pending_fence(state).cloned().map(Wait::Fence)
            }
        })
    }

    /// Holds the layers that `terms` name, and those with backpressure that get a buffer.
    fn with_holds(
        &mut self,
        mut transaction: Transaction,
        terms: &Terms,
        tree: &Tree,
    ) -> Transaction {
        let with_backpressure = transaction.layers.iter().filter_map(|(&id, state)| {
            let layer = tree.get(id).filter(|_| state.buffer.is_some())?;
            let is_being_set = state.flags_mask.contains(LayerFlags::BACKPRESSURE);
            let flags = if is_being_set { state.flags } else { layer.state.flags };
            flags.contains(LayerFlags::BACKPRESSURE).then_some((id, Against::Buffers))
        });
        let barriers = terms.holds.iter().map(|&id| (id, Against::Waiters));
        for (id, against) in with_backpressure.chain(barriers) {
            let hold = Rc::new(Hold::default());
            self.holds.insert((id, against), hold.clone());
            transaction.listeners.push(Listener { layer: Some(id), observer: hold });
        }
        transaction
    }
}

fn pending_fence(state: &LayerState) -> Option<&Fence> {
    state.buffer.as_ref()?.fence.as_ref().filter(|fence| !fence.is_signalled())
}

fn named_layers(transaction: &Transaction) -> impl Iterator<Item = LayerId> {
    transaction.layers.iter().flat_map(|(&layer, state)| {
        let source = match state.mirror {
            Some(Mirror::Layer(source)) => Some(source),
            _ => None,
        };
        [Some(layer), state.parent, state.relative_to, source].into_iter().flatten()
    })
}
