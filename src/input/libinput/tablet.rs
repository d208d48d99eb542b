//! Tablets' events, in our form.

use smithay::reexports::input::event::pointer::ButtonState;
use smithay::reexports::input::event::tablet_pad::TabletPadEventTrait;
use smithay::reexports::input::event::tablet_tool::{
    ProximityState, TabletToolEventTrait, TabletToolType, TipState,
};
use smithay::reexports::input::event::{EventTrait, TabletPadEvent, TabletToolEvent};
use smithay::reexports::input::{AsRaw, Device, DeviceCapability};

use super::FindDisplay;
use crate::input::Position;
use crate::input::tablet::{
    Axes, DeviceId, PadAction, PadGroup, PadLayout, TabletDevice, TabletEvent, Tool, ToolAction,
    ToolEvent, ToolKind,
};

/// libinput keeps a device at one address until it has been removed.
fn id_of(device: &Device) -> DeviceId {
    DeviceId(device.as_raw().addr() as u64)
}

pub fn plug(device: &Device, is_added: bool) -> Option<TabletEvent> {
    let is_pad = device.has_capability(DeviceCapability::TabletPad);
    if !is_pad && !device.has_capability(DeviceCapability::TabletTool) {
        return None;
    }
    let info = TabletDevice {
        id: id_of(device),
        name: device.name().to_owned(),
        vendor_and_product: [device.id_vendor(), device.id_product()],
        path: Some(format!("/dev/input/{}", device.sysname())),
    };
    Some(match (is_added, is_pad) {
        (false, _) => TabletEvent::Removed(info.id),
        (true, false) => TabletEvent::Added(info),
        (true, true) => TabletEvent::PadAdded(info, layout_of(device)),
    })
}

fn layout_of(pad: &Device) -> PadLayout {
    let numbers = |count: i32| 0..count.max(0).unsigned_abs();
    let buttons = numbers(pad.tablet_pad_number_of_buttons());
    let groups = numbers(pad.tablet_pad_number_of_mode_groups());
    let groups =
        groups.filter_map(|index| pad.tablet_pad_mode_group(index)).map(|group| PadGroup {
            buttons: buttons.clone().filter(|&it| group.has_button(it)).collect(),
            rings: numbers(pad.tablet_pad_number_of_rings())
                .filter(|&it| group.has_ring(it))
                .collect(),
            strips: numbers(pad.tablet_pad_number_of_strips())
                .filter(|&it| group.has_strip(it))
                .collect(),
            modes: group.number_of_modes(),
            mode: group.mode(),
        });
    PadLayout { buttons: buttons.end, groups: groups.collect() }
}

pub fn tool(event: &TabletToolEvent, find_display: FindDisplay<'_>) -> Option<TabletEvent> {
    let (device, tool) = (event.device(), event.tool());
    let kind = match tool.tool_type()? {
        TabletToolType::Pen => ToolKind::Pen,
        TabletToolType::Eraser => ToolKind::Eraser,
        TabletToolType::Brush => ToolKind::Brush,
        TabletToolType::Pencil => ToolKind::Pencil,
        TabletToolType::Airbrush => ToolKind::Airbrush,
        TabletToolType::Mouse => ToolKind::Mouse,
        TabletToolType::Lens => ToolKind::Lens,
        _ => return None,
    };
    let action = match event {
        TabletToolEvent::Proximity(it) if it.proximity_state() == ProximityState::Out => {
            ToolAction::Leave
        }
        TabletToolEvent::Tip(it) => ToolAction::Tip { is_down: it.tip_state() == TipState::Down },
        TabletToolEvent::Button(it) => ToolAction::Button {
            code: it.button(),
            pressed: it.button_state() == ButtonState::Pressed,
        },
        _ => ToolAction::Move,
    };
    let axes = Axes {
        pressure: tool.has_pressure().then(|| event.pressure()),
        distance: tool.has_distance().then(|| event.distance()),
        tilt_degrees: tool.has_tilt().then(|| [event.tilt_x(), event.tilt_y()]),
        rotation_degrees: tool.has_rotation().then(|| event.rotation()),
        slider: tool.has_slider().then(|| event.slider_position()),
        wheel: tool.has_wheel().then(|| (event.wheel_delta(), event.wheel_delta_discrete() as i32)),
    };
    let position = Position::Panel {
        display: find_display(device.output_name()),
        x: event.x_transformed(1),
        y: event.y_transformed(1),
    };
    let tool =
        Tool { tablet: id_of(&device), kind, serial: tool.serial(), wacom_id: tool.tool_id() };
    Some(TabletEvent::Tool(ToolEvent { tool, position, axes, action }))
}

pub fn pad(event: &TabletPadEvent) -> Option<TabletEvent> {
    let touched = |position: f64| Some(position).filter(|&position| position >= 0.0);
    let action = match event {
        TabletPadEvent::Button(it) => PadAction::Button {
            number: it.button_number(),
            pressed: it.button_state() == ButtonState::Pressed,
            mode: it.mode(),
        },
        TabletPadEvent::Ring(it) => {
            PadAction::Ring { number: it.number(), degrees: touched(it.position()) }
        }
        TabletPadEvent::Strip(it) => {
            PadAction::Strip { number: it.number(), position: touched(it.position()) }
        }
        _ => return None,
    };
    Some(TabletEvent::Pad(id_of(&event.device()), action))
}
