//! Surfaces and subsurfaces, and what becomes of their commits.

use std::ops::Deref;
use std::time::Duration;

use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_callback::{self, WlCallback};
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_region::WlRegion;
use wayland_client::protocol::wl_subcompositor::WlSubcompositor;
use wayland_client::protocol::wl_subsurface::WlSubsurface;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_protocols::wp::presentation_time::client::wp_presentation::{self, WpPresentation};
use wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::{
    Event, Kind, WpPresentationFeedback,
};
use wayland_protocols::wp::viewporter::client::wp_viewport::WpViewport;
use wayland_protocols::wp::viewporter::client::wp_viewporter::WpViewporter;

use crate::{Buffer, Client, Clock, Color, Rect, event};

/// A `wl_surface`, whose own requests can be called on this too.
#[derive(Clone)]
pub struct Surface {
    /// The protocol object.
    pub wl: WlSurface,
    /// Its owner.
    pub client: Client,
}

/// A [`Surface`] with the subsurface role.
#[derive(Clone)]
pub struct Subsurface {
    /// The surface.
    pub surface: Surface,
    /// Its role object.
    pub role: WlSubsurface,
}

/// A frame callback that has been asked for.
pub struct Frame(Client, WlCallback);

/// Presentation feedback that has been asked for.
pub struct Feedback {
    /// The protocol object.
    pub wl: WpPresentationFeedback,
    client: Client,
}

/// When and how a commit reached the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Presented {
    /// The moment, on the compositor's presentation clock.
    pub time: Duration,
    /// The time to the next refresh.
    pub refresh: Duration,
    /// The output's count of refreshes.
    pub sequence: u64,
    /// How it was done.
    pub flags: Kind,
}

impl Client {
    /// A surface with no role.
    pub fn surface(&self) -> Surface {
        let wl = self.global::<WlCompositor>().create_surface(self.handle(), ());
        Surface { wl, client: self.clone() }
    }

    /// The clock that the compositor's presentation times are on.
    #[track_caller]
    pub fn presentation_clock(&self) -> Clock {
        let presentation: WpPresentation = self.bind();
        Clock(
            event!(self, presentation, &wp_presentation::Event::ClockId { clk_id } => clk_id as _),
        )
    }

    /// The union of `rects`.
    pub fn region(&self, rects: &[Rect]) -> WlRegion {
        let region = self.global::<WlCompositor>().create_region(self.handle(), ());
        rects.iter().for_each(|&[x, y, width, height]| region.add(x, y, width, height));
        region
    }
}

impl Surface {
    /// Commits, and waits until the compositor has handled that.
    #[track_caller]
    pub fn apply(&self) {
        self.commit();
        self.client.roundtrip();
    }

    /// Commits, and waits until that is on screen.
    #[track_caller]
    pub fn present(&self) -> Presented {
        let feedback = self.feedback();
        self.commit();
        feedback.wait().expect("the commit is presented, not discarded")
    }

    /// Attaches `buffer` and damages all of it, but does not commit.
    pub fn stage(&self, buffer: &Buffer) {
        self.attach(Some(buffer), 0, 0);
        self.damage_buffer(0, 0, buffer.size().0, buffer.size().1);
    }

    /// Like [`stage`](Self::stage), for a buffer of any kind.
    pub fn stage_any(&self, buffer: &WlBuffer) {
        self.attach(Some(buffer), 0, 0);
        self.damage_buffer(0, 0, i32::MAX, i32::MAX);
    }

    /// [Stages](Self::stage) `buffer` and [applies](Self::apply).
    #[track_caller]
    pub fn show(&self, buffer: &Buffer) {
        self.stage(buffer);
        self.apply();
    }

    /// [Shows](Self::show) a new buffer of one colour.
    #[track_caller]
    pub fn fill(&self, width: i32, height: i32, color: Color) -> Buffer {
        let buffer = self.client.solid(width, height, color);
        self.show(&buffer);
        buffer
    }

    /// Takes its buffer away and [applies](Self::apply).
    #[track_caller]
    pub fn unmap(&self) {
        self.attach(None, 0, 0);
        self.apply();
    }

    /// Asks for a frame callback with the next commit.
    pub fn frame(&self) -> Frame {
        Frame(self.client.clone(), self.wl.frame(self.client.handle(), ()))
    }

    /// Asks for presentation feedback on the next commit.
    pub fn feedback(&self) -> Feedback {
        let client = self.client.clone();
        Feedback {
            wl: client.global::<WpPresentation>().feedback(self, client.handle(), ()),
            client,
        }
    }

    /// Gives it a viewport.
    pub fn viewport(&self) -> WpViewport {
        self.client.global::<WpViewporter>().get_viewport(self, self.client.handle(), ())
    }

    /// A new synchronized child at `x`, `y`, with no buffer.
    pub fn subsurface(&self, x: i32, y: i32) -> Subsurface {
        let child = self.adopt(&self.client.surface());
        child.role.set_position(x, y);
        child
    }

    /// Makes `surface` a subsurface of this one.
    pub fn adopt(&self, surface: &Surface) -> Subsurface {
        let subcompositor = self.client.global::<WlSubcompositor>();
        let role = subcompositor.get_subsurface(surface, self, self.client.handle(), ());
        Subsurface { surface: surface.clone(), role }
    }
}

impl Frame {
    /// Waits for the callback, and returns its time in milliseconds.
    #[track_caller]
    pub fn wait(self) -> u32 {
        event!(self.0, self.1, wl_callback::Event::Done { callback_data } => *callback_data)
    }

    /// Whether it has been received. This does not read the socket.
    pub fn is_done(&self) -> bool {
        self.0.count(&self.1) > 0
    }
}

impl Feedback {
    /// Whether an answer has been received. This does not read the socket.
    pub fn is_answered(&self) -> bool {
        self.client.count(&self.wl) > 0
    }

    /// Waits for the verdict, which is `None` if the commit was discarded.
    #[track_caller]
    pub fn wait(&self) -> Option<Presented> {
        let wide = |high, low| u64::from(high) << 32 | u64::from(low);
        self.client.wait(&self.wl, |event| match *event {
            Event::Presented { tv_sec_hi, tv_sec_lo, tv_nsec, refresh, seq_hi, seq_lo, flags } => {
                Some(Some(Presented {
                    time: Duration::new(wide(tv_sec_hi, tv_sec_lo), tv_nsec),
                    refresh: Duration::from_nanos(refresh.into()),
                    sequence: wide(seq_hi, seq_lo),
                    flags: flags.into_result().expect("flags that the protocol has"),
                }))
            }
            Event::Discarded => Some(None),
            _ => None,
        })
    }
}

impl Deref for Surface {
    type Target = WlSurface;

    fn deref(&self) -> &WlSurface {
        &self.wl
    }
}

impl Deref for Subsurface {
    type Target = Surface;

    fn deref(&self) -> &Surface {
        &self.surface
    }
}
