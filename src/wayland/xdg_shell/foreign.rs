//! `zxdg_exporter` and `zxdg_importer`: a dialog whose parent is another client's window.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::xdg::foreign::zv2::server::zxdg_exported_v2::ZxdgExportedV2;
use smithay::reexports::wayland_protocols::xdg::foreign::zv2::server::zxdg_exporter_v2::{
    self, ZxdgExporterV2,
};
use smithay::reexports::wayland_protocols::xdg::foreign::zv2::server::zxdg_imported_v2::{
    self, ZxdgImportedV2,
};
use smithay::reexports::wayland_protocols::xdg::foreign::zv2::server::zxdg_importer_v2::{
    self, ZxdgImporterV2,
};
use wayland_server::DisplayHandle;

use crate::shell::WindowId;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::surface::layer_of;
use crate::wayland::{State, wire};

/// By their handles.
#[derive(Default)]
pub struct Exports(FxHashMap<String, Export>);

struct Export {
    window: WindowId,
    /// Each with the windows that were made children through it.
    imports: Vec<(ZxdgImportedV2, Vec<WindowId>)>,
}

pub struct Ticket {
    handle: String,
    _claim: Claim,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ZxdgExporterV2, _>(display, 1, Audience::Everyone, ());
    advertise::<ZxdgImporterV2, _>(display, 1, Audience::Everyone, ());
}

impl State {
    /// The window is gone, and so are its handles.
    pub(super) fn revoke_exports(&mut self, window: WindowId) {
        for (_, export) in self.xdg.exports.0.extract_if(|_, export| export.window == window) {
            export.imports.iter().for_each(|(imported, _)| imported.destroyed());
        }
    }

    fn release_children(&mut self, parent: WindowId, children: Vec<WindowId>) {
        for child in children {
            if self.shell.window(child).is_some_and(|child| child.parent == Some(parent)) {
                self.shell.set_parent(child, None);
            }
        }
    }
}

impl Handle<ZxdgExporterV2> for State {
    fn handle(
        &mut self,
        object: &ZxdgExporterV2,
        request: zxdg_exporter_v2::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let zxdg_exporter_v2::Request::ExportToplevel { id, surface } = request else {
            return Ok(());
        };
        let toplevel = (self.xdg.toplevel_mut(layer_of(&surface))).ok_or_else(|| {
            object.violation(zxdg_exporter_v2::Error::InvalidSurface, "the surface is no window")
        })?;
        let (handle, window) = (wire::secret().unwrap_or_default(), toplevel.window);
        init.init(id, Ticket { handle: handle.clone(), _claim: Quota::Watches.claim(object)? })
            .handle(handle.clone());
        if !handle.is_empty() {
            self.xdg.exports.0.insert(handle, Export { window, imports: Vec::new() });
        }
        Ok(())
    }
}

impl Handle<ZxdgExportedV2, Ticket> for State {
    fn gone(&mut self, _: &ZxdgExportedV2, ticket: &Ticket) {
        let Some(Export { window, imports }) = self.xdg.exports.0.remove(&ticket.handle) else {
            return;
        };
        for (imported, children) in imports {
            imported.destroyed();
            self.release_children(window, children);
        }
    }
}

impl Handle<ZxdgImporterV2> for State {
    fn handle(
        &mut self,
        object: &ZxdgImporterV2,
        request: zxdg_importer_v2::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let zxdg_importer_v2::Request::ImportToplevel { id, handle } = request else {
            return Ok(());
        };
        let export = self.xdg.exports.0.get_mut(&handle);
        let imported = init.init(id, Ticket { handle, _claim: Quota::Watches.claim(object)? });
        match export {
            Some(export) => export.imports.push((imported, Vec::new())),
            None => imported.destroyed(),
        }
        Ok(())
    }
}

impl Handle<ZxdgImportedV2, Ticket> for State {
    fn handle(
        &mut self,
        object: &ZxdgImportedV2,
        request: zxdg_imported_v2::Request,
        ticket: &Ticket,
        _: &mut Init,
    ) -> Outcome {
        let zxdg_imported_v2::Request::SetParentOf { surface } = request else { return Ok(()) };
        let child = self.xdg.toplevel_mut(layer_of(&surface)).map(|toplevel| toplevel.window);
        let child = child.ok_or_else(|| {
            object.violation(zxdg_imported_v2::Error::InvalidSurface, "the surface is no window")
        })?;
        if let Some(export) = self.xdg.exports.0.get_mut(&ticket.handle)
            && let Some(import) = export.imports.iter_mut().find(|import| import.0 == *object)
            && self.shell.set_parent(child, Some(export.window))
        {
            import.1.retain(|&other| other != child && self.shell.window(other).is_some());
            import.1.push(child);
        }
        Ok(())
    }

    fn gone(&mut self, object: &ZxdgImportedV2, ticket: &Ticket) {
        let Some(export) = self.xdg.exports.0.get_mut(&ticket.handle) else { return };
        let import = export.imports.extract_if(.., |import| import.0 == *object).next();
        let parent = export.window;
        self.release_children(parent, import.map(|(_, children)| children).unwrap_or_default());
    }
}
