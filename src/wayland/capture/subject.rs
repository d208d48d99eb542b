//! What a capture shows.

use std::cell::Cell;
use std::rc::Rc;

use crate::composer::DisplayId;
use crate::composition::View;
use crate::geometry::{DisplaySpace, Rect, RectF, Size, StackSpace, ToGrid};
use crate::layers::{DisplayState, LayerHandle, LayerId, Origin, Port, SnapshotKey, Transaction};
use crate::shell::Stay;
use crate::transaction::{LayerStack, Mirror};
use crate::wayland::State;

/// No display shows this stack.
const BACKSTAGE: LayerStack = LayerStack(u32::MAX);
/// A cursor is cut off this far from its hotspot.
const CURSOR_REACH: i32 = 512;

/// What a client can name.
#[derive(Clone, Copy)]
pub enum Source {
    Output(DisplayId),
    Window(Stay),
}

#[derive(Clone)]
pub enum Subject {
    /// As its panel is mounted; all of it, or a part.
    Output {
        display: DisplayId,
        part: Option<Rect<DisplaySpace>>,
        has_cursor: bool,
    },
    Window(Stay, Rc<Double>),
    /// The cursor's image, at the scale of the source.
    Cursor(Source, Rc<Double>),
}

/// A mirror of a layer, which stands still at the origin whatever moves, hides or covers the layer.
pub struct Double {
    root: LayerHandle,
    original: Cell<Option<LayerId>>,
    port: Port,
}

impl Double {
    pub fn new(port: &Port) -> Rc<Self> {
        let root = port.create_layer(Origin::Root, "capture");
        Transaction::new().set_layer_stack(&root, BACKSTAGE).apply(port);
        Rc::new(Self { root, original: Cell::new(None), port: port.clone() })
    }

    /// Tells whether that is a change, which shows after the next commit.
    pub fn show(&self, original: Option<LayerId>) -> bool {
        let is_change = self.original.replace(original) != original;
        if is_change {
            Transaction::new()
                .set_mirror(&self.root, original.map(Mirror::Layer))
                .apply(&self.port);
        }
        is_change
    }

    /// The part `pixels` of its picture at `scale`.
    fn view(&self, pixels: Rect<DisplaySpace>, scale: f64) -> View {
        let mut view = View::capturing(&DisplayState::default(), pixels.size());
        view.projection.source = pixels.to_f64().cast_unit() / scale;
        View { stack: BACKSTAGE, subtree: Some(self.root.id()), ..view }
    }
}

impl Drop for Double {
    fn drop(&mut self) {
        Transaction::new().reparent(&self.root, None).apply(&self.port);
    }
}

impl State {
    pub(super) fn subject_of(&self, source: Source, has_cursor: bool) -> Option<Subject> {
        Some(match source {
            Source::Output(display) => Subject::Output { display, part: None, has_cursor },
            Source::Window(stay) => {
                let double = Double::new(self.flinger.scene().port());
                double.show(Some(self.shell.staying(stay)?.leash()));
                Subject::Window(stay, double)
            }
        })
    }

    /// None if the subject is gone.
    pub(super) fn view_of(&self, subject: &Subject) -> Option<View> {
        let view = match subject {
            &Subject::Output { display, part, has_cursor } => {
                let view = View { has_cursor, ..self.flinger.display(display)?.capture_view() };
                let part = part.unwrap_or(view.bounds());
                return view.bounds().contains_box(&part).then(|| view.cropped(part));
            }
            Subject::Window(stay, double) => {
                let (area, scale) = self.place_of(Source::Window(*stay))?;
                let pixels = (RectF::from_size(area.size().to_f64()) * scale).nearest().size();
                let size = pixels.clamp(Size::splat(1), Size::splat(crate::buffer::MAX_SIDE));
                double.view(Rect::from_size(size.cast_unit()), scale)
            }
            Subject::Cursor(source, double) => {
                let (_, scale) = self.place_of(*source)?;
                double.view(self.cursor_pixels(double, scale), scale)
            }
        };
        // The lock hides the desktop, but not its doubles.
        Some(if self.shell.is_locked() {
            View { subtree: Some(LayerId::DEAD), ..view }
        } else {
            view
        })
    }

    /// Its area in the layout, and its scale.
    pub(super) fn place_of(&self, source: Source) -> Option<(Rect<StackSpace>, f64)> {
        let screens = self.shell.screens();
        match source {
            Source::Output(display) => {
                screens.get(display).map(|screen| (screen.area, screen.scale))
            }
            Source::Window(stay) => {
                let area = self.shell.staying(stay)?.area?;
                Some((area, screens.showing(area).map_or(1.0, |screen| screen.scale)))
            }
        }
    }

    /// The box around the cursor's image, with the hotspot at the origin. Never empty.
    pub(super) fn cursor_pixels(&self, double: &Double, scale: f64) -> Rect<DisplaySpace> {
        let snapshots = self.flinger.scene().snapshots();
        let root = snapshots.index_of(SnapshotKey::of(double.root.id()));
        let images =
            root.into_iter().flat_map(|root| snapshots.subtree(root)).map(|it| snapshots.at(it));
        let bounds = images.filter(|it| it.pixels.is_some()).map(|it| it.appearance.stack_bounds());
        let bounds = bounds.fold(RectF::zero(), |all, one| all.union(&one));
        let limit = Rect::<DisplaySpace>::zero().inflate(CURSOR_REACH, CURSOR_REACH);
        let pixels = (bounds * scale).outer().cast_unit().intersection(&limit);
        pixels.unwrap_or(Rect::from_size(Size::splat(1)))
    }
}
