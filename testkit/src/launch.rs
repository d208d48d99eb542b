//! How to start Wayflinger, or one of its peers, headless and apart from the user's own session.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::{Compositor, Outcome, Process};

/// The socket's name. Sway cannot be told one, and takes this.
pub(crate) const SOCKET: &str = "wayland-1";
const NOBODY: u32 = 65534;

/// What draws the frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// The CPU engine; pixman in the peers.
    Cpu,
    /// OpenGL ES, in software where there is no GPU.
    Gl,
}

/// A compositor's command line and private directory, before it starts.
pub struct Launch {
    command: Command,
    dir: TempDir,
}

impl Launch {
    /// `program` with no arguments, and an environment that holds little but the private directory.
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        let private = fs::Permissions::from_mode(0o700);
        let dir = tempfile::Builder::new().prefix("testkit-").permissions(private).tempdir();
        let dir = dir.expect("a temporary directory");
        Self { command: isolated(program, dir.path()), dir }
    }

    /// A headless Wayflinger from the binary at `path`.
    pub fn wayflinger(path: impl AsRef<OsStr>) -> Self {
        Self::wayflinger_on(path, "headless")
    }

    /// Wayflinger on the back end of this name, as quiet as it is headless.
    pub fn wayflinger_on(path: impl AsRef<OsStr>, backend: &str) -> Self {
        let launch = Self::new(path).args(["--backend", backend, "--socket", SOCKET]);
        fs::create_dir_all(launch.dir().join(".config/wayflinger")).expect("a config directory");
        launch.write(".config/wayflinger/config.toml", "quiet = true\n");
        launch
    }

    /// Weston on its `headless` or `drm` back end, with no panel, animation or on-screen keyboard.
    pub fn weston_on(backend: &str, engine: Engine, width: i32, height: i32) -> Self {
        let launch = Self::new("weston");
        let config = "[core]\nidle-time=0\n[input-method]\npath=\n[shell]\npanel-position=none\n\
                      background-color=0xff000000\nstartup-animation=none\n";
        let config = launch.write("weston.ini", config);
        let renderer = if engine == Engine::Gl { "--use-gl" } else { "--use-pixman" };
        let size = [format!("--width={width}"), format!("--height={height}")];
        // A real display runs at its preferred size.
        let launch =
            launch.args(if backend == "drm" { vec!["--tty=1".to_owned()] } else { size.into() });
        launch.args([
            renderer.to_owned(),
            format!("--backend={backend}-backend.so"),
            format!("--config={}", config.display()),
            format!("--socket={SOCKET}"),
        ])
    }

    /// Sway on its `headless` or `drm` back end, with pixman and no bar, background or borders.
    pub fn sway_on(backend: &str, width: i32, height: i32) -> Self {
        let mut launch = Self::new("sway")
            .env("WLR_BACKENDS", backend)
            .env("WLR_RENDERER", "pixman")
            .env("WLR_LIBINPUT_NO_DEVICES", "1");
        let config = format!(
            "xwayland disable\nswaybg_command -\ndefault_border none\n\
             output * mode {width}x{height}@60Hz\n"
        );
        let config = launch.write("sway.conf", &config);
        // It refuses to run as root.
        if rustix::process::getuid().is_root() {
            chown(launch.dir(), Some(NOBODY), Some(NOBODY)).expect("root can give files away");
            launch.command.uid(NOBODY).gid(NOBODY);
        }
        launch.args([OsStr::new("--config"), config.as_os_str()])
    }

    /// Chooses Wayflinger's renderer.
    pub fn engine(self, engine: Engine) -> Self {
        self.args(["--renderer", if engine == Engine::Gl { "gl" } else { "cpu" }])
    }

    /// Gives Wayflinger an output.
    pub fn output(self, spec: &str) -> Self {
        self.args(["--output", spec])
    }

    /// Adds arguments.
    pub fn args(mut self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        self.command.args(args);
        self
    }

    /// Sets an environment variable.
    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    /// Takes an environment variable away.
    pub fn without_env(mut self, name: &str) -> Self {
        self.command.env_remove(name);
        self
    }

    /// The private directory: the compositor's home, working and runtime directory.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// Writes a file into the private directory, and returns its path.
    pub fn write(&self, name: &str, contents: &str) -> PathBuf {
        let path = self.dir().join(name);
        fs::create_dir_all(path.parent().unwrap_or(self.dir())).expect("a folder can be made");
        fs::write(&path, contents).expect("the private directory is writable");
        path
    }

    /// Starts it, and waits until it answers clients.
    #[track_caller]
    pub fn start(self) -> Compositor {
        let program = self.command.get_program().to_owned();
        self.start_as(program)
    }

    /// Like [`start`](Self::start), for a wrapper that turns into the binary at `program`.
    #[track_caller]
    pub fn start_as(mut self, program: impl Into<PathBuf>) -> Compositor {
        Compositor::new(program.into(), Process::spawn(&mut self.command), self.dir)
    }

    /// Runs it to its end, for command lines that end by themselves.
    #[track_caller]
    pub fn run(&mut self) -> Outcome {
        Process::spawn(&mut self.command).finish()
    }
}

/// A command that cannot find the user's display, session bus or settings.
pub(crate) fn isolated(program: impl AsRef<OsStr>, dir: &Path) -> Command {
    let mut command = Command::new(program);
    command.env_clear().current_dir(dir);
    for name in ["PATH", "LD_LIBRARY_PATH", "LLVM_PROFILE_FILE", "RUST_BACKTRACE", "RUST_LOG"] {
        command.envs(std::env::var_os(name).map(|value| (name, value)));
    }
    command.env("HOME", dir).env("XDG_RUNTIME_DIR", dir).env("LANG", "C.UTF-8");
    command
}
