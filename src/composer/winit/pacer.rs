//! When the host may be given a frame, and when a frame counts as presented.

use std::time::Duration;

use super::WindowState;
use crate::composer::Presentation;
use crate::time::Timestamp;

/// A Wayland host calls for no frames while the window is hidden. Then the session inside goes on
/// at this pace, so that its clients are slowed but not stopped.
const HIDDEN_PERIOD: Duration = Duration::from_millis(500);

#[derive(Debug, Default)]
pub struct Pacer {
    awaits_callback: bool,
    /// The frame that is pending, as it will be reported unless a callback comes first.
    pending: Option<Presentation>,
}

impl Pacer {
    pub fn frame_posted(&mut self, window: &WindowState, now: Timestamp) {
        let (time, sequence) = if window.has_frame_callbacks {
            (now + HIDDEN_PERIOD, 0)
        } else {
            // X11 tells no vsyncs, so they are counted from the clock's zero.
            let period = window.mode.period().as_nanos() as u64;
            let sequence = now.since_zero().as_nanos() as u64 / period + 1;
            (Timestamp::new(Duration::from_nanos(sequence * period)), sequence)
        };
        self.pending = Some(Presentation { sequence, ..Presentation::unsynced(time) });
    }

    pub fn may_show(&self) -> bool {
        !self.awaits_callback
    }

    pub fn frame_shown(&mut self, window: &WindowState) {
        self.awaits_callback = window.has_frame_callbacks;
    }

    /// The host wants a frame. Unless a newer one is waiting, it has taken the pending one.
    pub fn called_back(&mut self, now: Timestamp, is_up_to_date: bool) {
        if std::mem::take(&mut self.awaits_callback)
            && is_up_to_date
            && let Some(pending) = &mut self.pending
        {
            *pending = Presentation { time: now, vsync: true, ..*pending };
        }
    }

    /// When [`Self::take_presented`] will have something.
    pub fn deadline(&self) -> Option<Timestamp> {
        self.pending.map(|pending| pending.time)
    }

    pub fn take_presented(&mut self, now: Timestamp) -> Option<Presentation> {
        self.pending.take_if(|pending| pending.time <= now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::composer::Mode;
    use crate::geometry::Size;

    fn at(milliseconds: u64) -> Timestamp {
        Timestamp::new(Duration::from_millis(milliseconds))
    }

    /// A pacer that has shown a frame at 1005 ms, on a 50 Hz monitor.
    fn after_one_frame(has_frame_callbacks: bool) -> (Pacer, WindowState) {
        let mode = Mode { size: Size::splat(1), millihertz: 50_000 };
        let (mut pacer, window) =
            (Pacer::default(), WindowState { mode, scale: 1.0, has_frame_callbacks });
        pacer.frame_posted(&window, at(1005));
        pacer.frame_shown(&window);
        (pacer, window)
    }

    fn presented(pacer: &mut Pacer, now: u64) -> Option<Timestamp> {
        pacer.take_presented(at(now)).map(|presentation| presentation.time)
    }

    #[test]
    fn without_callbacks_frames_fall_on_the_monitors_beat() {
        let (mut pacer, _) = after_one_frame(false);
        pacer.called_back(at(1006), true);
        assert_eq!(
            [1019, 1023, 1099].map(|now| presented(&mut pacer, now)),
            [None, Some(at(1020)), None]
        );
        assert_eq!((pacer.may_show(), pacer.deadline()), (true, None));
    }

    #[test]
    fn a_callback_presents_the_frame() {
        let (mut pacer, _) = after_one_frame(true);
        assert_eq!((presented(&mut pacer, 1100), pacer.may_show()), (None, false));
        pacer.called_back(at(1101), true);
        assert_eq!((presented(&mut pacer, 1101), pacer.may_show()), (Some(at(1101)), true));
    }

    #[test]
    fn a_hidden_window_goes_on_slowly_and_gives_the_host_nothing() {
        let (mut pacer, window) = after_one_frame(true);
        assert_eq!(presented(&mut pacer, 1505), Some(at(1505)));
        pacer.frame_posted(&window, at(1510));
        assert!(!pacer.may_show());
        pacer.called_back(at(1600), false);
        assert_eq!((presented(&mut pacer, 1600), pacer.may_show()), (None, true));
    }
}
