//! When a frame that only moves the cursor may be shown under variable refresh.
//!
//! Shown at once, such frames would drive the display to its highest rate and make the content
//! beneath stutter. Held for the content's next frame, they would make the cursor choppy over a film.

use std::time::Duration;

use crate::time::Timestamp;

/// The cursor moves at least this often.
const LONGEST_GAP: Duration = Duration::from_millis(25);
/// Content that is slower than this has no rhythm to keep.
const SLOWEST_CONTENT: Duration = Duration::from_millis(100);

#[derive(Debug, Default)]
pub struct CursorPace {
    last_frame: Timestamp,
    last_content: Timestamp,
    /// The time between the last two frames of content.
    content_gap: Duration,
}

impl CursorPace {
    /// A frame was started, with new content or with the cursor alone.
    pub fn frame_started(&mut self, now: Timestamp, has_content: bool) {
        self.last_frame = now;
        if has_content {
            self.content_gap = now - self.last_content;
            self.last_content = now;
        }
    }

    /// The earliest start of a frame for the cursor alone. Those frames divide the content's own
    /// evenly, and are as few as keep the cursor smooth.
    pub fn earliest(&self, now: Timestamp) -> Timestamp {
        let gap = self.content_gap;
        if gap > SLOWEST_CONTENT || now - self.last_content > gap * 2 {
            return now;
        }
        let step = gap / (gap.div_duration_f64(LONGEST_GAP).ceil() as u32).max(1);
        let next = self.last_frame + step;
        let content_is_due = next + step / 2 > self.last_content + gap;
        // The content's frame will carry the cursor, unless it is more than a little late.
        now.max(if content_is_due { next + step / 4 } else { next })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheduler::testing::{at, ms};

    /// The gaps between frames over two seconds, under a mouse that reports every millisecond.
    fn gaps(content_every_ms: u32) -> Vec<Duration> {
        let mut pace = CursorPace::default();
        let mut frames = Vec::new();
        for tick in 0..3000 {
            let (now, has_content) = (at(f64::from(tick)), tick % content_every_ms == 0);
            if has_content || pace.earliest(now) <= now {
                pace.frame_started(now, has_content);
                frames.extend((tick >= 1000).then_some(now));
            }
        }
        frames.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    #[test]
    fn over_a_game_the_cursor_adds_no_frames() {
        assert!(gaps(14).iter().all(|&gap| gap.abs_diff(ms(14.0)) < ms(0.01)));
    }

    #[test]
    fn over_a_film_it_moves_halfway_between_the_frames() {
        assert!(gaps(42).iter().all(|&gap| gap.abs_diff(ms(21.0)) < ms(1.01)));
    }

    #[test]
    fn over_still_content_it_is_not_held() {
        assert!(gaps(500).iter().all(|&gap| gap < ms(1.01)));
    }
}
