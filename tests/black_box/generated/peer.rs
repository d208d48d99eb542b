//! A client that writes the wire format itself, so that it can send whatever a description allows.

use std::collections::BTreeMap;
use std::io::{ErrorKind, IoSlice, Read};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;

use rustix::net::{SendAncillaryBuffer, SendAncillaryMessage, SendFlags, sendmsg};
use testkit::wayland_client::Proxy;
use testkit::wayland_client::backend::protocol::{ArgumentType, Interface, MessageDesc};
use testkit::wayland_client::protocol::wl_display::WlDisplay;

const DISPLAY: u32 = 1;

pub enum Argument {
    /// A number, or an object that exists.
    Word(u32),
    Text(String),
    Bytes(Vec<u8>),
    File(OwnedFd),
    /// The object that the request makes.
    New,
}

#[derive(Clone, Copy)]
pub struct Object {
    pub interface: &'static Interface,
    pub version: u32,
}

pub struct Event {
    pub object: u32,
    pub name: &'static str,
    pub words: Vec<u32>,
    pub texts: Vec<String>,
}

pub struct Peer {
    pub objects: BTreeMap<u32, Object>,
    pub events: Vec<Event>,
    /// What has been sent, for a person to read.
    pub log: Vec<String>,
    stream: UnixStream,
    inbox: Vec<u8>,
    /// Objects that are gone too, since their events may still be on the way.
    all_objects: BTreeMap<u32, Object>,
    last_id: u32,
}

impl Peer {
    pub fn connect(path: &Path) -> Self {
        let stream = UnixStream::connect(path).expect("the compositor accepts clients");
        stream.set_read_timeout(Some(testkit::PATIENCE)).expect("a socket has a timeout");
        let objects =
            BTreeMap::from([(DISPLAY, Object { interface: WlDisplay::interface(), version: 1 })]);
        Self {
            all_objects: objects.clone(),
            objects,
            events: Vec::new(),
            log: Vec::new(),
            stream,
            inbox: Vec::new(),
            last_id: DISPLAY,
        }
    }

    /// Gives the number of the object that it makes, if any.
    pub fn call(&mut self, id: u32, name: &str, arguments: Vec<Argument>) -> u32 {
        let Object { interface, version } = self.objects[&id];
        let request = interface
            .requests
            .iter()
            .find(|request| request.name == name)
            .expect("a known request");
        self.send(
            id,
            name,
            arguments,
            request.child_interface.map(|interface| Object { interface, version }),
        )
    }

    pub fn registry(&mut self) -> u32 {
        self.call(DISPLAY, "get_registry", vec![Argument::New])
    }

    pub fn bind(&mut self, registry: u32, name: u32, object: Object) -> u32 {
        let interface = Argument::Text(object.interface.name.to_owned());
        self.send(
            registry,
            "bind",
            vec![Argument::Word(name), interface, Argument::Word(object.version), Argument::New],
            Some(object),
        )
    }

    /// Reads events up to now. False if the compositor has hung up.
    pub fn sync(&mut self) -> bool {
        let callback = self.call(DISPLAY, "sync", vec![Argument::New]);
        self.log.pop();
        while self.objects.contains_key(&callback) {
            let mut bytes = [0; 16384];
            match self.stream.read(&mut bytes) {
                Ok(0) => return false,
                Ok(count) => self.inbox.extend(&bytes[..count]),
                Err(error) if error.kind() == ErrorKind::ConnectionReset => return false,
                Err(error) => {
                    panic!("the compositor does not answer ({error}) after {:#?}", self.log)
                }
            }
            while self.take_event() {}
        }
        true
    }

    fn send(
        &mut self,
        id: u32,
        name: &str,
        arguments: Vec<Argument>,
        child: Option<Object>,
    ) -> u32 {
        let interface = self.objects[&id].interface;
        let opcode = interface
            .requests
            .iter()
            .position(|request| request.name == name)
            .expect("a known request");
        let (mut body, mut files, mut shown) = (Vec::new(), Vec::new(), Vec::new());
        let put_bytes = |body: &mut Vec<u8>, bytes: &[u8]| {
            body.extend((bytes.len() as u32).to_ne_bytes().iter().chain(bytes));
            body.resize(body.len().next_multiple_of(4), 0);
        };
        for argument in &arguments {
            shown.push(match argument {
                Argument::Word(word) => {
                    body.extend(word.to_ne_bytes());
                    (*word as i32).to_string()
                }
                Argument::Text(text) => {
                    put_bytes(&mut body, format!("{text}\0").as_bytes());
                    format!("{text:.40?}")
                }
                Argument::Bytes(bytes) => {
                    put_bytes(&mut body, bytes);
                    format!("{bytes:?}")
                }
                Argument::File(file) => {
                    files.push(file.as_fd());
                    "a file".to_owned()
                }
                Argument::New => {
                    self.last_id += 1;
                    self.add(self.last_id, child.expect("the request makes an object"));
                    body.extend(self.last_id.to_ne_bytes());
                    format!("new {}", self.last_id)
                }
            });
        }
        self.log.push(format!("{}@{id}.{name}({})", interface.name, shown.join(", ")));
        if interface.requests[opcode].is_destructor {
            self.objects.remove(&id);
        }
        let header = [id, (8 + body.len() as u32) << 16 | opcode as u32].map(u32::to_ne_bytes);
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(4))];
        let mut control = SendAncillaryBuffer::new(&mut space);
        control.push(SendAncillaryMessage::ScmRights(&files));
        // If the compositor has hung up, the next `sync` tells.
        let _ = sendmsg(
            &self.stream,
            &[IoSlice::new(header.as_flattened()), IoSlice::new(&body)],
            &mut control,
            SendFlags::NOSIGNAL,
        );
        self.last_id
    }

    fn add(&mut self, id: u32, object: Object) {
        self.objects.insert(id, object);
        self.all_objects.insert(id, object);
    }

    fn take_event(&mut self) -> bool {
        let Some(&[id, header]) = self.inbox.as_chunks::<4>().0.first_chunk::<2>() else {
            return false;
        };
        let (id, header) = (u32::from_ne_bytes(id), u32::from_ne_bytes(header));
        if self.inbox.len() < (header >> 16) as usize {
            return false;
        }
        let body: Vec<u8> = self.inbox.drain(..(header >> 16) as usize).skip(8).collect();
        let Object { interface, version } = self.all_objects[&id];
        let description @ &MessageDesc { name, since, .. } =
            &interface.events[(header & 0xffff) as usize];
        assert!(since <= version, "{}.{name} is too new for version {version}", interface.name);
        let (mut event, mut rest) =
            (Event { object: id, name, words: Vec::new(), texts: Vec::new() }, &body[..]);
        for kind in description.signature.iter().filter(|kind| **kind != ArgumentType::Fd) {
            let (word, after) =
                rest.split_first_chunk().expect("an event as long as its signature");
            let word = u32::from_ne_bytes(*word);
            rest = after;
            match (kind, description.child_interface) {
                (ArgumentType::Str(_) | ArgumentType::Array, _) => {
                    event
                        .texts
                        .push(String::from_utf8_lossy(&rest[..word as usize]).replace('\0', ""));
                    rest = &rest[(word as usize).next_multiple_of(4)..];
                }
                (ArgumentType::NewId, Some(interface)) => {
                    self.add(word, Object { interface, version })
                }
                _ => event.words.push(word),
            }
        }
        if description.is_destructor {
            self.objects.remove(&id);
        }
        self.events.push(event);
        true
    }
}
