//! The cursor, and the icon of what is being dragged.

use std::io;

use euclid::Vector2D;

use crate::buffer::{Buffer, Fourcc, Image};
use crate::geometry::{BufferSpace, LayerSpace, Point, PointF, Size, StackSpace};
use crate::layers::{LayerHandle, LayerId, Origin, Port, Transaction};

const DEFAULT_SIZE: u32 = 24;

/// For a machine with no cursor theme.
const ARROW: [&str; 17] = [
    "#",
    "##",
    "#.#",
    "#..#",
    "#...#",
    "#....#",
    "#.....#",
    "#......#",
    "#.......#",
    "#........#",
    "#.....#####",
    "#..#..#",
    "#.# #..#",
    "##  #..#",
    "#    #..#",
    "     #..#",
    "      ##",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CursorImage {
    Arrow,
    Hidden,
    /// A client's surface, and the point on it that points.
    Surface(LayerId, Point<LayerSpace>),
}

pub struct Cursor {
    port: Port,
    /// A root of its own, because the icon belongs in captures and not on the cursor plane.
    icon_root: LayerHandle,
    root: LayerHandle,
    arrow: LayerHandle,
    arrow_scale: Option<u32>,
    image: CursorImage,
    icon: Option<(LayerId, Vector2D<i32, LayerSpace>)>,
}

impl Cursor {
    /// It is hidden until it is first moved.
    pub(super) fn new(port: &Port, z: i32) -> Self {
        let icon_root = port.create_layer(Origin::Root, "drag icon root");
        let root = port.create_layer(Origin::CursorRoot, "cursor root");
        let arrow = port.create_layer(Origin::Offscreen, "cursor");
        let mut changes = Transaction::new();
        changes.set_layer(&icon_root, z).set_layer(&root, z).hide(&root);
        changes.reparent(&arrow, Some(&root.id())).apply(port);
        let (port, image) = (port.clone(), CursorImage::Arrow);
        Self { port, icon_root, root, arrow, arrow_scale: None, image, icon: None }
    }

    /// `scale` is that of the screen under it.
    pub fn move_to(&mut self, point: PointF<StackSpace>, scale: f64) {
        let mut changes = Transaction::new();
        let scale = scale.ceil() as u32;
        if self.arrow_scale.replace(scale) != Some(scale) {
            self.load_arrow(scale, &mut changes);
        }
        changes.set_position(&self.root, point.x, point.y).show(&self.root).apply(&self.port);
    }

    pub fn image(&self) -> CursorImage {
        self.image
    }

    pub fn set_image(&mut self, image: CursorImage, changes: &mut Transaction) {
        match std::mem::replace(&mut self.image, image) {
            old if old == image => return,
            CursorImage::Arrow => _ = changes.hide(&self.arrow),
            CursorImage::Hidden => (),
            CursorImage::Surface(surface, _) => _ = changes.reparent(surface, None),
        }
        match image {
            CursorImage::Arrow => _ = changes.show(&self.arrow),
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

    pub fn icon(&self) -> Option<LayerId> {
        self.icon.map(|(surface, _)| surface)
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

    fn load_arrow(&self, scale: u32, changes: &mut Transaction) {
        let Some(Arrow { buffer, hotspot, scale }) = themed_arrow(scale).or_else(plain_arrow)
        else {
            return;
        };
        let corner = -hotspot.to_f64() / scale;
        changes
            .set_content_size(&self.arrow, Some(buffer.size().to_f64().cast_unit() / scale))
            .set_position(&self.arrow, corner.x, corner.y)
            .set_buffer(&self.arrow, buffer);
    }
}

struct Arrow {
    buffer: Buffer,
    hotspot: Point<BufferSpace>,
    scale: f64,
}

fn themed_arrow(scale: u32) -> Option<Arrow> {
    let theme = std::env::var("XCURSOR_THEME").unwrap_or_else(|_| "default".to_owned());
    let size = std::env::var("XCURSOR_SIZE").ok().and_then(|size| size.parse().ok());
    let size = size.unwrap_or(DEFAULT_SIZE).clamp(8, 256);
    let theme = xcursor::CursorTheme::load(&theme);
    let path = theme.load_icon("default").or_else(|| theme.load_icon("left_ptr"))?;
    let images = xcursor::parser::parse_xcursor(&std::fs::read(path).ok()?)?;
    let image = images.into_iter().min_by_key(|image| image.size.abs_diff(size * scale))?;
    let pixels = euclid::Size2D::new(image.width, image.height).try_cast()?;
    Some(Arrow {
        // Whatever its name, this field has the file's bytes: ARGB words, little-endian.
        buffer: buffer_of(pixels, &image.pixels_rgba).ok()?,
        hotspot: Point::new(image.xhot as i32, image.yhot as i32),
        scale: (f64::from(image.size) / f64::from(size)).round().max(1.0),
    })
}

fn plain_arrow() -> Option<Arrow> {
    let side = ARROW.len();
    let pixel = |index: usize| match ARROW[index / side].as_bytes().get(index % side) {
        Some(b'#') => [0, 0, 0, 255],
        Some(b'.') => [255; 4],
        _ => [0; 4],
    };
    let pixels: Vec<u8> = (0..side * side).flat_map(pixel).collect();
    let buffer = buffer_of(Size::splat(side as i32), &pixels).ok()?;
    Some(Arrow { buffer, hotspot: Point::zero(), scale: 1.0 })
}

fn buffer_of(size: Size<BufferSpace>, pixels: &[u8]) -> io::Result<Buffer> {
    Image::with_pixels(size, Fourcc::Argb8888, pixels).map(Buffer::from)
}
