//! Which program a layer belongs to.

use std::fs;

use rustc_hash::FxHashMap;
use wayland_server::Resource;
use wayland_server::backend::ClientId;

use super::State;
use super::client::ClientState;
use crate::layers::{ClientKey, LayerId};

#[derive(Clone, Copy)]
pub struct Program {
    pub client: ClientKey,
    /// 0 if it is in a namespace that we cannot see into.
    pub pid: i32,
}

impl Program {
    pub fn name(&self) -> String {
        let name = fs::read(format!("/proc/{}/comm", self.pid)).unwrap_or_default();
        let name = String::from_utf8_lossy(name.trim_ascii_end());
        if name.is_empty() { "client".to_owned() } else { name.into_owned() }
    }
}

impl State {
    /// The owner of each layer that a client has made.
    pub fn programs(&self) -> FxHashMap<LayerId, Program> {
        let of_surface = |layer| Some((layer, self.surfaces.get(layer)?.object.client()?.id()));
        let backend = self.display.backend_handle();
        let program = |id: ClientId| {
            let peer = backend.get_client_credentials(id.clone()).ok()?.pid;
            let pid = self.xwayland.as_ref().and_then(|it| it.pid_as(&id)).unwrap_or(peer);
            let data = backend.get_client_data(id).ok()?;
            Some(Program { client: (*data).downcast_ref::<ClientState>()?.key, pid })
        };
        let owned =
            self.surfaces.layers().filter_map(of_surface).chain(self.surface_control.owned());
        owned.filter_map(|(layer, client)| Some((layer, program(client)?))).collect()
    }
}
