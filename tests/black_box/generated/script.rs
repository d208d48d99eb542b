//! Makes one request out of a seed and what the client has so far.

use std::collections::BTreeMap;
use std::os::fd::OwnedFd;
use std::path::Path;

use fastrand::Rng;
use rustix::fs::{MemfdFlags, ftruncate, memfd_create};
use testkit::wayland_client::backend::protocol::{AllowNull, ArgumentType, MessageDesc};

use super::globals::interface_named;
use super::peer::Argument::{Bytes, File, New, Text, Word};
use super::peer::{Argument, Object, Peer};

const POOL_BYTES: u32 = 1 << 16;
const TAME: [i32; 10] = [0, 0, 1, 1, 2, 3, 4, 8, 16, 40];
const WILD: [i32; 9] = [-1, -7, 255, 1 << 16, 1 << 24, 1 << 30, i32::MAX, i32::MIN, i32::MIN + 1];
const FLOATS: [f64; 7] = [0.0, 1.0, -2.5, 1e-300, 1e300, f64::NAN, f64::INFINITY];

/// A client that starts out with every global, a window, a subsurface and some buffers.
pub struct Script {
    pub peer: Peer,
    /// The buffer that each surface would commit.
    attached: BTreeMap<u32, u32>,
    /// For each buffer: how many requests may have put it to use, and how many events there had been
    /// when it was last committed.
    uses: BTreeMap<u32, (usize, Option<usize>)>,
}

fn memory(bytes: u32) -> OwnedFd {
    let file = memfd_create("generated", MemfdFlags::CLOEXEC).expect("a memfd");
    ftruncate(&file, bytes.into()).expect("a memfd grows");
    file
}

impl Script {
    pub fn start(socket: &Path, seed: u64) -> Self {
        let (mut peer, mut random) = (Peer::connect(socket), Rng::with_seed(seed));
        let registry = peer.registry();
        assert!(peer.sync());
        let mut globals = BTreeMap::new();
        for event in
            std::mem::take(&mut peer.events).into_iter().filter(|event| event.name == "global")
        {
            let (interface, newest) = (interface_named(&event.texts[0]), event.words[1]);
            let version = if random.u8(..4) == 0 { random.u32(1..=newest) } else { newest };
            globals.insert(
                interface.name,
                peer.bind(registry, event.words[0], Object { interface, version }),
            );
        }
        let pool = peer.call(
            globals["wl_shm"],
            "create_pool",
            vec![New, File(memory(POOL_BYTES)), Word(POOL_BYTES)],
        );
        let buffers = [16, 40, 48].map(|side| {
            peer.call(
                pool,
                "create_buffer",
                vec![New, Word(0), Word(side), Word(side), Word(4 * side), Word(0)],
            )
        });
        let [window, child, ..] =
            [(); 4].map(|()| peer.call(globals["wl_compositor"], "create_surface", vec![New]));
        peer.call(
            globals["wl_subcompositor"],
            "get_subsurface",
            vec![New, Word(child), Word(window)],
        );
        let xdg = peer.call(globals["xdg_wm_base"], "get_xdg_surface", vec![New, Word(window)]);
        peer.call(xdg, "get_toplevel", vec![New]);
        let positioner = peer.call(globals["xdg_wm_base"], "create_positioner", vec![New]);
        peer.call(positioner, "set_size", vec![Word(16), Word(16)]);
        peer.call(positioner, "set_anchor_rect", [0, 0, 4, 4].map(Word).into());
        for device in ["get_pointer", "get_keyboard", "get_touch"] {
            peer.call(globals["wl_seat"], device, vec![New]);
        }
        peer.call(window, "commit", vec![]);
        let mut script = Self { peer, attached: BTreeMap::new(), uses: BTreeMap::new() };
        for (surface, buffer) in [(child, buffers[0]), (window, buffers[1])] {
            script.call(surface, "attach", [buffer, 0, 0].map(Word).into());
            script.call(surface, "commit", vec![]);
        }
        assert!(script.peer.sync(), "a well-behaved client was disconnected");
        script
    }

    /// False if the compositor hung up on it.
    pub fn step(&mut self, seed: u64) -> bool {
        let mut random = Rng::with_seed(seed);
        let (id, request, arguments) =
            std::iter::repeat_with(|| self.draw(&mut random)).flatten().next().expect("endless");
        self.call(id, request.name, arguments);
        self.peer.sync()
    }

    /// Destroys all but the buffers, and checks that each is released, and no more often than used.
    pub fn finish(mut self) {
        for (id, Object { interface, version }) in self.peer.objects.clone().into_iter().rev() {
            let is_plain = |request: &&MessageDesc| {
                request.is_destructor && request.signature.is_empty() && request.since <= version
            };
            if let Some(destructor) =
                interface.requests.iter().find(is_plain).filter(|_| interface.name != "wl_buffer")
            {
                self.peer.call(id, destructor.name, vec![]);
            }
        }
        testkit::wait_until(
            &format!("the buffers to be released after {:#?}", self.peer.log),
            || {
                let is_connected = self.peer.sync();
                let mut alive =
                    self.uses.iter().filter(|(buffer, _)| self.peer.objects.contains_key(buffer));
                let are_released = alive.all(|(&buffer, &(uses, last_commit))| {
                    let releases = |since| {
                        self.peer
                            .events
                            .iter()
                            .skip(since)
                            .filter(|event| event.object == buffer)
                            .count()
                    };
                    assert!(
                        releases(0) <= uses,
                        "buffer {buffer} was released too often after {:#?}",
                        self.peer.log
                    );
                    last_commit.is_none_or(|since| releases(since) > 0)
                });
                are_released || !is_connected
            },
        );
    }

