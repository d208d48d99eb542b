//! The fixed layers that everything else hangs under.

use crate::config::Workspace;
use crate::layers::{LayerHandle, LayerId, Origin, Port, Transaction};

/// The desktop's children, bottom to top.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Band {
    Backdrop,
    #[default]
    Background,
    Bottom,
    Windows,
    Top,
    Overlay,
    /// What `ctl apply` and privileged clients show.
    Tools,
    Cards,
    DragIcon,
}

const NAMES: [&str; 9] = [
    "backdrop",
    "background",
    "bottom",
    "windows",
    "top",
    "overlay",
    "tools",
    "cards",
    "drag icon",
];

/// The roots, bottom to top.
#[derive(Clone, Copy)]
pub enum Root {
    Desktop,
    Lock,
    Curtain,
    Cursor,
}

pub struct Bands {
    /// Hidden while the session is locked.
    pub desktop: LayerHandle,
    bands: Vec<LayerHandle>,
    workspaces: Vec<LayerHandle>,
}

/// A new layer under `parent`.
pub fn child(
    port: &Port,
    name: impl Into<String>,
    parent: LayerId,
    z: i32,
    changes: &mut Transaction,
) -> LayerHandle {
    let layer = port.create_layer(Origin::Offscreen, name);
    changes.reparent(&layer, Some(&parent)).set_layer(&layer, z);
    layer
}

impl Bands {
    pub fn new(port: &Port) -> Self {
        let (desktop, mut changes) =
            (port.create_layer(Origin::Root, "desktop"), Transaction::new());
        changes.set_layer(&desktop, Root::Desktop as i32);
        let bands: Vec<_> = (0..)
            .zip(NAMES)
            .map(|(z, name)| child(port, name, desktop.id(), z, &mut changes))
            .collect();
        let workspace = |workspace: Workspace| {
            let name = format!("workspace {}", workspace.number());
            let layer = child(port, name, bands[Band::Windows as usize].id(), 0, &mut changes);
            if workspace != Workspace::FIRST {
                changes.hide(&layer);
            }
            layer
        };
        let workspaces = Workspace::LAST.and_earlier().map(workspace).collect();
        changes.apply(port);
        Self { desktop, bands, workspaces }
    }

    pub fn get(&self, band: Band) -> LayerId {
        self.bands[band as usize].id()
    }

    pub fn workspace(&self, workspace: Workspace) -> LayerId {
        self.workspaces[usize::from(workspace.number() - 1)].id()
    }
}
