//! `ctl input`. Events go the way of a device's, at a pace that the client can read.

use std::time::Duration;

use anyhow::Context;
use euclid::Vector2D;
use serde_json::Value;
use smithay::input::keyboard::{Keysym, xkb};

use super::message::{Button, Input, Place};
use super::task::{Progress, Task};
use crate::config::key_named;
use crate::geometry::{PointF, StackSpace};
use crate::input::tablet::{Axes, TabletDevice, TabletEvent, Tool, ToolAction, ToolEvent};
use crate::input::{Gesture, GestureKind, InputEvent, InputKind, Position, Scroll, ScrollSource};
use crate::time::Timestamp;
use crate::wayland::{Keystroke, Spelling, State, Stroke, Typist};

const STEPS_PER_TURN: usize = 16;
const PAUSE_FOR_SLOW_CLIENT: Duration = Duration::from_millis(5);
const PATIENCE_WITH_SLOW_CLIENT: Duration = Duration::from_secs(30);

/// A client needs a moment to start a drag, and motion in between to notice one.
const DRAG_STEPS: u32 = 10;
const PAUSE_IN_DRAG: Duration = Duration::from_millis(15);

/// An X11 program reads old keys with the newest keymap, and nothing tells when it has caught up.
const PAUSE_BEFORE_KEYMAP: Duration = Duration::from_millis(250);

const PIXELS_PER_WHEEL_CLICK: f64 = 15.0;

/// No device has a finger with this number.
const SLOT: u32 = 1 << 16;

/// Events that are sent together, so that no key stays down if the command is interrupted.
enum Step {
    Device(Vec<InputKind>),
    /// A letter on a keymap that was made for the text.
    Spelled([Stroke; 2]),
    ChangeKeymap,
}

/// A long text's keymaps are made only as they are needed.
type Steps = Box<dyn Iterator<Item = anyhow::Result<Step>>>;

impl Step {
    fn take(self, state: &mut State, time: Timestamp) {
        match self {
            Self::Device(events) => {
                events.into_iter().for_each(|kind| state.route_input(InputEvent { time, kind }));
            }
            Self::Spelled(strokes) => {
                state.begin_input();
                strokes.into_iter().for_each(|stroke| state.deliver_stroke(stroke));
            }
            Self::ChangeKeymap => (),
        }
    }
}

pub fn start(input: Input, state: &mut State) -> anyhow::Result<Task> {
    let pause = if matches!(input, Input::Drag { .. }) { PAUSE_IN_DRAG } else { Duration::ZERO };
    let mut steps = steps(input, state)?.peekable();
    let mut next_at = Timestamp::now();
    Ok(Box::new(move |state, now| {
        for _ in 0..STEPS_PER_TURN {
            if now < next_at {
                break;
            }
            if state.is_input_congested() || state.is_x11_following(now) {
                anyhow::ensure!(
                    now < next_at + PATIENCE_WITH_SLOW_CLIENT,
                    "the program does not read its input"
                );
                return Ok(Progress::Waiting(Some(now + PAUSE_FOR_SLOW_CLIENT)));
            }
            let step = steps.next().transpose()?;
            let changes_keymap = matches!(step, Some(Step::ChangeKeymap));
            step.into_iter().for_each(|step| step.take(state, state.clock.now()));
            if steps.peek().is_none() {
                state.commit(state.clock.now());
                return Ok(Value::Null.into());
            }
            next_at = now + if changes_keymap { PAUSE_BEFORE_KEYMAP } else { pause };
        }
        Ok(Progress::Waiting(Some(next_at)))
    }))
}

fn steps(input: Input, state: &mut State) -> anyhow::Result<Steps> {
    let button = |button: Button, pressed| InputKind::Button { code: button as u32, pressed };
    let move_to = |point: PointF<StackSpace>| InputKind::PointerMoveTo(Position::Stack(point));
    let step = match input {
        Input::Move(Place { x, y }) => vec![move_to(PointF::new(x, y))],
        Input::Click { button: which } => vec![button(which, true), button(which, false)],
        Input::Press { button: which } => vec![button(which, true)],
        Input::Release { button: which } => vec![button(which, false)],
        Input::Scroll { right, down } => vec![InputKind::Scroll(Scroll {
            source: ScrollSource::Wheel,
            distance: [right, down]
                .map(|clicks| (clicks != 0).then(|| f64::from(clicks) * PIXELS_PER_WHEEL_CLICK)),
            v120: [right, down].map(|clicks| i32::from(clicks) * 120),
            natural: false,
        })],
        Input::Touch(Place { x, y }) => {
            let down =
                InputKind::TouchDown { slot: SLOT, position: Position::Stack(PointF::new(x, y)) };
            vec![
                down,
                InputKind::TouchFrame,
                InputKind::TouchUp { slot: SLOT },
                InputKind::TouchFrame,
            ]
        }
        Input::Drag { from_x, from_y, to_x, to_y } => {
            let (from, to) = (PointF::new(from_x, from_y), PointF::new(to_x, to_y));
            let way = (1..=DRAG_STEPS)
                .map(|step| move_to(from.lerp(to, f64::from(step) / f64::from(DRAG_STEPS))));
            let events = [move_to(from), button(Button::Left, true)]
                .into_iter()
                .chain(way)
                .chain([button(Button::Left, false)]);
            return Ok(on_device(events.map(|event| vec![event]).collect()));
        }
        Input::Swipe { fingers, right, down } => {
            gesture(GestureKind::Swipe, fingers.into(), Vector2D::new(right, down).to_f64(), 1.0)
        }
        Input::Pinch { scale } => gesture(GestureKind::Pinch, 2, Vector2D::zero(), scale),
        Input::Pen { x, y, pressure } => pen(x.zip(y).map(PointF::from), pressure),
        Input::Key { combinations } => {
            let typist = state.typist();
            let strokes = combinations.iter().map(|text| Ok(strike(&combination(text, &typist)?)));
            return strokes.collect::<anyhow::Result<_>>().map(on_device);
        }
        Input::Type { text } => return typing(&text, state),
    };
    Ok(on_device(vec![step]))
}

