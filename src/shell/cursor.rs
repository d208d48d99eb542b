//! The cursor, and the icon of what is being dragged.

use euclid::Vector2D;
use smithay::input::pointer::CursorIcon;

use super::bands::{Root, child};
use super::cursor_theme::{Shape, Theme};
use crate::config::AppearanceConfig;
use crate::geometry::{LayerSpace, Point, PointF, StackSpace};
use crate::layers::{LayerHandle, LayerId, Origin, Port, Transaction};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CursorImage {
    Named(CursorIcon),
    Hidden,
    /// A client's surface, and the point on it that points.
    Surface(LayerId, Point<LayerSpace>),
}

pub struct Cursor {
    port: Port,
    /// Not under the cursor, because the icon belongs in captures and not on the cursor plane.
    icon_root: LayerHandle,
    root: LayerHandle,
    /// Shows the named images.
    themed: LayerHandle,
    theme: Theme,
    /// What that layer has now, and at which scale.
    loaded: Option<(CursorIcon, u32)>,
    /// Where it is and the scale there; none until it is first moved.
    place: Option<(PointF<StackSpace>, u32)>,
    image: CursorImage,
    icon: Option<(LayerId, Vector2D<i32, LayerSpace>)>,
}

impl Cursor {
    pub(super) fn new(port: &Port, icon_band: LayerId) -> Self {
        let (root, mut changes) =
            (port.create_layer(Origin::CursorRoot, "cursor root"), Transaction::new());
        let icon_root = child(port, "drag icon root", icon_band, 0, &mut changes);
        let themed = child(port, "cursor", root.id(), 0, &mut changes);
        changes.set_layer(&root, Root::Cursor as i32).hide(&root).apply(port);
        let (port, image) = (port.clone(), CursorImage::Named(CursorIcon::Default));
        Self {
            port,
            icon_root,
            root,
            themed,
            theme: Theme::default(),
            loaded: None,
            place: None,
            image,
            icon: None,
        }
    }

    pub(super) fn set_theme(&mut self, style: &AppearanceConfig) {
        let mut changes = Transaction::new();
        (self.theme, self.loaded) = (Theme::new(style), None);
        self.load(&mut changes);
        changes.apply(&self.port);
    }

    pub(super) fn position(&self) -> Option<PointF<StackSpace>> {
        self.place.map(|(point, _)| point)
    }

    /// `scale` is that of the screen under it.
    pub fn move_to(&mut self, point: PointF<StackSpace>, scale: f64) {
        let mut changes = Transaction::new();
        self.place = Some((point, scale.ceil() as u32));
        self.load(&mut changes);
        changes.set_position(&self.root, point.x, point.y).show(&self.root).apply(&self.port);
    }

    pub fn image(&self) -> CursorImage {
        self.image
    }

    pub fn set_image(&mut self, image: CursorImage, changes: &mut Transaction) {
        match std::mem::replace(&mut self.image, image) {
            old if old == image => return,
            CursorImage::Named(_) => _ = changes.hide(&self.themed),
            CursorImage::Hidden => (),
            CursorImage::Surface(surface, _) => _ = changes.reparent(surface, None),
        }
        match image {
            CursorImage::Named(_) => self.load(changes.show(&self.themed)),
            CursorImage::Hidden => (),
            CursorImage::Surface(surface, hotspot) => {
                let corner = -hotspot.to_f64();
                changes.reparent(surface, Some(&self.root.id()));
                changes.set_position(surface, corner.x, corner.y);
            }
        }
    }

    pub fn set_icon(&mut self, icon: Option<LayerId>) {
        let mut changes = Transaction::new();
        if let Some((old, _)) =
            std::mem::replace(&mut self.icon, icon.map(|it| (it, Vector2D::zero())))
        {
            changes.reparent(old, None);
        }
        if let Some(icon) = icon {
            changes.reparent(icon, Some(&self.icon_root.id())).set_position(icon, 0.0, 0.0);
        }
        changes.apply(&self.port);
    }

    pub fn move_icon_to(&self, point: PointF<StackSpace>) {
        if self.icon.is_some() {
            Transaction::new().set_position(&self.icon_root, point.x, point.y).apply(&self.port);
        }
    }

    /// Moves `surface` against the pointer, if it is the cursor or the icon.
    pub fn shift(
        &mut self,
        surface: LayerId,
        by: Vector2D<i32, LayerSpace>,
        changes: &mut Transaction,
    ) {
        let add = |a: Vector2D<i32, _>, b: Vector2D<i32, LayerSpace>| {
            Vector2D::<_, LayerSpace>::new(a.x.saturating_add(b.x), a.y.saturating_add(b.y))
        };
        let corner = match (&mut self.image, &mut self.icon) {
            (CursorImage::Surface(own, hotspot), _) if *own == surface => {
                *hotspot = add(hotspot.to_vector(), -by).to_point();
                -hotspot.to_f64().to_vector()
            }
            (_, Some((own, offset))) if *own == surface => {
                *offset = add(*offset, by);
                offset.to_f64()
            }
            _ => return,
        };
        changes.set_position(surface, corner.x, corner.y);
    }

    fn load(&mut self, changes: &mut Transaction) {
        let (CursorImage::Named(icon), Some((_, scale))) = (self.image, self.place) else { return };
        if self.loaded.replace((icon, scale)) != Some((icon, scale))
            && let Some(Shape { buffer, hotspot, scale }) = self.theme.shape(icon, scale)
        {
            let corner = -hotspot.to_f64() / scale;
            changes
                .set_content_size(&self.themed, Some(buffer.size().to_f64().cast_unit() / scale))
                .set_position(&self.themed, corner.x, corner.y)
                .set_buffer(&self.themed, buffer);
        }
    }
}
