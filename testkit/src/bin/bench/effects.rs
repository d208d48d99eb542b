//! Scenes with what the peers lack: blur, shadows and rounded corners, and the caches for them.

use testkit::wayland_protocols::ext::background_effect::v1::client::ext_background_effect_manager_v1::ExtBackgroundEffectManagerV1;
use testkit::wayland_protocols::xdg::decoration::zv1::client::zxdg_decoration_manager_v1::ZxdgDecorationManagerV1;
use testkit::wayland_protocols_wlr::virtual_pointer::v1::client::zwlr_virtual_pointer_manager_v1::ZwlrVirtualPointerManagerV1;
use testkit::wayland_client::protocol::wl_pointer::ButtonState;
use testkit::{BTN_LEFT, Color, Input, Subsurface, Window};

use crate::drawing::veil;
use crate::scenes::Figures;
use crate::stage::Stage;

const SIZE: (i32, i32) = (800, 600);

/// A translucent window that blurs. With the compositor's title bar come corners and a shadow.
fn frosted_window(stage: &Stage, seed: i32) -> Window {
    let (client, (width, height)) = (&stage.client, SIZE);
    let window = client.window("bench");
    let decorations = client.global::<ZxdgDecorationManagerV1>();
    decorations.get_toplevel_decoration(&window.toplevel, client.handle(), ());
    let effects = client.global::<ExtBackgroundEffectManagerV1>();
    let effect = effects.get_background_effect(&window, client.handle(), ());
    effect.set_blur_region(Some(&client.region(&[[0, 0, width, height]])));
    window.commit();
    window.configure();
    window.stage(&client.buffer(&veil(width, height, seed)));
    stage.commit_and_wait(&window);
    window
}

/// Eight such windows over a wallpaper, and a ninth, which is given back first.
fn desktop(stage: &Stage) -> (Window, Vec<Window>) {
    let (wallpaper, _) = stage.fullscreen_window();
    let others = (0..8).map(|seed| frosted_window(stage, seed)).chain([wallpaper]).collect();
    (frosted_window(stage, 8), others)
}

pub fn drag(stage: &Stage) -> Figures {
    let (client, seat) = (&stage.client, stage.client.seat());
    let (window, _others) = desktop(stage);
    let pointers = client.global::<ZwlrVirtualPointerManagerV1>();
    let pointer = pointers.create_virtual_pointer(None, client.handle(), ());
    let is_over_window = |step: u32| {
        pointer.motion_absolute(0, step % 8, step / 8, 8, 8);
        pointer.frame();
        let is_enter = |input: &Input| matches!(input, Input::Enter(on, ..) if *on == window.wl);
        seat.take().iter().any(is_enter)
    };
    assert!((0..64).any(is_over_window), "the pointer never met the window");
    pointer.button(0, BTN_LEFT, ButtonState::Pressed);
    pointer.frame();
    window.toplevel._move(&seat.wl, seat.expect(Input::Press(BTN_LEFT)));
    stage.animate(&window, |frame| {
        let (sine, cosine) = (frame as f64 / 20.0).sin_cos();
        pointer.motion(0, cosine * 18.0, sine * 5.0);
        pointer.frame();
    })
}

pub fn frosted(stage: &Stage) -> Figures {
    let caret @ [x, y, width, height] = [200, 100, 16, 32];
    let (window, _others) = desktop(stage);
    let text = veil(SIZE.0, SIZE.1, 8);
    let buffers =
        [stage.client.buffer(&text), stage.client.buffer(&text.with(caret, Color::WHITE))];
    stage.animate(&window, |frame| {
        window.attach(Some(&buffers[frame % 2]), 0, 0);
        window.damage_buffer(x, y, width, height);
    })
}

/// Four translucent panes in a row along the bottom of a fullscreen window.
fn panes(stage: &Stage, window: &Window) -> Vec<Subsurface> {
    let pane = |index: i32| {
        let pane = window.subsurface(100 + index * 400, 800);
        pane.show(&stage.client.buffer(&veil(500, 200, index)));
        pane
    };
    (0..4).map(pane).collect()
}

pub fn controls(stage: &Stage) -> Figures {
    let (window, pictures) = stage.fullscreen_window();
    let _controls = panes(stage, &window);
    let play = |frame: usize| window.stage(&pictures[frame % 2]);
    // The planes are dealt out again only twice a second.
    stage.animate(&window, play);
    stage.animate(&window, play)
}

pub fn toggle(stage: &Stage) -> Figures {
    let (window, _) = stage.fullscreen_window();
    let panes = panes(stage, &window);
    stage.animate(&window, |frame| {
        for (pane, index) in panes.iter().zip(0..) {
            pane.role.set_position(100 + index * 400, [800, 2000][frame % 2]);
        }
    })
}
