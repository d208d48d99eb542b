//! The guest's kernel and initial RAM disk, made once from Debian's packages.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, thread};

use anyhow::{Context, Result};

use crate::command::{Run, target_dir};
use crate::packages;

/// The series of Debian's kernel to use. Its vkms has overlay planes that turn and blend.
const SERIES: &str = "6.12";

/// The lists of modules that the guest can load. vgem makes fences for the tests.
const MODULES: [(&str, &[&str]); 4] = [
    ("base", &["virtio_pci", "9pnet_virtio", "9p", "overlay", "evdev", "uinput"]),
    ("vkms", &["vkms"]),
    ("virtio", &["virtio_gpu"]),
    ("vgem", &["vgem"]),
];
const VKMS_OPTIONS: &str = "enable_overlay=1 enable_cursor=1";

const SCRIPTS: [(&str, &str); 3] = [
    ("init", include_str!("init.sh")),
    ("session", include_str!("session.sh")),
    ("bin/screendump", include_str!("screendump.sh")),
];

pub struct Image {
    pub kernel: PathBuf,
    pub ramdisk: PathBuf,
}

/// The image from the user's cache, built first if it is not there.
pub fn get() -> Result<Image> {
    let mut recipe = DefaultHasher::new();
    (SERIES, MODULES, VKMS_OPTIONS, SCRIPTS).hash(&mut recipe);
    let cache = cache_dir()?.join(format!("guest-{:016x}", recipe.finish()));
    fs::create_dir_all(&cache).with_context(|| format!("cannot make {}", cache.display()))?;
    let image = Image { kernel: cache.join("kernel"), ramdisk: cache.join("ramdisk") };

    let lock = File::create(cache.join("lock"))?;
    lock.lock()?;
    if !image.ramdisk.exists() {
        eprintln!("Building the guest in {}", cache.display());
        let work = tempfile::tempdir_in(&cache)?;
        build(work.path(), &image).context("cannot build the guest")?;
    }
    Ok(image)
}