fn on_device(steps: Vec<Vec<InputKind>>) -> Steps {
    Box::new(steps.into_iter().map(Step::Device).map(Ok))
}

fn gesture(
    kind: GestureKind,
    fingers: u32,
    way: Vector2D<f64, StackSpace>,
    scale: f64,
) -> Vec<InputKind> {
    let updates = (1..=DRAG_STEPS).map(|step| Gesture::Update {
        travel: way / f64::from(DRAG_STEPS),
        scale: scale.powf(f64::from(step) / f64::from(DRAG_STEPS)),
        turn_degrees: 0.0,
    });
    let events = [Gesture::Begin { kind, fingers }].into_iter().chain(updates);
    events.chain([Gesture::End { is_cancelled: false }]).map(InputKind::Gesture).collect()
}

fn pen(point: Option<PointF<StackSpace>>, pressure: f64) -> Vec<InputKind> {
    let tablet = TabletDevice { name: "wayflinger ctl".to_owned(), ..TabletDevice::default() };
    let event = TabletEvent::Tool(ToolEvent {
        tool: Tool::default(),
        position: Position::Stack(point.unwrap_or_default()),
        axes: Axes { pressure: Some(pressure), ..Axes::default() },
        action: point.map_or(ToolAction::Leave, |_| ToolAction::Tip { is_down: pressure > 0.0 }),
    });
    [TabletEvent::Added(tablet), event].map(InputKind::Tablet).into()
}

/// On the real keys if they can give the whole text, since some programs go by a key's place.
fn typing(text: &str, state: &mut State) -> anyhow::Result<Steps> {
    let symbol = |letter| {
        let symbol = Some(symbol_of(letter)).filter(|&symbol| symbol != Keysym::NoSymbol);
        symbol.with_context(|| format!("{letter:?} cannot be typed"))
    };
    let symbols =
        text.replace("\r\n", "\n").chars().map(symbol).collect::<anyhow::Result<Vec<_>>>()?;
    let typist = state.typist();
    let keys: Option<_> = symbols.iter().map(|&it| Some(strike(&typist.keystroke(it)?))).collect();
    if let Some(keys) = keys.filter(|_| !state.has_modifiers_in_force()) {
        return Ok(on_device(keys));
    }
    let mut spelling = Spelling::new(&symbols)?;
    let mut done = 0;
    Ok(Box::new(std::iter::from_fn(move || {
        let Some(strokes) = spelling.strokes(*symbols.get(done)?) else {
            let next = Spelling::new(&symbols[done..]);
            return Some(next.map(|next| spelling = next).map(|()| Step::ChangeKeymap));
        };
        done += 1;
        Some(Ok(Step::Spelled(strokes)))
    })))
}

fn strike(keys: &[u32]) -> Vec<InputKind> {
    let key = |pressed| move |&code: &u32| InputKind::Key { code, pressed };
    keys.iter().map(key(true)).chain(keys.iter().rev().map(key(false))).collect()
}

fn symbol_of(letter: char) -> Keysym {
    xkb::utf32_to_keysym(if letter == '\n' { '\r' } else { letter }.into())
}

/// The keys of a combination such as `ctrl+shift+Tab`. A last `+` is itself a key.
fn combination(text: &str, typist: &Typist) -> anyhow::Result<Keystroke> {
    let spelled =
        text.strip_suffix("++").map_or(text.to_owned(), |modifiers| format!("{modifiers}+plus"));
    // `Ctrl+C` is how menus write it, and has no Shift in it.
    let spelled = if spelled.contains('+') { spelled.to_lowercase() } else { spelled };
    let mut keys = Keystroke::new();
    for name in if text == "+" { "plus" } else { &spelled }.split('+') {
        let stroke = typist
            .keystroke(symbol_named(name))
            .with_context(|| format!("the layout has no key {name:?}"))?;
        let new: Keystroke = stroke.into_iter().filter(|key| !keys.contains(key)).collect();
        keys.extend(new);
    }
    Ok(keys)
}

fn symbol_named(name: &str) -> Keysym {
    match name.to_lowercase().as_str() {
        "ctrl" | "control" => Keysym::Control_L,
        "shift" => Keysym::Shift_L,
        "alt" => Keysym::Alt_L,
        "super" | "logo" | "meta" => Keysym::Super_L,
        _ => key_named(name).unwrap_or(Keysym::NoSymbol),
    }
}
