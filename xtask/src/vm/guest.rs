//! Booting the guest for one job.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use super::image;
use crate::command::target_dir;
use crate::packages::{self, GUEST};

/// What the guest's `screendump` prints on the console, before a name and a head.
const SCREENDUMP: &str = "@screendump ";

/// The graphics cards that a guest can have.
pub const CARDS: [&str; 3] = ["vkms", "virtio", "vgem"];

/// A machine that lives for one job. It sees the host's files, but its writes to them are thrown
/// away, and it has no network.
pub struct Guest {
    /// Some of [`CARDS`], which become `card0`, `card1` and so on.
    pub cards: Vec<String>,
    /// With a second CPU, vkms can deadlock between its vblank timer and switching that off.
    pub cpus: u8,
    pub time_limit: Duration,
    /// The one folder of the host's that it can write to, as `/run/out`.
    pub out: PathBuf,
}

impl Guest {
    pub fn new() -> Result<Self> {
        Ok(Self {
            cards: CARDS.map(str::to_owned).into(),
            cpus: 1,
            time_limit: Duration::from_secs(7200),
            out: target_dir()?.join("vm"),
        })
    }

    /// Runs a shell script as root in the current directory, and returns its exit status.
    pub fn run(&self, script: &str) -> Result<u8> {
        packages::install(&[GUEST])?;
        let image = image::get()?;
        let job = tempfile::tempdir()?;
        let directory = quote(&env::current_dir()?.to_string_lossy());
        fs::write(job.path().join("command"), format!("cd {directory} || exit\n{script}\n"))?;
        fs::create_dir_all(&self.out)?;
        let monitor = job.path().join("monitor");

        let mut qemu = Command::new("timeout");
        qemu.args(["--foreground", &self.time_limit.as_secs().to_string(), "qemu-system-x86_64"]);
        qemu.args(["-accel", "tcg", "-cpu", "max", "-m", "2G", "-no-reboot"]);
        qemu.args(["-smp", &self.cpus.to_string()]);
        qemu.args(["-nodefaults", "-nic", "none", "-display", "none", "-serial", "stdio"]);
        qemu.arg("-qmp").arg(format!("unix:{},server=on,wait=off", escape(&monitor)));
        qemu.arg("-kernel").arg(image.kernel).arg("-initrd").arg(image.ramdisk).arg("-append");
        let cards = self.cards.join(",");
        qemu.arg(format!("console=ttyS0 loglevel=0 panic=-1 mitigations=off cards={cards}"));
        for (tag, path, access) in
            [("host", Path::new("/"), "on"), ("job", job.path(), "off"), ("out", &self.out, "off")]
        {
            let options = format!("readonly={access},security_model=none,multidevs=remap");
            qemu.arg("-virtfs")
                .arg(format!("local,path={},mount_tag={tag},{options}", escape(path)));
        }
        if self.cards.iter().any(|card| card == "virtio") {
            qemu.args(["-device", "virtio-gpu-pci,id=gpu,max_outputs=2"]);
        }

        let mut qemu = qemu.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
        let relayed = qemu.stdout.take().map_or(Ok(()), |console| self.relay(console, &monitor));
        let ended = qemu.wait()?;
        relayed?;
        match fs::read_to_string(job.path().join("status")) {
            Ok(status) => Ok(status.trim().parse()?),
            Err(_) if ended.code() == Some(124) => {
                bail!("the guest was stopped after {} s", self.time_limit.as_secs())
            }
            Err(_) => bail!("the guest ended before its command did (QEMU's {ended})"),
        }
    }

    /// Prints the guest's console, and takes the screendumps that it asks for.
    fn relay(&self, console: impl Read, monitor: &Path) -> Result<()> {
        for line in BufReader::new(console).split(b'\n') {
            let line = String::from_utf8_lossy(&line?).replace('\r', "");
            match line.split_once(SCREENDUMP) {
                Some((text, request)) => {
                    write!(io::stdout(), "{text}")?;
                    if let Err(error) = self.screendump(monitor, request) {
                        eprintln!("xtask: no screendump: {error:#}");
                    }
                }
                None if line.ends_with("reboot: Power down") => {}
                None => writeln!(io::stdout(), "{line}")?,
            }
        }
        Ok(())
    }

    fn screendump(&self, monitor: &Path, request: &str) -> Result<()> {
        let (name, head) = request.split_once(' ').context("it has no head")?;
        let is_plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-');
        ensure!(is_plain, "a name has only letters, digits and dashes, unlike {name:?}");
        let (partial, head) = (self.out.join("screendump.part"), head.parse::<u32>()?);
        let arguments =
            json!({"filename": partial, "format": "png", "device": "gpu", "head": head});

        let socket = UnixStream::connect(monitor)?;
        let mut answers = serde_json::Deserializer::from_reader(&socket).into_iter::<Value>();
        for (command, arguments) in [("qmp_capabilities", json!({})), ("screendump", arguments)] {
            writeln!(&socket, "{}", json!({"execute": command, "arguments": arguments}))?;
            loop {
                let answer = answers.next().context("QEMU hung up")??;
                ensure!(answer.get("error").is_none(), "QEMU says {}", answer["error"]["desc"]);
                if answer.get("return").is_some() {
                    break;
                }
            }
        }
        Ok(fs::rename(partial, self.out.join(format!("{name}.png")))?)
    }
}

/// One word for the shell.
pub fn quote(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// A path among QEMU's options, which commas separate.
fn escape(path: &Path) -> String {
    path.to_string_lossy().replace(',', ",,")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::command::Run;

    #[test]
    fn a_quoted_word_reaches_the_program_unchanged() {
        let word = "it's $HOME; `true` \"\\";
        let script = format!("printf %s {}", quote(word));
        assert_eq!(Command::new("sh").args(["-c", &script]).read().unwrap(), word);
    }
}
