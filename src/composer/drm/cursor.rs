//! Feeding the cursor plane.
//!
//! That plane takes only buffers of one size in the card's own memory, and neither scales nor turns
//! them. So the image is drawn, as it should look, into the corner of such a buffer.

use std::io;
use std::rc::Rc;
use std::sync::Arc;

use super::device::Device;
use super::framebuffer::Framebuffer;
use crate::buffer::{AccessError, Fourcc, Image, ImageId, Plane};
use crate::composer::PlaneContent;
use crate::geometry::{BufferSpace, Orientation, Point, PointF, RectF, Size, ToGrid};

/// Two buffers, so that the one on screen is never written to.
pub struct Cursor {
    canvases: [Canvas; 2],
}

struct Canvas {
    image: Arc<Image>,
    framebuffer: Rc<Framebuffer>,
    look: Option<Look>,
    /// The corner that is not known to be transparent.
    painted: Size<BufferSpace>,
}

/// All that decides the pixels, apart from the image's contents.
#[derive(Clone, Copy, PartialEq)]
struct Look {
    image: ImageId,
    source: RectF<BufferSpace>,
    orientation: Orientation,
    size: Size<BufferSpace>,
    alpha: f32,
    opaque: bool,
}

impl Look {
    fn of(content: &PlaneContent) -> Self {
        Self {
            image: content.buffer.id(),
            source: content.source,
            orientation: content.orientation,
            size: content.destination.size().cast_unit(),
            alpha: content.alpha,
            opaque: content.ignore_alpha || !content.buffer.has_alpha(),
        }
    }
}

impl Cursor {
    pub fn new(device: &Device, size: Size<BufferSpace>) -> io::Result<Self> {
        let canvas = || {
            let (image, framebuffer) = Framebuffer::dumb(device, size, Fourcc::Argb8888)?;
            io::Result::Ok(Canvas {
                image,
                framebuffer: framebuffer.into(),
                look: None,
                painted: size,
            })
        };
        Ok(Self { canvases: [canvas()?, canvas()?] })
    }

    pub fn size(&self) -> Size<BufferSpace> {
        self.canvases[0].image.size()
    }

    /// A framebuffer that stands in for `content` in a test, if that can be shown at all.
    pub fn stand_in(&self, content: &PlaneContent) -> Option<Rc<Framebuffer>> {
        let fits = self.size().contains(Look::of(content).size);
        let readable = swaps_red_and_blue(content.buffer.format()).is_some()
            && content.buffer.check_readable().is_ok();
        (fits && readable).then(|| self.canvases[0].framebuffer.clone())
    }

    /// The framebuffer that shows `content`. A cursor that has only moved is not drawn again.
    pub fn draw(
        &mut self,
        content: &PlaneContent,
        is_on_screen: impl Fn(&Rc<Framebuffer>) -> bool,
    ) -> Result<Rc<Framebuffer>, AccessError> {
        if is_on_screen(&self.canvases[1].framebuffer) {
            self.canvases.swap(0, 1);
        }
        let [front, back] = &mut self.canvases;
        let look = Look::of(content);
        if is_on_screen(&front.framebuffer) && front.look == Some(look) && content.damage.is_empty()
        {
            return Ok(front.framebuffer.clone());
        }
        paint(&content.buffer, &look, &back.image, back.painted)?;
        (back.look, back.painted) = (Some(look), look.size);
        Ok(back.framebuffer.clone())
    }
}

fn swaps_red_and_blue(format: Fourcc) -> Option<bool> {
    match format {
        Fourcc::Argb8888 | Fourcc::Xrgb8888 => Some(false),
        Fourcc::Abgr8888 | Fourcc::Xbgr8888 => Some(true),
        _ => None,
    }
}