fn cache_dir() -> Result<PathBuf> {
    let chosen = env::var_os("XDG_CACHE_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
    match chosen.or_else(|| Some(env::home_dir()?.join(".cache"))) {
        Some(cache) => Ok(cache.join("wayflinger")),
        None => target_dir(),
    }
}

fn build(work: &Path, image: &Image) -> Result<()> {
    let version = kernel_version()?;
    let release = format!("{version}-amd64");
    let unpacked = work.join("unpacked");
    unpack(work, &unpacked, &version)?;
    let vkms = build_vkms(work, &unpacked, &version)?;
    fs::rename(vkms, unpacked.join(format!("lib/modules/{release}/kernel/vkms.ko")))?;
    Command::new("/sbin/depmod").arg("--basedir").arg(&unpacked).arg(&release).run()?;

    let root = work.join("root");
    fs::create_dir_all(root.join("bin"))?;
    fs::create_dir(root.join("modules"))?;
    fs::copy(unpacked.join("bin/busybox"), root.join("bin/busybox"))?;
    for (name, script) in SCRIPTS {
        fs::write(root.join(name), script)?;
        fs::set_permissions(root.join(name), fs::Permissions::from_mode(0o755))?;
    }
    for (list, modules) in MODULES {
        let order = copy_modules(&unpacked, &release, modules, &root.join("modules"))?;
        fs::write(root.join("modules").join(list), order)?;
    }

    let archive = work.join("ramdisk");
    let mut pack = Command::new("sh");
    pack.current_dir(&root).args(["-c", "find . | bin/busybox cpio -o -H newc"]);
    pack.stdout(File::create(&archive)?).run()?;
    fs::copy(unpacked.join(format!("boot/vmlinuz-{release}")), &image.kernel)?;
    Ok(fs::rename(archive, &image.ramdisk)?)
}

/// The newest kernel of the series, such as `6.12.57+deb12`.
fn kernel_version() -> Result<String> {
    // Debian drops a kernel from its mirrors when it has a newer one, so old lists are of no use.
    packages::update();
    // The unsigned image comes and goes with its headers; the signed one may be days behind them.
    let search = format!(r"^linux-image-{SERIES}\.[0-9]+\+deb[0-9]+-amd64-unsigned$");
    let found = Command::new("apt-cache").args(["search", "--names-only", &search]).read()?;
    newest(&found)
        .map(str::to_owned)
        .with_context(|| format!("APT has no Linux {SERIES} for amd64"))
}

fn newest(listing: &str) -> Option<&str> {
    let names = listing.lines().filter_map(|line| line.split(' ').next());
    let versions =
        names.filter_map(|name| name.strip_prefix("linux-image-")?.strip_suffix("-amd64-unsigned"));
    versions.max_by_key(|version| version.split(['.', '+']).nth(2)?.parse::<u32>().ok())
}

/// Unpacks the packages without installing them: the host's own kernel stays as it is.
fn unpack(work: &Path, unpacked: &Path, version: &str) -> Result<()> {
    let downloads = work.join("downloads");
    fs::create_dir(&downloads)?;
    let mut download = Command::new("apt-get");
    download.current_dir(&downloads).args([
        "-qq",
        "--option",
        "APT::Sandbox::User=root",
        "download",
    ]);
    download.args([
        format!("linux-image-{version}-amd64-unsigned"),
        format!("linux-headers-{version}-amd64"),
        format!("linux-headers-{version}-common"),
        format!("linux-kbuild-{version}"),
        format!("linux-source-{SERIES}"),
        "busybox-static".to_owned(),
    ]);
    download.run()?;
    for package in fs::read_dir(downloads)? {
        Command::new("dpkg-deb").arg("--extract").arg(package?.path()).arg(unpacked).run()?;
    }
    Ok(())
}

/// Debian does not build vkms, so it is built here from Debian's source.
fn build_vkms(work: &Path, unpacked: &Path, version: &str) -> Result<PathBuf> {
    let (sources, vkms) = (unpacked.join("usr/src"), work.join("vkms"));
    let mut extract = Command::new("tar");
    extract.current_dir(work).args(["--extract", "--strip-components=4", "--file"]);
    extract.arg(sources.join(format!("linux-source-{SERIES}.tar.xz")));
    extract.arg(format!("linux-source-{SERIES}/drivers/gpu/drm/vkms")).run()?;

    // The packaged Makefile looks for the common headers where they would be installed.
    let headers = sources.join(format!("linux-headers-{version}-amd64"));
    let common = sources.join(format!("linux-headers-{version}-common/Makefile"));
    fs::write(headers.join("Makefile"), format!("include {}\n", common.display()))?;
    let mut make = Command::new("make");
    make.arg(format!("--jobs={}", thread::available_parallelism()?)).arg("--silent");
    make.arg("--directory").arg(headers).arg(format!("M={}", vkms.display()));
    make.args(["CONFIG_DRM_VKMS=m", "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules"]).run()?;
    let module = vkms.join("vkms.ko");
    Command::new("strip").arg("--strip-debug").arg(&module).run()?;
    Ok(module)
}

/// Copies `modules` and all that they need to `folder`. Returns a line for each, in loading order.
fn copy_modules(unpacked: &Path, release: &str, modules: &[&str], folder: &Path) -> Result<String> {
    let mut modprobe = Command::new("/sbin/modprobe");
    modprobe.args(["--config", "/dev/null", "--show-depends", "--set-version", release]);
    let steps = modprobe.arg("--dirname").arg(unpacked).arg("--all").args(modules).read()?;
    let mut order = String::new();
    for path in steps.lines().filter_map(|step| step.strip_prefix("insmod ")).map(str::trim) {
        let name = path.rsplit('/').next().unwrap_or(path).trim_end_matches(".xz");
        let mut expand = Command::new("xz");
        expand.args(["--decompress", "--stdout", "--force", path]);
        expand.stdout(File::create(folder.join(name))?).run()?;
        order += &format!("{name} {}\n", if name == "vkms.ko" { VKMS_OPTIONS } else { "" });
    }
    Ok(order)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_are_compared_by_number() {
        let listing = "linux-image-6.12.121+deb12-amd64-unsigned - Linux 6.12 for 64-bit PCs\n\
                       linux-image-6.12.95+deb12-amd64-unsigned - Linux 6.12 for 64-bit PCs\n";
        assert_eq!(newest(listing), Some("6.12.121+deb12"));
        assert_eq!(newest(""), None);
    }
}
