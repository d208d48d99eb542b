//! From the Debian package to a desktop and back, as an ordinary user of a real login manager.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::Once;
use std::time::{Duration, Instant};

use testkit::kms::Card::Vkms;
use testkit::{Process, Signal};

use crate::uinput::Device;
use crate::{MODE, sh};

/// Booting takes the emulated CPU longer than the test kit waits.
const PATIENCE: Duration = Duration::from_secs(100);
const HOME: &str = "/home/ada";
const PASSWORD: &str = "sesame";

const ENTER: u16 = 28;
const CTRL: u16 = 29;
const SHIFT: u16 = 42;
const ALT: u16 = 56;
const F2: u16 = 60;
const SUPER: u16 = 125;

/// The user has a left-over display in the environment, and a service that the desktop starts.
const SET_UP: &str = r#"
    dpkg --install --no-triggers "$WAYFLINGER_PACKAGES"/*.deb
    session=$(sed -n 's/^Exec=//p' /usr/share/wayland-sessions/wayflinger.desktop)
    cat >/etc/greetd/config.toml <<END
[terminal]
vt = 7
[default_session]
command = "/usr/sbin/agreety --cmd '$session 2>session.log'"
user = "_greetd"
END
    useradd --create-home ada
    echo "ada:$PASSWORD" | chpasswd --crypt-method SHA256
    cd ~ada
    mkdir -p .config/wayflinger .config/systemd/user/graphical-session.target.wants
    echo "export DISPLAY=:99 WAYLAND_DISPLAY=wayland-99 WAYFLINGER_DRM_DEVICES=$CARD" >.profile
    cat >.config/wayflinger/config.toml <<END
outputs = ["$MODE"]
autostart = ["export -p >exports; mv exports session.env; exec sleep 1000"]
terminal = "foot"
appearance.animations = false
bindings."super+l" = "run swaylock"
END
    cat >.config/systemd/user/bar.service <<END
[Unit]
PartOf=graphical-session.target
After=graphical-session.target
Requisite=graphical-session.target
[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=sh -c 'wayflinger ctl displays >bar.started'
ExecStop=sh -c 'wayflinger ctl displays >bar.stopped'
END
    ln -s ../bar.service .config/systemd/user/graphical-session.target.wants
    chown -R ada: .
"#;

struct Machine {
    init: Process,
    keyboard: Device,
}

impl Machine {
    fn boot(seat_manager: &str) -> Self {
        static INSTALLED: Once = Once::new();
        INSTALLED.call_once(|| {
            let mut script = Command::new("sh");
            script.envs([("PASSWORD", PASSWORD), ("MODE", MODE), ("CARD", &Vkms.node())]);
            let output = script.args(["-ec", SET_UP]).output().expect("a shell");
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        });
        sh(&format!("cd {HOME}; rm -f session.* bar.* typed"));
        clear_console();
        let keyboard = Device::keyboard();
        let mut init = Command::new("unshare");
        init.args(["--pid", "--cgroup", "--mount-proc", "--kill-child", "sh"]);
        init.args([concat!(env!("CARGO_MANIFEST_DIR"), "/tests/kms/login.sh"), seat_manager]);
        Self { init: Process::spawn(&mut init), keyboard }
    }

    fn namespace(&self, kind: &str) -> String {
        format!("/proc/{}/ns/{kind}", self.init.pid())
    }

    /// Runs a script among the machine's own processes and mounts, and gives what it printed.
    fn as_root(&self, script: &str) -> Option<String> {
        let mut command = Command::new("nsenter");
        command.arg(format!("--mount={}", self.namespace("mnt")));
        command.arg(format!("--pid={}", self.namespace("pid_for_children")));
        let output = command.args(["sh", "-ec", script]).output().expect("nsenter");
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
    }

    /// The same as the user, with the environment that the session gives its programs.
    fn in_session(&self, script: &str) -> Option<String> {
        let user = "setpriv --reuid ada --regid ada --init-groups";
        self.as_root(&format!("cd {HOME}; . ./session.env; {user} sh -ec '{script}'"))
    }

    #[track_caller]
    fn wait_until(&self, what: &str, mut condition: impl FnMut() -> bool) {
        let start = Instant::now();
        while !condition() {
            if start.elapsed() > PATIENCE || !Path::new(&self.namespace("mnt")).exists() {
                let logs = format!("journalctl --no-pager -n 40 || :; cat {HOME}/session.log || :");
                panic!(
                    "gave up waiting for {what}\n{}\n{}",
                    console(),
                    self.as_root(&logs).unwrap_or_default()
                );
            }
            std::thread::sleep(Duration::from_millis(500));
        }
        eprintln!("{what}: {:.0?}", start.elapsed());
    }

    #[track_caller]
    fn wait_for_success(&self, what: &str, script: &str) {
        self.wait_until(what, || self.in_session(script).is_some());
    }

    fn type_line(&self, text: &str) {
        text.chars().map(key_of).chain([ENTER]).for_each(|key| self.keyboard.tap_key(key));
    }

    fn press(&self, modifiers: &[u16], key: u16) {
        self.keyboard.set_keys(modifiers, true);
        self.keyboard.tap_key(key);
        self.keyboard.set_keys(modifiers, false);
    }

    fn log_in(&self) {
        self.wait_until("the greeter", || console().ends_with("login:"));
        self.type_line("ada");
        self.wait_until("its question", || console().ends_with("Password:"));
        self.type_line(PASSWORD);
        self.wait_until("the autostart", || users_file("session.env").is_some());
        self.wait_until("the desktop", || is_shown("wayflinger"));
        clear_console();
    }

    fn work_and_lock(&self) {
        let locked = "wayflinger ctl layers | grep -q \"lock screen\"";
        self.press(&[SUPER], ENTER);
        self.wait_for_success("a terminal", "wayflinger ctl wait --window foot");
        self.type_line("touch typed");
        self.wait_until("the typed command", || users_file("typed").is_some());

        self.press(&[SUPER], key_of('l'));
        self.wait_for_success("the lock screen", locked);
        self.press(&[CTRL, ALT], F2);
        self.wait_until("the second console", || is_shown("[fbcon]"));
        sh("chvt 7");
        self.wait_until("the session", || is_shown("wayflinger"));
        let has_keyboard = "ls -l /proc/$(pidof -s wayflinger)/fd | grep -q /dev/input/event";
        self.wait_until("the keyboard", || self.as_root(has_keyboard).is_some());
        let layers = self.in_session("wayflinger ctl layers").expect("the session answers");
        assert!(layers.contains("lock screen") && !layers.contains("foot"), "{layers}");
        self.type_line(PASSWORD);
        self.wait_for_success("the terminal again", "wayflinger ctl layers | grep -q foot");
    }

    fn log_out(&self) {
        self.press(&[SUPER, SHIFT], key_of('e'));
        self.press(&[SUPER, SHIFT], key_of('e'));
        self.wait_for_the_end();
    }

    fn wait_for_the_end(&self) {
        self.wait_until("the greeter again", || {
            is_shown("[fbcon]") && console().ends_with("login:")
        });
    }

    /// The names of the user's processes.
    fn programs(&self) -> String {
        let own = "grep -ls \"^Uid:.$(id -u ada)\" /proc/[0-9]*/status || :";
        let names = format!("for file in $({own}); do head -n 1 $file || :; done");
        self.as_root(&names).expect("a list of processes")
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        self.init.signal(Signal::KILL);
        self.init.finish();
        let _ = Command::new("chvt").arg("1").status();
    }
}

