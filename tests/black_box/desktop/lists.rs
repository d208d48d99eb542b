//! What task bars and workspace switchers see and do.

use testkit::wayland_client::WEnum::Value;
use testkit::wayland_protocols::ext::foreign_toplevel_list::v1::client::{
    ext_foreign_toplevel_handle_v1 as listed, ext_foreign_toplevel_list_v1 as list,
};
use testkit::wayland_protocols::ext::workspace::v1::client::{
    ext_workspace_handle_v1 as workspace, ext_workspace_manager_v1 as workspaces,
};
use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel;
use testkit::wayland_protocols_wlr::foreign_toplevel::v1::client::{
    zwlr_foreign_toplevel_handle_v1 as task, zwlr_foreign_toplevel_manager_v1 as tasks,
};
use testkit::{Color, event};

use super::{focused, obey};
use crate::outputs::output_named;
use crate::{screen, start};

#[test]
fn a_task_bar_follows_and_commands_a_window() {
    let compositor = start();
    let (bar, window) =
        (compositor.client(), compositor.client().map_window("app", 200, 100, Color::RED));
    let manager = bar.bind::<tasks::ZwlrForeignToplevelManagerV1>();
    let handle = event!(bar, manager, tasks::Event::Toplevel { toplevel } => toplevel.clone());
    event!(bar, handle, task::Event::AppId { app_id } if app_id == "app");
    output_named(&bar, "HEADLESS-1");
    event!(bar, handle, task::Event::OutputEnter { .. });
    window.toplevel.set_title("Renamed".to_owned());
    window.client.roundtrip();
    event!(bar, handle, task::Event::Title { title } if title == "Renamed");

    handle.set_minimized();
    let minimized = u32::from(task::State::Minimized).to_ne_bytes();
    event!(bar, handle, task::Event::State { state } if *state == minimized);
    screen(&compositor).assert_absent(Color::RED);
    handle.activate(&bar.seat().wl);
    handle.set_maximized();
    handle.close();
    bar.roundtrip();
    event!(window.client, window.toplevel, xdg_toplevel::Event::Close);
    obey(&window, (400, 300), Color::RED);
    assert_eq!(focused(&compositor).as_deref(), Some("app"));
    window.unmap();
    event!(bar, handle, task::Event::Closed);
}

#[test]
fn the_list_of_windows_names_them_as_ctl_does() {
    let compositor = start();
    let client = compositor.client();
    let list = client.bind::<list::ExtForeignToplevelListV1>();
    let window = compositor.client().map_window("app", 200, 100, Color::RED);
    let handle = event!(client, list, list::Event::Toplevel { toplevel } => toplevel.clone());
    let id = compositor.window("app")["id"].to_string();
    event!(client, handle, listed::Event::Identifier { identifier } if *identifier == id);
    event!(client, handle, listed::Event::AppId { app_id } if app_id == "app");
    list.stop();
    event!(client, list, list::Event::Finished);
    drop(window);
    event!(client, handle, listed::Event::Closed);
}

#[test]
fn a_workspace_is_activated_at_the_commit() {
    let compositor = start();
    let client = compositor.client();
    let _window = client.map_window("app", 200, 100, Color::RED);
    let manager = client.bind::<workspaces::ExtWorkspaceManagerV1>();
    let all = [(); 4].map(|()| event!(client, manager, workspaces::Event::Workspace { workspace } => workspace.clone()));
    event!(client, all[2], workspace::Event::Name { name } if name == "3");
    all[2].activate();
    client.roundtrip();
    assert_eq!(focused(&compositor).as_deref(), Some("app"));
    manager.commit();
    event!(client, all[2], workspace::Event::State { state: Value(workspace::State::Active) });
    event!(client, all[0], workspace::Event::State { state: Value(state) } if state.is_empty());
    screen(&compositor).assert_absent(Color::RED);
}

#[test]
fn a_window_that_is_mapped_again_is_another_to_the_lists() {
    let compositor = start();
    let (bar, window) =
        (compositor.client(), compositor.client().map_window("app", 20, 10, Color::RED));
    let (list, manager) = (
        bar.bind::<list::ExtForeignToplevelListV1>(),
        bar.bind::<tasks::ZwlrForeignToplevelManagerV1>(),
    );
    let identifier = || {
        let handle = event!(bar, list, list::Event::Toplevel { toplevel } => toplevel.clone());
        event!(bar, handle, listed::Event::Identifier { identifier } => identifier.clone())
    };
    let first = identifier();
    let old = event!(bar, manager, tasks::Event::Toplevel { toplevel } => toplevel.clone());
    window.unmap();
    window.commit();
    window.configure();
    window.fill(20, 10, Color::RED);
    assert_ne!(identifier(), first);
    old.set_minimized();
    bar.roundtrip();
    assert_eq!(screen(&compositor).count(Color::RED), 200);
}

#[test]
fn a_bar_that_does_not_read_survives_a_flood_of_titles_and_hears_the_last() {
    let compositor = start();
    let (bar, window) =
        (compositor.client(), compositor.client().map_window("app", 20, 10, Color::RED));
    let (list, manager) = (
        bar.bind::<list::ExtForeignToplevelListV1>(),
        bar.bind::<tasks::ZwlrForeignToplevelManagerV1>(),
    );
    let named = event!(bar, list, list::Event::Toplevel { toplevel } => toplevel.clone());
    let handle = event!(bar, manager, tasks::Event::Toplevel { toplevel } => toplevel.clone());
    for title in (0..1000).map(|number| format!("{number:4000}")).chain(["last".to_owned()]) {
        window.toplevel.set_title(title);
        window.client.roundtrip();
    }
    event!(bar, named, listed::Event::Title { title } if title == "last");
    event!(bar, handle, task::Event::Title { title } if title == "last");
}
