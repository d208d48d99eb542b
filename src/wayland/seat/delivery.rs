//! Keys on their way to the focused client or an input method, each under its own keymap.
//!
//! A guest is any keyboard but the real ones. Its keymap is lent to whoever hears its keys, and stays
//! there until a real key comes or the focus moves. X11 programs fetch a keymap only when they get
//! round to the key, so it must not be taken back sooner.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::PoisonError;

use rustc_hash::FxHashSet;
use smithay::backend::input::KeyState;
use smithay::input::keyboard::{Keycode, SerializedMods, xkb};
use smithay::utils::SERIAL_COUNTER;
use wayland_server::Resource;
use wayland_server::protocol::wl_keyboard::{KeymapFormat, WlKeyboard};

use super::input_method::Grab;
use super::keyboard::XKB_OFFSET;
use super::keymap::Keymap;
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::{State, wire};

/// How much of the guests' typing waits for a client that is not reading.
const MAX_WAITING: usize = 1 << 16;
const MAX_WAITING_KEYMAPS: usize = 64;

#[derive(Default)]
pub struct Delivery {
    loans: Vec<Loan>,
    /// The real keys whose presses went to an input method.
    grabbed_keys: Vec<u32>,
    /// The real modifiers, as an input method last heard them.
    grab_modifiers: SerializedMods,
    waiting: VecDeque<Stroke>,
    /// The keys that each listener has heard a guest press, and not release.
    down: FxHashSet<(Listener, u32)>,
}

/// What a guest did.
#[derive(Clone)]
pub struct Stroke {
    pub keymap: Rc<Keymap>,
    pub modifiers: SerializedMods,
    /// A key's code and whether it went down. None if only the modifiers changed.
    pub key: Option<(u32, bool)>,
    pub skips_input_method: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Listener {
    Client(WlKeyboard),
    InputMethod(Grab),
}

struct Loan {
    listener: Listener,
    keymap: Rc<Keymap>,
    modifiers: SerializedMods,
}

/// The two interfaces have the same events.
macro_rules! on_either {
    ($listener:expr, $object:ident => $body:expr) => {
        match $listener {
            Listener::Client($object) => $body,
            Listener::InputMethod($object) => $body,
        }
    };
}

impl Listener {
    fn keymap(&self, keymap: &Keymap) {
        let sent = match self {
            Self::Client(keyboard) => keymap.file.send(keyboard),
            Self::InputMethod(grab) => keymap
                .file
                .with_fd(false, |file, size| grab.keymap(KeymapFormat::XkbV1, file, size as u32)),
        };
        if let Err(error) = sent {
            tracing::warn!("cannot send a keymap: {error}");
        }
    }

    fn modifiers(&self, modifiers: SerializedMods) {
        let SerializedMods { depressed, latched, locked, layout_effective } = modifiers;
        let serial = SERIAL_COUNTER.next_serial().into();
        on_either!(self, it => it.modifiers(serial, depressed, latched, locked, layout_effective));
    }

    fn key(&self, code: u32, pressed: bool, time: Timestamp) {
        let (serial, time) = (SERIAL_COUNTER.next_serial().into(), wire::milliseconds(time));
        on_either!(self, it => it.key(serial, time, code, key_state(pressed).into()));
    }
}

pub fn key_state(pressed: bool) -> KeyState {
    if pressed { KeyState::Pressed } else { KeyState::Released }
}

impl State {
    /// Passes on a real key. A release follows its press, if that is still possible.
    pub(super) fn deliver_key(
        &mut self,
        code: u32,
        pressed: bool,
        has_new_modifiers: bool,
        time: Timestamp,
    ) {
        let grabbed_keys = &mut self.seat.delivery.grabbed_keys;
        let was_grabbed = grabbed_keys.extract_if(.., |key| *key == code).count() > 0;
        let grab = self.input_method_grab().map(Listener::InputMethod);
        if let Some(grab) = grab.as_ref().filter(|_| pressed || was_grabbed) {
            self.seat.delivery.grabbed_keys.extend(pressed.then_some(code));
            self.end_loans(|listener| listener == grab);
            if !has_new_modifiers {
                // They may have changed while the session was locked.
                self.tell_grab_modifiers(grab);
            }
            grab.key(code, pressed, time);
        } else {
            self.reclaim_keymap();
            // An input method may have passed the press on before its grab ended.
            self.seat.delivery.down.retain(|&(_, key)| pressed || key != code);
            let (key, serial) = (Keycode::new(code + XKB_OFFSET), SERIAL_COUNTER.next_serial());
            let (state, time) = (key_state(pressed), wire::milliseconds(time));
            let keyboard = self.seat.keyboard.clone();
            keyboard.input_forward(self, key, state, serial, time, has_new_modifiers);
        }
        grab.inspect(|grab| self.tell_grab_modifiers(grab));
    }

    /// Passes on what a guest did, as soon as its listener keeps up.
    pub fn deliver_stroke(&mut self, stroke: Stroke) {
        if self.seat.delivery.has_room_for(&stroke) {
            self.seat.delivery.waiting.push_back(stroke);
        }
        self.deliver_waiting();
    }

    /// The focus is about to move: what was typed for one client must not reach the next.
    pub(super) fn end_deliveries(&mut self) {
        self.seat.delivery.waiting.clear();
        self.seat
            .delivery
            .down
            .retain(|it| matches!(&it.0, Listener::InputMethod(grab) if grab.is_alive()));
        self.end_loans(|listener| matches!(listener, Listener::Client(_)));
    }

