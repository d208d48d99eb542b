//! One display's frame callbacks. Each is held until its client has just enough time left to draw.

use std::rc::Rc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::layers::{ClientKey, Observer};
use crate::scheduler::{ClientPace, DisplaySchedule, FrameStats, Jank};
use crate::time::Timestamp;

/// Calls that are due this soon go out with those that are due now, to save a wake-up.
const SLACK: Duration = Duration::from_micros(250);
/// A client that has been silent for this long is new again.
const MEMORY: Duration = Duration::from_secs(10);

/// After so many frames made of nothing but answers to calls, the next is taken to be the same.
const FRAMES_TO_TRUST: u32 = 30;

#[derive(Default)]
pub struct Callbacks {
    pub paces_clients: bool,
    clients: FxHashMap<ClientKey, Client>,
    /// The vsync of the last frame. What is held is for the one after.
    last_vsync: Timestamp,
    last_latch: Timestamp,
    /// For how many frames nothing has come but one answer to each call.
    predictable_frames: u32,
    /// Whether this turn of the loop has brought anything to show, and whether an answer.
    has_news: bool,
    has_answer: bool,
}

#[derive(Default)]
struct Client {
    pace: ClientPace,
    held: Vec<Rc<dyn Observer>>,
    /// The last call, until a frame has taken the answer.
    call: Option<Call>,
    /// When its newest update was ready.
    ready: Timestamp,
    /// Whether that update still waits for a frame.
    is_waiting: bool,
}

#[derive(Clone, Copy)]
struct Call {
    time: Timestamp,
    /// The latch and the vsync that it was meant for.
    latch: Timestamp,
    vsync: Timestamp,
    /// Whether missing them is put down to the call having been held.
    is_judged: bool,
}

/// How a client's part of a frame came about.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub client: ClientKey,
    pub ready: Timestamp,
    call: Option<Call>,
}

impl Callbacks {
    pub fn new(paces_clients: bool) -> Self {
        Self { paces_clients, ..Self::default() }
    }

    /// An update of the client's has become ready, fence and all.
    pub fn answered(&mut self, client: ClientKey, awaits_latch: bool, now: Timestamp) {
        let client = self.clients.entry(client).or_default();
        client.pace.answered(now);
        self.has_answer |= client.call.is_some() && !client.is_waiting;
        (client.ready, client.is_waiting) = (now, awaits_latch);
    }

    /// There is something new for the next frame.
    pub fn note_news(&mut self) {
        self.has_news = true;
    }

    /// To be called once in each turn of the loop.
    pub fn weigh_news(&mut self) {
        if std::mem::take(&mut self.has_news) & !std::mem::take(&mut self.has_answer) {
            self.predictable_frames = 0;
        }
    }

    /// Whether every client that draws for the next frame is done, and nothing else is likely to come.
    pub fn expects_nothing_more(&self) -> bool {
        let is_awaited = |client: &Client| {
            let is_called = client.call.is_some_and(|call| call.time >= self.last_latch);
            !client.held.is_empty() || (is_called && !client.is_waiting)
        };
        self.predictable_frames >= FRAMES_TO_TRUST && !self.clients.values().any(is_awaited)
    }

    /// The frame for `vsync` has taken every update that was ready.
    pub fn frame_latched(
        &mut self,
        vsync: Timestamp,
        schedule: &DisplaySchedule,
        now: Timestamp,
    ) -> Vec<Arrival> {
        let waiting = self.clients.iter_mut().filter(|(_, client)| client.is_waiting);
        let arrive = |(&key, client): (_, &mut Client)| {
            client.is_waiting = false;
            Arrival { client: key, ready: client.ready, call: client.call.take() }
        };
        let arrivals = waiting.map(arrive).collect();
        (self.last_vsync, self.last_latch) = (vsync, now);
        self.predictable_frames = self.predictable_frames.saturating_add(1);
        self.call_all(schedule, now);
        self.clients.retain(|_, client| now - client.ready < MEMORY);
        arrivals
    }

    /// Takes on the callbacks of an update that has just been latched.
    pub fn hold(&mut self, observer: &Rc<dyn Observer>, now: Timestamp) {
        match observer.client().filter(|_| observer.awaits_frame()) {
            Some(client) => self.clients.entry(client).or_default().held.push(observer.clone()),
            None => observer.frame_due(now),
        }
    }

    /// The last frame was presented, perhaps not when it was meant to be.
    pub fn frame_presented(&mut self, vsync: Timestamp, was_late: bool) {
        self.last_vsync = vsync;
        if was_late {
            // It took the vsync that these calls were for.
            let calls = self.clients.values_mut().filter_map(|client| client.call.as_mut());
            calls.for_each(|call| call.is_judged = false);
        }
    }

    pub fn call_due(&mut self, schedule: &DisplaySchedule, now: Timestamp) {
        self.call_until(now + SLACK, schedule, now);
    }

    pub fn call_all(&mut self, schedule: &DisplaySchedule, now: Timestamp) {
        self.call_until(now + Duration::MAX, schedule, now);
    }

    pub fn deadline(&self, schedule: &DisplaySchedule) -> Option<Timestamp> {
        let vsync = self.last_vsync + schedule.period();
        let (latch, grace) = (schedule.latch_for(vsync), self.grace(schedule, vsync));
        let holding = self.clients.values().filter(|client| !client.held.is_empty());
        holding.map(|client| client.pace.call_time(self.last_latch, latch, grace)).min()
    }

    /// A frame waits for a late client only if nothing else has set it off.
    fn grace(&self, schedule: &DisplaySchedule, vsync: Timestamp) -> Duration {
        let is_active = |client: &&Client| {
            !client.held.is_empty() || ClientPace::is_drawing(self.last_latch - client.ready)
        };
        let is_alone = || self.clients.values().filter(is_active).count() == 1;
        if self.predictable_frames >= FRAMES_TO_TRUST && is_alone() {
            schedule.grace_for(vsync)
        } else {
            Duration::ZERO
        }
    }

    fn call_until(&mut self, end: Timestamp, schedule: &DisplaySchedule, now: Timestamp) {
        let vsync = self.last_vsync + schedule.period();
        let (latch, grace) = (schedule.latch_for(vsync), self.grace(schedule, vsync));
        for client in self.clients.values_mut().filter(|client| !client.held.is_empty()) {
            if !self.paces_clients || client.pace.call_time(self.last_latch, latch, grace) <= end {
                client.pace.called(now, schedule.period());
                client.call =
                    Some(Call { time: now, latch, vsync, is_judged: now > self.last_latch });
                client.held.drain(..).for_each(|observer| observer.frame_due(now));
            }
        }
    }
}

impl Arrival {
    /// Its frame was presented.
    pub fn count(&self, presented: Timestamp, period: Duration, stats: &mut FrameStats) {
        stats.commit_to_present.record(presented - self.ready);
        if let Some(called) = self.called() {
            stats.callback_to_present.record(presented - called);
        }
        if self.is_late(presented, period) {
            stats.count_jank(Jank::Client);
        }
    }

    /// When the frame callback went out that it answers.
    pub fn called(&self) -> Option<Timestamp> {
        Some(self.call?.time).filter(|&time| ClientPace::is_drawing(self.ready - time))
    }

    /// Whether it missed the vsync that it was called for, and would not have if called sooner.
    pub fn is_late(&self, presented: Timestamp, period: Duration) -> bool {
        self.called().and(self.call).is_some_and(|call| {
            let needed_the_delay = self.ready > call.latch && self.ready - call.time < period;
            call.is_judged && needed_the_delay && presented > call.vsync + period / 2
        })
    }
}
