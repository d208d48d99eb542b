//! Where the displays stand in the layout.

use crate::composer::{DisplayId, DisplayInfo};
use crate::config::OutputSpec;
use crate::geometry::{
    DisplaySpace, Orientation, Point, PointF, Rect, RectF, Size, SizeF, StackSpace,
};
use crate::layers::Transaction;
use crate::transaction::Projection;

/// A display as a part of the desktop.
#[derive(Clone, Debug, PartialEq)]
pub struct Screen {
    pub display: DisplayId,
    pub area: Rect<StackSpace>,
    pub scale: f64,
    /// What is done to the picture before it is scanned out.
    pub orientation: Orientation,
    pixels: Size<DisplaySpace>,
    /// Where the user wants it.
    position: Option<Point<StackSpace>>,
}

impl Screen {
    /// Clients hear of scales in these steps. At any other, their pictures would be resampled.
    pub const STEPS_PER_SCALE: f64 = 120.0;

    pub fn new(info: &DisplayInfo, spec: &OutputSpec) -> Self {
        let scale = spec.scale.unwrap_or(info.preferred_scale);
        Self {
            display: info.id,
            area: Rect::zero(),
            scale: (scale * Self::STEPS_PER_SCALE).round() / Self::STEPS_PER_SCALE,
            orientation: spec.transform.unwrap_or(info.mounting),
            pixels: info.mode.size,
            position: spec.position,
        }
    }

    /// The point that lies `x` and `y` of the way across and down the panel.
    pub fn point_on_panel(&self, x: f64, y: f64) -> PointF<StackSpace> {
        let unit = PointF::<DisplaySpace>::new(x, y);
        let upright = self.orientation.inverse().affine(SizeF::splat(1.0)).transform_point(unit);
        self.area.min.to_f64() + upright.to_vector().component_mul(self.exact_size().to_vector())
    }

    /// What makes its display show its part of the desktop.
    pub fn projection(&self) -> Projection {
        Projection {
            orientation: self.orientation,
            source: RectF::from_origin_and_size(self.area.min.to_f64(), self.exact_size()),
            destination: Rect::from_size(self.pixels),
        }
    }

    /// Not rounded, so that the scale is exactly what clients are told.
    fn exact_size(&self) -> SizeF<StackSpace> {
        self.orientation.turn(self.pixels).to_f64().cast_unit() / self.scale
    }
}

/// The screens, in the order in which their displays came. One that is enabled again has its old place.
#[derive(Default)]
pub struct Screens(Vec<Screen>);

impl Screens {
    pub fn all(&self) -> &[Screen] {
        &self.0
    }

    pub fn get(&self, display: DisplayId) -> Option<&Screen> {
        self.0.iter().find(|screen| screen.display == display)
    }

    /// The screen with most of `area`, if any has some.
    pub fn showing(&self, area: Rect<StackSpace>) -> Option<&Screen> {
        let share = |screen: &Screen| Some(screen.area.intersection(&area)?.to_i64().area());
        self.0.iter().rev().filter(|it| share(it).is_some()).max_by_key(|it| share(it))
    }

    pub fn at(&self, point: PointF<StackSpace>) -> Option<&Screen> {
        self.0.iter().find(|screen| screen.area.to_f64().contains(point))
    }

    /// The nearest point that is on a screen.
    pub fn confine(&self, point: PointF<StackSpace>) -> PointF<StackSpace> {
        // One step of the protocol's fixed-point numbers short of the far edges, which are outside.
        let onto = |screen: &Screen| {
            let area = screen.area.to_f64();
            point.max(area.min).min(area.max - SizeF::splat(1.0 / 256.0))
        };
        let distance = |near: &PointF<StackSpace>| (*near - point).square_length();
        self.0.iter().map(onto).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(point)
    }

    pub(super) fn set(&mut self, screen: Screen) {
        match self.0.binary_search_by_key(&screen.display, |known| known.display) {
            Ok(index) => self.0[index] = screen,
            Err(index) => self.0.insert(index, screen),
        }
    }

    pub(super) fn remove(&mut self, display: DisplayId) {
        self.0.retain(|screen| screen.display != display);
    }

    /// Puts those without a position of their own in a row to the right of the others.
    pub(super) fn arrange(&mut self, changes: &mut Transaction) {
        let size = |screen: &Screen| screen.exact_size().round().to_i32().max(Size::splat(1));
        let right_edge = |screen: &Screen| Some(screen.position?.x + size(screen).width);
        let mut next_x = self.0.iter().filter_map(right_edge).max().unwrap_or(0);
        for screen in &mut self.0 {
            let origin = screen.position.unwrap_or(Point::new(next_x, 0));
            screen.area = Rect::from_origin_and_size(origin, size(screen));
            next_x = next_x.max(screen.area.max.x);
            changes.set_display_projection(screen.display, Some(screen.projection()));
        }
    }
}
