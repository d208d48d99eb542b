//! Touchpads' gestures, in our form.

use euclid::Vector2D;
use smithay::reexports::input::event::GestureEvent;
use smithay::reexports::input::event::gesture::{
    GestureEndEvent, GestureEventCoordinates, GestureEventTrait, GestureHoldEvent as Hold,
    GesturePinchEvent as Pinch, GesturePinchEventTrait, GestureSwipeEvent as Swipe,
};

use crate::input::{Gesture, GestureKind};

pub fn translate(event: &GestureEvent) -> Option<Gesture> {
    let begin = |kind| Gesture::Begin { kind, fingers: event.finger_count().unsigned_abs() };
    Some(match event {
        GestureEvent::Swipe(Swipe::Begin(_)) => begin(GestureKind::Swipe),
        GestureEvent::Pinch(Pinch::Begin(_)) => begin(GestureKind::Pinch),
        GestureEvent::Hold(Hold::Begin(_)) => begin(GestureKind::Hold),
        GestureEvent::Swipe(Swipe::Update(it)) => update(it, 1.0, 0.0),
        GestureEvent::Pinch(Pinch::Update(it)) => update(it, it.scale(), it.angle_delta()),
        GestureEvent::Swipe(Swipe::End(it)) => Gesture::End { is_cancelled: it.cancelled() },
        GestureEvent::Pinch(Pinch::End(it)) => Gesture::End { is_cancelled: it.cancelled() },
        GestureEvent::Hold(Hold::End(it)) => Gesture::End { is_cancelled: it.cancelled() },
        _ => return None,
    })
}

fn update(event: &impl GestureEventCoordinates, scale: f64, turn_degrees: f64) -> Gesture {
    Gesture::Update { travel: Vector2D::new(event.dx(), event.dy()), scale, turn_degrees }
}
