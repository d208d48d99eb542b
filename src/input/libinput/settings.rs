//! Putting the config into force on one device. What a device cannot do, it refuses, and no harm
//! is done.

use smithay::reexports::input::{
    AccelProfile, ClickMethod, Device, DeviceCapability, ScrollMethod, SendEventsMode,
};

use crate::config::{Acceleration, Clicks, PointerConfig, Scrolling, TouchpadConfig};

fn is_touchpad(device: &Device) -> bool {
    device.config_tap_finger_count() > 0
}

pub fn apply(device: &mut Device, pointer: &PointerConfig, touchpad: &TouchpadConfig) {
    if is_touchpad(device) {
        apply_to_pointer(device, &touchpad.as_pointer());
        apply_to_touchpad(device, touchpad);
    } else if device.has_capability(DeviceCapability::Pointer) {
        apply_to_pointer(device, pointer);
    }
}

fn apply_to_pointer(device: &mut Device, config: &PointerConfig) {
    let _ = device.config_accel_set_profile(match config.acceleration {
        Acceleration::Adaptive => AccelProfile::Adaptive,
        Acceleration::Flat => AccelProfile::Flat,
    });
    let _ = device.config_accel_set_speed(config.speed.get());
    let _ = device.config_scroll_set_natural_scroll_enabled(config.natural_scroll);
    let _ = device.config_left_handed_set(config.left_handed);
    let emulates =
        config.middle_emulation.unwrap_or(device.config_middle_emulation_default_enabled());
    let _ = device.config_middle_emulation_set_enabled(emulates);
}

fn apply_to_touchpad(device: &mut Device, config: &TouchpadConfig) {
    let _ = device.config_tap_set_enabled(config.tap);
    let _ = device.config_tap_set_drag_enabled(config.tap_and_drag);
    let _ = device.config_tap_set_drag_lock_enabled(config.drag_lock);
    let _ = device.config_dwt_set_enabled(config.disable_while_typing);
    let _ = device.config_send_events_set_mode(if config.disable_with_mouse {
        SendEventsMode::DISABLED_ON_EXTERNAL_MOUSE
    } else {
        SendEventsMode::ENABLED
    });
    let clicks = config.clicks.map(|clicks| match clicks {
        Clicks::Areas => ClickMethod::ButtonAreas,
        Clicks::Fingers => ClickMethod::Clickfinger,
    });
    if let Some(method) = clicks.or(device.config_click_default_method()) {
        let _ = device.config_click_set_method(method);
    }
    let scrolling = config.scrolling.map(|scrolling| match scrolling {
        Scrolling::TwoFingers => ScrollMethod::TwoFinger,
        Scrolling::Edge => ScrollMethod::Edge,
        Scrolling::Off => ScrollMethod::NoScroll,
    });
    if let Some(method) = scrolling.or(device.config_scroll_default_method()) {
        let _ = device.config_scroll_set_method(method);
    }
}