fn key_of(letter: char) -> u16 {
    let rows = [(16, "qwertyuiop"), (30, "asdfghjkl"), (44, "zxcvbnm"), (57, " ")];
    let key = rows.iter().find_map(|(first, row)| Some(first + row.find(letter)? as u16));
    key.expect("a letter")
}

fn is_shown(owner: &str) -> bool {
    Vkms.lit_planes().first().is_some_and(|plane| plane.owner == owner)
}

/// The text on the greeter's console.
fn console() -> String {
    String::from_utf8_lossy(&fs::read("/dev/vcs7").unwrap_or_default()).trim().to_owned()
}

fn clear_console() {
    fs::write("/dev/tty7", "\x1b[2J").expect("a console");
}

fn users_file(name: &str) -> Option<String> {
    fs::read_to_string(format!("{HOME}/{name}")).ok()
}

#[test]
fn with_seatd_alone() {
    let machine = Machine::boot("seatd");
    machine.log_in();
    let exported = users_file("session.env").unwrap();
    assert!(exported.contains("WAYLAND_DISPLAY='wayland-1'") && !exported.contains(":99"));
    assert!(exported.contains("DBUS_SESSION_BUS_ADDRESS='unix:"), "{exported}");
    machine.work_and_lock();
    assert!(machine.programs().contains("sleep"));
    machine.log_out();
    assert_eq!(machine.programs(), "");
}

#[test]
fn with_systemd_and_logind() {
    // So that the user's service manager outlasts the session, and can be asked afterwards.
    sh("mkdir -p /var/lib/systemd/linger; touch /var/lib/systemd/linger/ada");
    let machine = Machine::boot("logind");
    let has_seen_the_display = |name| users_file(name).is_some_and(|it| it.contains("Virtual-"));
    let is_withdrawn = "systemctl --user show-environment >left; ! grep -q DISPLAY left &&
        ! systemctl --user is-active graphical-session.target bar.service";

    machine.log_in();
    machine.wait_until("the user's service", || has_seen_the_display("bar.started"));
    machine.work_and_lock();
    machine.log_out();
    assert!(has_seen_the_display("bar.stopped"));
    assert!(machine.in_session(is_withdrawn).is_some());
    let programs = machine.programs();
    assert!(!programs.contains("sleep") && !programs.contains("foot"), "{programs}");

    sh(&format!("cd {HOME}; rm session.env bar.*"));
    machine.log_in();
    machine.wait_until("the service again", || has_seen_the_display("bar.started"));
    machine.as_root("kill -KILL $(pidof wayflinger)").unwrap();
    machine.wait_for_the_end();
    machine.wait_for_success("the services to stop", is_withdrawn);

    let as_a_service = "rm bar.*; mkdir -p .config/systemd/user/wayflinger.service.d
        printf \"[Service]\\nExecStart=\\nExecStart=wayflinger --session --backend headless\\n\" \
            >.config/systemd/user/wayflinger.service.d/headless.conf
        systemctl --user daemon-reload; systemctl --user start wayflinger; wayflinger ctl displays";
    assert!(machine.in_session(as_a_service).is_some());
    machine.wait_for_success("the service's service", "grep -q HEADLESS bar.started");
    assert!(machine.in_session("systemctl --user stop wayflinger").is_some());
    assert!(machine.in_session(is_withdrawn).is_some());
}
