//! `zwp_text_input_v3`: a program's text fields, as an input method sees them.
//!
//! A text input has the focus that the keyboard has, unless the session is locked.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::wp::text_input::zv3::server::{
    zwp_text_input_manager_v3::{self as manager, ZwpTextInputManagerV3 as Manager},
    zwp_text_input_v3::{
        ChangeCause, ContentHint, ContentPurpose, Request, ZwpTextInputV3 as TextInput,
    },
};
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{DisplayHandle, Resource};

use crate::geometry::{LayerSpace, RectF, rect_f};
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise};
use crate::wayland::quota::{Claim, Quota};

/// The protocols' limit. A longer text would not fit into the event that passes it on.
pub const MAX_TEXT_BYTES: usize = 4000;

/// The hints that version 1 has, which are all that an input method knows.
const KNOWN_HINTS: u32 = (ContentHint::Multiline.bits() << 1) - 1;

#[derive(Default)]
pub struct TextInputs {
    all: FxHashMap<TextInput, Entry>,
    focus: Option<WlSurface>,
    active: Option<(TextInput, Field)>,
    fields_ever: u64,
    /// Counts the changes of the active field.
    revision: u64,
}

struct Entry {
    /// None while it is disabled.
    pending: Option<Field>,
    commits: u32,
    _claim: Claim,
}

/// A text input from one `enable` to the next.
#[derive(Clone)]
pub struct Field {
    pub number: u64,
    /// With the cursor and the anchor, in bytes.
    pub surrounding: Option<(String, u32, u32)>,
    pub cause: ChangeCause,
    pub hint: ContentHint,
    pub purpose: ContentPurpose,
    pub cursor: Option<RectF<LayerSpace>>,
}

/// What an input method does to the text.
#[derive(Default)]
pub struct Edit {
    /// With the start and the end of its cursor.
    pub preedit: Option<(String, i32, i32)>,
    pub commit: Option<String>,
    /// Bytes before and after the cursor.
    pub delete: Option<(u32, u32)>,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Everyone, ());
}

impl TextInputs {
    /// The field that is being typed into, and its surface.
    pub fn active(&self) -> Option<(&Field, &WlSurface)> {
        Some((&self.active.as_ref()?.1, self.focus.as_ref()?))
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn set_focus(&mut self, focus: Option<WlSurface>) {
        if self.focus == focus {
            return;
        }
        self.all.values_mut().for_each(|entry| entry.pending = None);
        self.set_active(None);
        if let Some(old) = std::mem::replace(&mut self.focus, focus) {
            self.of(&old).for_each(|input| input.leave(&old));
        }
        if let Some(new) = &self.focus {
            self.of(new).for_each(|input| input.enter(new));
        }
    }

    pub fn apply(&self, Edit { preedit, commit, delete }: Edit) {
        let Some((input, entry)) =
            self.active.as_ref().and_then(|it| self.all.get_key_value(&it.0))
        else {
            return;
        };
        if let Some((text, start, end)) = preedit {
            input.preedit_string(Some(text), start, end);
        }
        if commit.is_some() {
            input.commit_string(commit);
        }
        if let Some((before, after)) = delete {
            input.delete_surrounding_text(before, after);
        }
        input.done(entry.commits);
    }

    fn of(&self, surface: &WlSurface) -> impl Iterator<Item = &TextInput> {
        self.all.keys().filter(|input| input.id().same_client_as(&surface.id()))
    }

    fn focus_of(&self, input: &TextInput) -> Option<&WlSurface> {
        self.focus.as_ref().filter(|focus| focus.id().same_client_as(&input.id()))
    }

    fn set_active(&mut self, active: Option<(TextInput, Field)>) {
        self.revision += u64::from(self.active.is_some() || active.is_some());
        self.active = active;
    }

    fn commit(&mut self, input: &TextInput) {
        let Some(entry) = self.all.get_mut(input) else { return };
        entry.commits = entry.commits.wrapping_add(1);
        let field = entry.pending.clone();
        if let Some(pending) = &mut entry.pending {
            pending.cause = ChangeCause::InputMethod;
        }
        if self.active.as_ref().is_none_or(|(active, _)| active == input) {
            self.set_active(field.map(|field| (input.clone(), field)));
        }
    }

    fn stage(&mut self, input: &TextInput, request: Request) {
        let has_focus = self.focus_of(input).is_some();
        let Some(Entry { pending, .. }) = self.all.get_mut(input).filter(|_| has_focus) else {
            return;
        };
        match (request, pending) {
            (Request::Enable, pending) => {
                self.fields_ever += 1;
                *pending = Some(Field::new(self.fields_ever));
            }
            (Request::Disable, pending) => *pending = None,
            (Request::SetSurroundingText { text, cursor, anchor }, Some(field)) => {
                let is_sound = text.len() <= MAX_TEXT_BYTES
                    && [cursor, anchor].iter().all(|&index| text.is_char_boundary(index as usize));
                field.surrounding = is_sound.then_some((text, cursor as u32, anchor as u32));
            }
            (Request::SetTextChangeCause { cause }, Some(field)) => {
                field.cause = cause.into_result().unwrap_or(ChangeCause::Other);
            }
            (Request::SetContentType { hint, purpose }, Some(field)) => {
                field.hint = ContentHint::from_bits_truncate(u32::from(hint) & KNOWN_HINTS);
                field.purpose = purpose.into_result().unwrap_or(ContentPurpose::Normal);
            }
            (Request::SetCursorRectangle { x, y, width, height }, Some(field)) => {
                let [x, y, width, height] = [x, y, width.max(0), height.max(0)].map(f64::from);
                field.cursor = Some(rect_f(x, y, width, height));
            }
            _ => (),
        }
    }
}

impl Field {
    fn new(number: u64) -> Self {
        Self {
            number,
            surrounding: None,
            cause: ChangeCause::InputMethod,
            hint: ContentHint::None,
            purpose: ContentPurpose::Normal,
            cursor: None,
        }
    }
}

impl Handle<Manager> for State {
    fn handle(
        &mut self,
        object: &Manager,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetTextInput { id, .. } = request else { return Ok(()) };
        let entry = Entry { pending: None, commits: 0, _claim: Quota::Devices.claim(object)? };
        let (inputs, input) = (&mut self.seat.text_inputs, init.init(id, ()));
        inputs.focus_of(&input).inspect(|focus| input.enter(focus));
        inputs.all.insert(input, entry);
        Ok(())
    }
}

impl Handle<TextInput> for State {
    fn handle(&mut self, object: &TextInput, request: Request, (): &(), _: &mut Init) -> Outcome {
        if let Request::Commit = request {
            self.seat.text_inputs.commit(object);
            self.update_input_method();
        } else {
            self.seat.text_inputs.stage(object, request);
        }
        Ok(())
    }

    fn gone(&mut self, object: &TextInput, (): &()) {
        let inputs = &mut self.seat.text_inputs;
        inputs.all.remove(object);
        if inputs.active.as_ref().is_some_and(|(active, _)| active == object) {
            inputs.set_active(None);
        }
    }
}
