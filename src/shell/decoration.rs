//! The title bar, corners, shadow and resizing border of a window that draws none of its own.
//!
//! Only a floating window has the last three, so a maximized one can still go on a plane.

use super::Edges;
use super::bands::child;
use super::card::{INK, PAPER};
use super::paint::{LINE_HEIGHT, Painting, shortened, text_width};
use crate::config::{AppearanceConfig, Color};
use crate::geometry::{LayerSpace, PointF, RectF, Region, Size, SizeF, StackSpace, rect_f};
use crate::layers::{LayerHandle, LayerId, Port, Transaction};

pub const BAR_HEIGHT: i32 = 32;
const BUTTON_WIDTH: f64 = 38.0;
const TITLE_INSET: f64 = 12.0;
const LONGEST_TITLE: f64 = 1200.0;
const BORDER: f64 = 10.0;
/// How far along an edge a corner reaches.
const CORNER: f64 = 28.0;

const IDLE_BAR: Color = Color([0x3d, 0x40, 0x47]);
const HOVER: [f32; 4] = [1.0, 1.0, 1.0, 0.12];
const HOVER_ON_CLOSE: [f32; 4] = [0.77, 0.17, 0.11, 1.0];

/// From the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Button {
    Close,
    Maximize,
    Minimize,
}

const BUTTONS: [Button; 3] = [Button::Close, Button::Maximize, Button::Minimize];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Bar,
    Button(Button),
    Border(Edges),
}

pub struct Decoration {
    body: LayerId,
    border: LayerHandle,
    shadow: LayerHandle,
    bar: LayerHandle,
    title: LayerHandle,
    buttons: [LayerHandle; 3],
    /// Of the window with its bar.
    outer: SizeF<LayerSpace>,
    face: Option<Face>,
}

/// What is drawn on the bar.
#[derive(Clone, PartialEq)]
pub struct Face {
    pub title: String,
    pub scale: f64,
    pub is_focused: bool,
    pub hovered: Option<Button>,
}

impl Decoration {
    /// `body` holds the window's surface, and is a child of `leash`.
    pub fn new(leash: LayerId, body: LayerId, port: &Port, changes: &mut Transaction) -> Self {
        let bar = child(port, "title bar", body, 1, changes);
        let own = Self {
            body,
            border: child(port, "border", leash, -2, changes),
            shadow: child(port, "shadow", leash, -1, changes),
            title: child(port, "title", bar.id(), 0, changes),
            buttons: BUTTONS.map(|_| child(port, "button", bar.id(), 1, changes)),
            bar,
            outer: SizeF::zero(),
            face: None,
        };
        for layer in own.buttons.iter().chain([&own.bar, &own.border]) {
            changes.set_input_region(layer, Region::everything());
        }
        let top = -f64::from(BAR_HEIGHT);
        changes.set_position(&own.bar, 0.0, top).set_position(&own.shadow, 0.0, top);
        changes.set_position(&own.border, -BORDER, top - BORDER);
        own
    }

    pub fn remove(self, changes: &mut Transaction) {
        changes.reparent(&self.border, None).reparent(&self.shadow, None).reparent(&self.bar, None);
        changes.set_crop(self.body, None).set_corner_radius(self.body, 0.0);
    }