/// Draws `image` into the corner of `canvas`, and clears what is left of the corner `stale`.
fn paint(
    image: &Image,
    look: &Look,
    canvas: &Image,
    stale: Size<BufferSpace>,
) -> Result<(), AccessError> {
    let swap = swaps_red_and_blue(image.format()).ok_or(AccessError::Layout)?;
    let crop = look.source.outer().intersection(&image.size().into()).ok_or(AccessError::Layout)?;
    let turned = look.orientation.turn(look.source.size());
    let to_source = (look.orientation.inverse().affine::<_, BufferSpace>(turned))
        .pre_scale(turned.width / look.size.width as f64, turned.height / look.size.height as f64)
        .then_translate(look.source.min.to_vector());
    let (first, last) = (crop.min.to_f64(), (crop.max - Size::splat(1)).to_f64());

    let (reader, writer) = (image.read()?, canvas.write()?);
    let area = look.size.max(stale).min(canvas.size());
    let mut row = vec![[0; 4]; area.width as usize];
    for y in 0..area.height {
        row.fill([0; 4]);
        let width = if y < look.size.height { look.size.width } else { 0 };
        for (x, pixel) in (0..width).zip(&mut row) {
            let half = PointF::splat(0.5).to_vector();
            let centre = to_source.transform_point(Point::new(x, y).to_f64() + half);
            let mut colour = sample(&reader.planes[0], (centre - half).clamp(first, last));
            if swap {
                colour.swap(0, 2);
            }
            if look.opaque {
                colour[3] = 255.0;
            }
            *pixel = colour.map(|channel| (channel * look.alpha).round() as u8);
        }
        writer.put(Point::new(0, y), row.as_flattened());
    }
    Ok(())
}

/// Bilinear, with pixels' centres at whole coordinates.
fn sample(pixels: &Plane<'_>, at: PointF<BufferSpace>) -> [f32; 4] {
    let (low, high) = (at.floor().to_usize(), at.ceil().to_usize());
    let mix = |a: f32, b: f32, at: f64| a + (b - a) * at.fract() as f32;
    std::array::from_fn(|channel| {
        let [above, below] = [low.y, high.y].map(|y| {
            let [left, right] = [low.x, high.x].map(|x| pixels.row(y)[x * 4 + channel].into());
            mix(left, right, at.x)
        });
        mix(above, below, at.y)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::rect_f;

    /// Paints a row of a red and a blue pixel over a white 4×2 canvas, and returns that.
    fn painted(format: Fourcc, change: impl FnOnce(&mut Look)) -> Vec<u32> {
        let image = Image::allocate(Size::new(2, 1), format).unwrap();
        image.write().unwrap().put(Point::zero(), &[0, 0, 200, 200, 100, 0, 0, 100]);
        let canvas = Image::allocate(Size::new(4, 2), Fourcc::Argb8888).unwrap();
        (0..2).for_each(|y| canvas.write().unwrap().put(Point::new(0, y), &[255; 16]));
        let mut look = Look {
            image: image.id(),
            source: rect_f(0.0, 0.0, 2.0, 1.0),
            orientation: Orientation::Normal,
            size: image.size(),
            alpha: 1.0,
            opaque: false,
        };
        change(&mut look);
        paint(&image, &look, &canvas, canvas.size()).unwrap();
        let reader = canvas.read().unwrap();
        reader.planes[0].bytes().as_chunks().0.iter().map(|&p| u32::from_le_bytes(p)).collect()
    }

    const RED: u32 = 0xc8c8_0000;
    const BLUE: u32 = 0x6400_0064;

    #[test]
    fn the_image_is_copied_exactly_and_the_rest_cleared() {
        assert_eq!(painted(Fourcc::Argb8888, |_| ()), [RED, BLUE, 0, 0, 0, 0, 0, 0]);
        assert_eq!(painted(Fourcc::Abgr8888, |_| ())[..2], [0xc800_00c8, 0x6464_0000]);
    }

    #[test]
    fn it_is_cropped_turned_stretched_and_faded() {
        let with = |change: fn(&mut Look)| painted(Fourcc::Argb8888, change);
        let cropped = with(|look| (look.source.min.x, look.size.width) = (1.0, 1));
        assert_eq!(cropped[..2], [BLUE, 0]);
        let turned =
            with(|look| (look.orientation, look.size) = (Orientation::Rotated90, Size::new(1, 2)));
        assert_eq!(turned, [RED, 0, 0, 0, BLUE, 0, 0, 0]);
        assert_eq!(with(|look| look.size.width = 3)[..3], [RED, 0x9664_0032, BLUE]);
        assert_eq!(with(|look| (look.alpha, look.opaque) = (0.5, true))[0], 0x8064_0000);
    }
}
