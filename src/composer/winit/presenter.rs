//! Copies frames to the host, on the window's thread.

use std::num::NonZeroU32;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use softbuffer::{Context, SoftBufferError, Surface};
use winit::raw_window_handle::{HasWindowHandle, RawWindowHandle};
use winit::window::Window;

use super::pacer::Pacer;
use super::{Posted, SharedState, WindowState};
use crate::buffer::{Buffer, MAX_SIDE};
use crate::composer::{Mode, Presentation};
use crate::geometry::{BufferSpace, Rect, Region, Size};
use crate::time::Timestamp;
use crate::transaction::MAX_DAMAGE_RECTS;

/// For a host that does not say, as Xvfb does not.
const USUAL_MILLIHERTZ: u32 = 60_000;

pub struct Presenter {
    surface: Surface<Rc<Window>, Rc<Window>>,
    state: SharedState,
    pacer: Pacer,
    /// The newest frame, kept for when the host loses the picture or wants another size.
    latest: Option<Buffer>,
    /// Where the host's picture differs from `latest`.
    damage: Region<BufferSpace>,
    /// What `damage` was last time, which the older of two buffers lacks as well.
    earlier_damage: Region<BufferSpace>,
}

impl Presenter {
    pub fn new(window: Window) -> Result<Self, SoftBufferError> {
        let window = Rc::new(window);
        Ok(Self {
            state: SharedState(Arc::new(Mutex::new(measure(&window)))),
            surface: Surface::new(&Context::new(window.clone())?, window)?,
            pacer: Pacer::default(),
            latest: None,
            damage: Region::everything(),
            earlier_damage: Region::everything(),
        })
    }

    pub fn state(&self) -> &SharedState {
        &self.state
    }

    /// Looks at the window anew, and says whether it has changed.
    pub fn remeasure(&mut self) -> bool {
        let state = measure(self.surface.window());
        let has_changed = state != self.state.get();
        if has_changed {
            self.state.set(state);
            self.damage = Region::everything();
        }
        has_changed
    }

    pub fn accept(&mut self, Posted { buffer, damage }: Posted) {
        if buffer.is_some() {
            self.pacer.frame_posted(&self.state.get(), Timestamp::now());
        }
        let size = |buffer: &Option<Buffer>| buffer.as_ref().map(|buffer| buffer.size());
        let damage =
            if size(&buffer) == size(&self.latest) { damage } else { Region::everything() };
        self.damage.add_roughly(&damage, MAX_DAMAGE_RECTS);
        self.latest = buffer;
        // Even a frame that changes nothing goes to the host, whose answer sets the pace.
        if self.damage.is_empty() {
            self.damage = Rect::from_size(Size::splat(1)).into();
        }
    }

    /// On Wayland this is the frame callback; on X11, a part of the window was uncovered.
    pub fn redraw_requested(&mut self) {
        self.pacer.called_back(Timestamp::now(), self.damage.is_empty());
        if !self.state.get().has_frame_callbacks {
            self.damage = Region::everything();
        }
    }

    /// Shows what is waiting, if the host is ready, and gives the frame that now counts as presented.
    pub fn advance(&mut self) -> Result<Option<Presentation>, SoftBufferError> {
        if self.pacer.may_show() && !self.damage.is_empty() {
            self.show()?;
        }
        Ok(self.pacer.take_presented(Timestamp::now()))
    }

    /// When to call [`Self::advance`] if nothing else happens.
    pub fn deadline(&self) -> Option<Timestamp> {
        self.pacer.deadline()
    }

    fn show(&mut self) -> Result<(), SoftBufferError> {
        let (state, window) = (self.state.get(), self.surface.window().clone());
        let bounds = Rect::from_size(state.mode.size.cast_unit());
        self.surface.resize(length(bounds.width()), length(bounds.height()))?;
        let mut pixels = self.surface.buffer_mut()?;
        let damage = std::mem::take(&mut self.damage);
        let stale = match pixels.age() {
            1 => damage.clone(),
            2 => damage.union(&self.earlier_damage),
            _ => Region::everything(),
        };
        copy(self.latest.as_ref(), &stale.clipped(bounds), &mut pixels, bounds.width() as usize);

        let for_host = |rect: &Rect<BufferSpace>| softbuffer::Rect {
            x: rect.min.x as u32,
            y: rect.min.y as u32,
            width: length(rect.width()),
            height: length(rect.height()),
        };
        window.pre_present_notify();
        pixels.present_with_damage(
            &damage.clipped(bounds).rects().iter().map(for_host).collect::<Vec<_>>(),
        )?;
        if state.has_frame_callbacks {
            // winit holds this back until the callback.
            window.request_redraw();
        }
        self.pacer.frame_shown(&state);
        self.earlier_damage = damage;
        Ok(())
    }
}

fn length(pixels: i32) -> NonZeroU32 {
    NonZeroU32::new(pixels as u32).unwrap_or(NonZeroU32::MIN)
}

fn measure(window: &Window) -> WindowState {
    let side = |pixels: u32| pixels.clamp(1, MAX_SIDE as u32) as i32;
    let size = window.inner_size();
    let rate = window.current_monitor().and_then(|monitor| monitor.refresh_rate_millihertz());
    let handle = window.window_handle().map(|handle| handle.as_raw());
    WindowState {
        mode: Mode {
            size: Size::new(side(size.width), side(size.height)),
            millihertz: rate
                .filter(|rate| (1_000..=1_000_000).contains(rate))
                .unwrap_or(USUAL_MILLIHERTZ),
        },
        scale: window.scale_factor().clamp(0.25, 8.0),
        has_frame_callbacks: matches!(handle, Ok(RawWindowHandle::Wayland(_))),
    }
}

/// Fills `region` of the window from `frame`, and with black where that does not reach: during a
/// resize, the frame is a step behind.
fn copy(frame: Option<&Buffer>, region: &Region<BufferSpace>, window: &mut [u32], width: usize) {
    let reader = frame.and_then(|frame| Some((frame.read().ok()?, frame.size())));
    for rect in region.rects() {
        let (left, right) = (rect.min.x as usize, rect.max.x as usize);
        for y in rect.y_range() {
            let row = reader
                .as_ref()
                .filter(|(_, size)| y < size.height)
                .map(|(reader, _)| reader.planes[0].row(y as usize));
            let source = row.and_then(|row| row.as_chunks::<4>().0.get(left..)).unwrap_or_default();
            let run = &mut window[y as usize * width..][left..right];
            let (covered, rest) = run.split_at_mut(source.len().min(run.len()));
            for (pixel, &bytes) in covered.iter_mut().zip(source) {
                *pixel = u32::from_le_bytes(bytes) & 0x00ff_ffff;
            }
            rest.fill(0);
        }
    }
}