    /// Gives the real keymap and modifiers back to all who have a guest's.
    pub(super) fn reclaim_keymap(&mut self) {
        self.end_loans(|_| true);
    }

    /// Tells an input method's grab all about the real keyboard.
    pub(super) fn describe_keyboard_to_grab(&mut self) {
        let Some(grab) = self.seat.input_method.as_ref().and_then(|it| it.grab.clone()) else {
            return;
        };
        let config = &self.settings.config.keyboard;
        grab.repeat_info(config.repeats_per_second.into(), config.repeat_delay_ms.into());
        let listener = Listener::InputMethod(grab);
        listener.keymap(&Keymap::new(self.real_keymap().0));
        self.seat.delivery.grab_modifiers = self.seat.modifiers().serialized;
        listener.modifiers(self.seat.delivery.grab_modifiers);
    }

    /// The focused client has missed the changes of modifiers that went to an input method.
    pub(super) fn resume_after_grab(&mut self) {
        self.reclaim_keymap();
        let modifiers = self.seat.modifiers().serialized;
        self.focused_keyboards().iter().for_each(|keyboard| keyboard.modifiers(modifiers));
    }

    /// With the layout that is in use.
    pub(super) fn real_keymap(&mut self) -> (xkb::Keymap, xkb::LayoutIndex) {
        self.seat.keyboard.clone().with_xkb_state(self, |context| {
            let xkb = context.xkb().lock().unwrap_or_else(PoisonError::into_inner);
            // SAFETY: XKB's reference counts are not atomic, but the seat never leaves this thread.
            (unsafe { xkb.keymap() }.clone(), xkb.active_layout().0)
        })
    }

    fn tell_grab_modifiers(&mut self, grab: &Listener) {
        let modifiers = self.seat.modifiers().serialized;
        if std::mem::replace(&mut self.seat.delivery.grab_modifiers, modifiers) != modifiers {
            grab.modifiers(modifiers);
        }
    }

    pub(super) fn deliver_waiting(&mut self) {
        while let Some(stroke) = self.seat.delivery.waiting.pop_front() {
            let grab = self.input_method_grab().filter(|_| !stroke.skips_input_method);
            let listeners =
                grab.map_or_else(|| self.focused_keyboards(), |it| vec![Listener::InputMethod(it)]);
            if listeners.first().is_some_and(|first| on_either!(first, it => is_congested(it))) {
                return self.seat.delivery.waiting.push_front(stroke);
            }
            for listener in listeners {
                self.seat.delivery.lend(&listener, &stroke);
                if let Some((code, pressed)) = stroke.key
                    && self.seat.delivery.is_change(&listener, code, pressed)
                {
                    listener.key(code, pressed, self.clock.now());
                }
            }
        }
    }

    fn focused_keyboards(&self) -> Vec<Listener> {
        let keyboard = &self.seat.keyboard;
        let Some(client) = keyboard.current_focus().and_then(|focus| focus.client()) else {
            return Vec::new();
        };
        keyboard.client_keyboards(&client).map(Listener::Client).collect()
    }

    fn end_loans(&mut self, mut is_due: impl FnMut(&Listener) -> bool) {
        let loans = &mut self.seat.delivery.loans;
        let due: Vec<_> = loans.extract_if(.., |loan| is_due(&loan.listener)).collect();
        if !due.is_empty() {
            let keymap = Keymap::new(self.real_keymap().0);
            for Loan { listener, .. } in due {
                listener.keymap(&keymap);
                listener.modifiers(self.seat.modifiers().serialized);
            }
        }
    }
}

impl Delivery {
    /// A listener must hear of no key going the way that it is already.
    fn is_change(&mut self, listener: &Listener, code: u32, pressed: bool) -> bool {
        let key = (listener.clone(), code);
        if pressed { self.down.insert(key) } else { self.down.remove(&key) }
    }

    /// Each keymap that waits holds a descriptor.
    fn has_room_for(&self, stroke: &Stroke) -> bool {
        let differ = |(a, b): &(&Stroke, &Stroke)| !Rc::ptr_eq(&a.keymap, &b.keymap);
        let changes =
            || self.waiting.iter().zip(self.waiting.iter().skip(1)).filter(differ).count();
        let is_change = self.waiting.back().is_some_and(|last| differ(&(last, stroke)));
        self.waiting.len() < MAX_WAITING && (!is_change || changes() < MAX_WAITING_KEYMAPS)
    }

    fn lend(&mut self, listener: &Listener, Stroke { keymap, modifiers, .. }: &Stroke) {
        self.loans.retain(|loan| on_either!(&loan.listener, it => it.is_alive()));
        let old = self.loans.extract_if(.., |loan| loan.listener == *listener).next();
        let old = old.filter(|loan| Rc::ptr_eq(&loan.keymap, keymap));
        if old.is_none() {
            listener.keymap(keymap);
        }
        if old.is_none_or(|loan| loan.modifiers != *modifiers) {
            listener.modifiers(*modifiers);
        }
        let (listener, keymap) = (listener.clone(), keymap.clone());
        self.loans.push(Loan { listener, keymap, modifiers: *modifiers });
    }
}