    /// Fits it around content of `size`; with a `style` if the window floats.
    pub fn fit(
        &mut self,
        size: Size<StackSpace>,
        style: Option<&AppearanceConfig>,
        changes: &mut Transaction,
    ) {
        let bar = SizeF::new(f64::from(size.width), f64::from(BAR_HEIGHT));
        self.outer = SizeF::new(bar.width, f64::from(size.height) + bar.height);
        let crop =
            style.map(|_| RectF::from_origin_and_size(PointF::new(0.0, -bar.height), self.outer));
        let radius = style.map_or(0.0, |style| style.corner_radius.into());
        let title_room = (bar.width - BUTTONS.len() as f64 * BUTTON_WIDTH - TITLE_INSET).max(1.0);
        changes
            .set_crop(self.body, crop)
            .set_corner_radius(self.body, radius)
            .set_content_size(&self.shadow, Some(self.outer))
            .set_corner_radius(&self.shadow, radius)
            .set_shadow_radius(&self.shadow, style.map_or(0.0, |style| style.shadow_radius.into()))
            .set_content_size(&self.border, Some(self.outer + SizeF::splat(2.0 * BORDER)))
            .set_content_size(&self.bar, Some(bar))
            .set_position(&self.title, TITLE_INSET, (bar.height - LINE_HEIGHT) / 2.0)
            .set_crop(&self.title, Some(rect_f(0.0, 0.0, title_room, LINE_HEIGHT)));
        _ = if style.is_some() { changes.show(&self.border) } else { changes.hide(&self.border) };
        for (place, button) in (1..).zip(&self.buttons) {
            changes.set_position(button, bar.width - f64::from(place) * BUTTON_WIDTH, 0.0);
        }
    }

    /// Draws what has changed.
    pub fn show(&mut self, face: Face, changes: &mut Transaction) {
        let old = self.face.replace(face.clone());
        if old.as_ref() == Some(&face) {
            return;
        }
        let is_rescaled = old.as_ref().is_none_or(|old| old.scale != face.scale);
        if is_rescaled || old.is_some_and(|old| old.title != face.title) {
            let title = shortened(&face.title, LONGEST_TITLE);
            let mut painting =
                Painting::new(SizeF::new(text_width(&title) + 2.0, LINE_HEIGHT), face.scale);
            painting.text(&title, PointF::zero(), INK);
            painting.show_on(self.title.id(), changes);
        }
        let (color, alpha) = if face.is_focused { (PAPER, 1.0) } else { (IDLE_BAR, 0.55) };
        changes.set_color(&self.bar, Some(color.to_rgb())).set_content_alpha(&self.title, alpha);
        for (button, layer) in BUTTONS.into_iter().zip(&self.buttons) {
            let glow = if button == Button::Close { HOVER_ON_CLOSE } else { HOVER };
            changes
                .set_content_alpha(layer, alpha)
                .set_background_color(layer, (face.hovered == Some(button)).then_some(glow));
            if is_rescaled {
                icon(button, face.scale).show_on(layer.id(), changes);
            }
        }
    }

    /// What `point` on `layer` is, if the layer is one of its own.
    pub fn part_at(&self, layer: LayerId, point: PointF<LayerSpace>) -> Option<Part> {
        if layer == self.border.id() {
            let side = |at: f64, length: f64| {
                i32::from(at > length + 2.0 * BORDER - CORNER) - i32::from(at < CORNER)
            };
            return Some(Part::Border(Edges::new(
                side(point.x, self.outer.width),
                side(point.y, self.outer.height),
            )));
        }
        let button = self.buttons.iter().position(|button| button.id() == layer);
        button
            .map(|index| Part::Button(BUTTONS[index]))
            .or((layer == self.bar.id()).then_some(Part::Bar))
    }
}

fn icon(button: Button, scale: f64) -> Painting {
    let size = SizeF::new(BUTTON_WIDTH, BAR_HEIGHT.into());
    let strokes: &[[f64; 4]] = match button {
        Button::Close => &[[-1.0, -1.0, 1.0, 1.0], [-1.0, 1.0, 1.0, -1.0]],
        Button::Maximize => &[
            [-1.0, -1.0, 1.0, -1.0],
            [1.0, -1.0, 1.0, 1.0],
            [1.0, 1.0, -1.0, 1.0],
            [-1.0, 1.0, -1.0, -1.0],
        ],
        Button::Minimize => &[[-1.0, 1.0, 1.0, 1.0]],
    };
    let point =
        |x: f64, y: f64| PointF::new(size.width / 2.0 + 4.5 * x, size.height / 2.0 + 4.5 * y);
    let mut painting = Painting::new(size, scale);
    strokes.iter().for_each(|&[a, b, c, d]| painting.line(point(a, b), point(c, d), INK));
    painting
}
