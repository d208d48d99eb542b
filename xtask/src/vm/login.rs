//! The packages that the guest's login tests install.

use std::fs;
use std::process::Command;

use anyhow::Result;

use crate::command::{Run, target_dir};
use crate::packages::{self, LOGIN};
use crate::{dist, install};

/// A folder with greetd, and with a package of the binary that the tests were built for.
pub fn packages() -> Result<String> {
    packages::install(&[LOGIN])?;
    let folder = target_dir()?.join("login");
    fs::create_dir_all(&folder)?;
    let (greetd, stale): (Vec<_>, Vec<_>) = (install::files_in(&folder)?.into_iter())
        .partition(|it| it.to_string_lossy().starts_with("greetd_"));
    stale.iter().try_for_each(|file| fs::remove_file(folder.join(file)))?;
    if greetd.is_empty() {
        packages::update();
        Command::new("apt-get").current_dir(&folder).args(["-qq", "download", "greetd"]).run()?;
    }
    dist::package(&target_dir()?.join("debug/wayflinger"), &folder, "none")?;
    Ok(folder.to_string_lossy().into_owned())
}