    fn call(&mut self, id: u32, name: &str, arguments: Vec<Argument>) {
        let words = || {
            arguments
                .iter()
                .filter_map(|argument| if let Word(word) = argument { Some(*word) } else { None })
        };
        let is_buffer = |word: &u32| {
            self.peer.objects.get(word).is_some_and(|it| it.interface.name == "wl_buffer")
        };
        words().filter(is_buffer).for_each(|buffer| self.uses.entry(buffer).or_default().0 += 1);
        match (self.peer.objects[&id].interface.name, name) {
            ("wl_surface", "attach") => drop(self.attached.insert(id, words().next().unwrap_or(0))),
            ("wl_surface", "commit") => {
                if let Some(uses) =
                    self.attached.remove(&id).and_then(|buffer| self.uses.get_mut(&buffer))
                {
                    uses.1 = Some(self.peer.events.len());
                }
            }
            _ => (),
        }
        self.peer.call(id, name, arguments);
    }

    /// None if the request that it drew needs an object that there is none of.
    fn draw(&self, random: &mut Rng) -> Option<(u32, &'static MessageDesc, Vec<Argument>)> {
        // Globals are many and dull, so surfaces and the newest objects are preferred.
        let objects = || {
            self.peer
                .objects
                .iter()
                .filter(|(_, it)| !["wl_display", "wl_registry"].contains(&it.interface.name))
        };
        let among: Vec<_> = match random.u8(..4) {
            0 => objects().collect(),
            1 => objects().filter(|(_, it)| it.interface.name == "wl_surface").collect(),
            _ => objects().filter(|(id, _)| **id < 0xff00_0000).rev().take(16).collect(),
        };
        let (&id, object) = random.choice(among)?;
        let request = random
            .choice(object.interface.requests)
            .filter(|request| request.since <= object.version)?;
        let commit = object.interface.requests.iter().find(|request| request.name == "commit");
        let request = commit.filter(|_| random.u8(..4) == 0).unwrap_or(request);
        if request.is_destructor && random.u8(..4) > 0 {
            return None;
        }
        let mut interfaces = request.arg_interfaces.iter();
        let argument = |kind: &ArgumentType| match kind {
            ArgumentType::NewId => Some(New),
            ArgumentType::Object(null) => {
                let name = interfaces.next()?.name;
                let fitting: Vec<_> = objects()
                    .filter(|(_, it)| it.interface.name == name)
                    .map(|(id, _)| *id)
                    .collect();
                let is_null =
                    *null == AllowNull::Yes && (fitting.is_empty() || random.u8(..4) == 0);
                if is_null { Some(Word(0)) } else { random.choice(fitting).map(Word) }
            }
            ArgumentType::Str(_) => Some(Text(self.text(random))),
            ArgumentType::Array => Some(Bytes(bytes(random))),
            ArgumentType::Fd => {
                Some(File(memory(random.choice([0, 100, POOL_BYTES, POOL_BYTES])?)))
            }
            ArgumentType::Fixed => {
                Some(Word(self.number(id, random).wrapping_mul(random.choice([1, 256])?)))
            }
            ArgumentType::Int | ArgumentType::Uint => Some(Word(self.number(id, random))),
        };
        Some((id, request, request.signature.iter().map(argument).collect::<Option<_>>()?))
    }

    /// Often one that the compositor has said, since that is where serials come from.
    fn number(&self, object: u32, random: &mut Rng) -> u32 {
        let mut said = self
            .peer
            .events
            .iter()
            .rev()
            .filter(|event| event.name != "done" && event.name != "delete_id");
        match random.u8(..10) {
            0 => said
                .find(|event| event.object == object)
                .and_then(|event| event.words.first().copied()),
            1 => said
                .find(|event| ["button", "down", "enter"].contains(&event.name))
                .and_then(|event| event.words.first().copied()),
            2 => random.choice(WILD).map(|number| number as u32),
            _ => random.choice(TAME).map(|number| number as u32),
        }
        .unwrap_or(0)
    }

    fn text(&self, random: &mut Rng) -> String {
        let said = self
            .peer
            .events
            .iter()
            .rev()
            .flat_map(|event| &event.texts)
            .nth(random.usize(..4))
            .cloned();
        let own = [
            String::new(),
            "text/plain".to_owned(),
            "ü\u{1b}[2J%s\u{202e}".to_owned(),
            "語".repeat(1200),
        ];
        said.filter(|_| random.bool()).or(random.choice(own)).unwrap_or_default()
    }
}

fn bytes(random: &mut Rng) -> Vec<u8> {
    let (count, is_wide) = (random.choice([0, 1, 2, 3, 4, 16]).unwrap_or(0), random.bool());
    let encode = |number: f64| {
        if is_wide { number.to_ne_bytes().to_vec() } else { (number as f32).to_ne_bytes().to_vec() }
    };
    (0..count).filter_map(|_| random.choice(FLOATS)).flat_map(encode).collect()
}
