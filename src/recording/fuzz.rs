//! A mangled recording is an error or some frames, and nothing worse.

use std::io::{Read, Write};
use std::sync::LazyLock;

use flate2::read::GzDecoder;
use proptest::prelude::*;
use proptest::sample::Index;

use super::{Player, start_file};
use crate::config::RendererChoice;
use crate::testing::{mangled, seeded};

const FILE: &[u8] = include_bytes!("../../tests/recordings/version-1.wfr");
const HEAD_BYTES: usize = 12;

/// The JSON and the pixels of each.
static RECORDS: LazyLock<Vec<[Vec<u8>; 2]>> = LazyLock::new(|| {
    let (mut stream, mut records) = (Vec::new(), Vec::new());
    GzDecoder::new(&FILE[HEAD_BYTES..]).read_to_end(&mut stream).unwrap();
    let mut rest = &stream[..];
    while let Some(lengths) = rest.split_off(..8) {
        let lengths = [0, 1].map(|at| u32::from_le_bytes(lengths.as_chunks().0[at]) as usize);
        records.push(lengths.map(|length| rest.split_off(..length).unwrap().to_vec()));
    }
    records
});

fn stream(records: &[[Vec<u8>; 2]]) -> Vec<u8> {
    let record = |parts: &[Vec<u8>; 2]| {
        let lengths = parts.each_ref().map(|part| (part.len() as u32).to_le_bytes());
        [lengths.as_flattened(), &parts[0], &parts[1]].concat()
    };
    records.iter().flat_map(record).collect()
}

/// With the right checksum.
fn packed(stream: &[u8]) -> Vec<u8> {
    let mut file = start_file(Vec::new()).unwrap();
    file.write_all(stream).unwrap();
    file.finish().unwrap()
}

/// Whether it plays to its end.
fn play(file: &[u8]) -> bool {
    let played = Player::new(file, None, RendererChoice::Cpu).and_then(|mut player| {
        while player.next_frame()?.is_some() {}
        Ok(())
    });
    let complaint = played.as_ref().map_or_else(|error| format!("{error:#}"), |()| String::new());
    // The engine's thread turns a panic into an error.
    assert!(
        !complaint.contains(char::is_control) && !complaint.contains("engine"),
        "{complaint:?}"
    );
    played.is_ok()
}

fn mangled_record() -> impl Strategy<Value = (usize, crate::testing::Bytes)> {
    (0..RECORDS.len()).prop_flat_map(|at| (Just(at), mangled(&RECORDS[at][..1])))
}

#[test]
fn the_sample_plays_once_it_is_packed_again() {
    assert!(play(&packed(&stream(&RECORDS))));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn files(place: Index, flip in 1..=u8::MAX) {
        let (mut file, at) = (FILE.to_vec(), place.index(FILE.len()));
        prop_assert!(!play(&file[..at]));
        file[at] ^= flip;
        play(&file);
    }

    #[test]
    fn streams(stream in mangled(&[stream(&RECORDS)])) {
        play(&packed(&stream.0));
    }

    #[test]
    fn records((at, json) in mangled_record()) {
        let mut records = RECORDS.clone();
        records[at][0] = json.0;
        play(&packed(&stream(&records)));
    }
}
