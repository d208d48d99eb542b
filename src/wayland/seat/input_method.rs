//! `zwp_input_method_v2`: the one program that composes text for the others.
//!
//! Its grab only diverts keys. The keyboard's focus moves as ever, so menus open while it is held.

use smithay::reexports::wayland_protocols_misc::zwp_input_method_v2::server::{
    zwp_input_method_keyboard_grab_v2::ZwpInputMethodKeyboardGrabV2,
    zwp_input_method_manager_v2::{self as manager, ZwpInputMethodManagerV2 as Manager},
    zwp_input_method_v2::{Request, ZwpInputMethodV2 as Object},
};
use wayland_server::backend::ClientId;
use wayland_server::{DisplayHandle, Resource};

use super::text_input::{Edit, Field, MAX_TEXT_BYTES};
use crate::wayland::State;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise};

pub type Grab = ZwpInputMethodKeyboardGrabV2;

pub struct InputMethod {
    object: Object,
    client: ClientId,
    pub grab: Option<Grab>,
    pending: Edit,
    /// The number of the field that it knows of, and how many `done` events came before that.
    field: Option<(u64, u32)>,
    revision: u64,
    dones: u32,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Privileged, ());
}

impl InputMethod {
    fn describe(&mut self, field: Option<&Field>) {
        let (object, known) = (&self.object, self.field.map(|(number, _)| number));
        if known.is_some() && known != field.map(|field| field.number) {
            object.deactivate();
            object.done();
            (self.field, self.dones) = (None, self.dones.wrapping_add(1));
        }
        let Some(field) = field else { return };
        if self.field.is_none() {
            object.activate();
            (self.field, self.pending) = (Some((field.number, self.dones)), Edit::default());
        }
        if let Some((text, cursor, anchor)) = field.surrounding.clone() {
            object.surrounding_text(text, cursor, anchor);
        }
        object.text_change_cause(field.cause);
        object.content_type(field.hint, field.purpose);
        object.done();
        self.dones = self.dones.wrapping_add(1);
    }

    /// Whether a commit with `serial` was meant for `field`, and not for one before it.
    fn aims_at(&self, field: &Field, serial: u32) -> bool {
        self.field.is_some_and(|(number, before)| number == field.number && serial > before)
    }
}

impl State {
    /// Moves the focus of the text inputs, and tells the input method what is new. One that does not
    /// read hears only the last word, later.
    pub(super) fn update_input_method(&mut self) {
        let is_served = !self.shell.is_locked();
        let inputs = &mut self.seat.text_inputs;
        inputs.set_focus(self.seat.keyboard.current_focus().filter(|_| is_served));
        if let Some(method) = &mut self.seat.input_method
            && method.revision != inputs.revision()
            && !is_congested(&method.object)
        {
            method.revision = inputs.revision();
            method.describe(inputs.active().map(|(field, _)| field));
        }
        self.place_input_popups();
    }

    /// What gets the keys instead of the focused client.
    pub(super) fn input_method_grab(&self) -> Option<Grab> {
        self.seat.input_method.as_ref()?.grab.clone().filter(|_| !self.shell.is_locked())
    }

    pub(super) fn is_input_method(&self, client: &ClientId) -> bool {
        self.seat.input_method.as_ref().is_some_and(|method| method.client == *client)
    }

    fn release_input_grab(&mut self) {
        if self.seat.input_method.as_mut().and_then(|method| method.grab.take()).is_some() {
            self.resume_after_grab();
        }
    }
}

impl Handle<Manager> for State {
    fn handle(
        &mut self,
        _: &Manager,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetInputMethod { input_method, .. } = request else { return Ok(()) };
        let object = init.init(input_method, ());
        let Some(client) = object.client().filter(|_| self.seat.input_method.is_none()) else {
            object.unavailable();
            return Ok(());
        };
        self.seat.input_method = Some(InputMethod {
            object,
            client: client.id(),
            grab: None,
            pending: Edit::default(),
            field: None,
            // So that it hears of a field that is active already.
            revision: self.seat.text_inputs.revision().wrapping_sub(1),
            dones: 0,
        });
        self.update_input_method();
        Ok(())
    }
}

impl Handle<Object> for State {
    fn handle(&mut self, object: &Object, request: Request, (): &(), init: &mut Init) -> Outcome {
        let method = self.seat.input_method.as_mut().filter(|method| method.object == *object);
        match (request, method) {
            (Request::GetInputPopupSurface { id, surface }, method) => {
                let is_served = method.is_some();
                self.add_input_popup(object, init.init(id, ()), &surface, is_served)?;
            }
            (Request::GrabKeyboard { keyboard }, None) => drop(init.init(keyboard, ())),
            (Request::GrabKeyboard { keyboard }, Some(method)) => {
                method.grab = Some(init.init(keyboard, ()));
                self.describe_keyboard_to_grab();
            }
            (Request::CommitString { text }, Some(method)) if text.len() <= MAX_TEXT_BYTES => {
                method.pending.commit = Some(text);
            }
            (Request::SetPreeditString { text, cursor_begin, cursor_end }, Some(method))
                if text.len() <= MAX_TEXT_BYTES =>
            {
                let is_shown =
                    [cursor_begin, cursor_end].iter().all(|&at| text.is_char_boundary(at as usize));
                let (start, end) = if is_shown { (cursor_begin, cursor_end) } else { (-1, -1) };
                method.pending.preedit = Some((text, start, end));
            }
            (Request::DeleteSurroundingText { before_length, after_length }, Some(method)) => {
                method.pending.delete = Some((before_length, after_length));
            }
            (Request::Commit { serial }, Some(method)) => {
                let (inputs, edit) = (&self.seat.text_inputs, std::mem::take(&mut method.pending));
                if inputs.active().is_some_and(|(field, _)| method.aims_at(field, serial)) {
                    inputs.apply(edit);
                }
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, object: &Object, (): &()) {
        if self.seat.input_method.as_ref().is_some_and(|method| method.object == *object) {
            self.release_input_grab();
            self.seat.input_method = None;
            // This takes away what it was composing.
            self.seat.text_inputs.apply(Edit::default());
            self.seat.input_popups.clear();
        }
    }
}

impl Handle<Grab> for State {
    fn gone(&mut self, object: &Grab, (): &()) {
        if self.seat.input_method.as_ref().is_some_and(|it| it.grab.as_ref() == Some(object)) {
            self.release_input_grab();
        }
    }
}
