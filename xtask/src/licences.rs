//! The licences of the crates that are built into the binary, which must go with every copy of it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::command::{Run, cargo};

/// What the name of a file with a licence starts with, in capitals.
const FILE_NAMES: [&str; 5] = ["COPYING", "COPYRIGHT", "LICENCE", "LICENSE", "NOTICE"];

/// A list of the crates, and then each distinct text under the names of those that carry it.
pub fn of_linked_crates() -> Result<String> {
    let mut list = String::from("The wayflinger binary contains these Rust crates.\n\n");
    let mut carriers = BTreeMap::<String, Vec<String>>::new();
    for package in linked_packages()? {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let name = format!("{} {}", field("name"), field("version"));
        list += &format!("{name}: {}; {}\n", field("license"), field("repository"));
        for text in texts_in(&Path::new(field("manifest_path")).with_file_name(""))? {
            carriers.entry(text).or_default().push(name.clone());
        }
    }
    let sections = carriers.iter().map(|(text, names)| {
        let heading: String = names.iter().map(|name| format!("== {name}\n")).collect();
        format!("\n{heading}\n{text}\n")
    });
    Ok(std::iter::once(list).chain(sections).collect())
}

/// As `cargo metadata` describes them. Only `cargo tree` tells them from those of the tests.
fn linked_packages() -> Result<Vec<Value>> {
    let mut tree = cargo(&["tree", "--package=wayflinger", "--edges=normal,no-proc-macro"]);
    let tree = tree.args(["--locked", "--prefix=none"]).read()?;
    let host = Command::new("rustc").args(["--print", "host-tuple"]).read()?;
    let mut metadata = cargo(&["metadata", "--locked", "--format-version=1", "--filter-platform"]);
    let metadata: Value = serde_json::from_str(&metadata.arg(host.trim()).read()?)?;
    let is_linked = |package: &&Value| {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let (name, version) = (field("name"), format!("v{}", field("version")));
        // The first line is Wayflinger itself.
        tree.lines().skip(1).any(|line| line.split(' ').take(2).eq([name, &version]))
    };
    let packages = metadata["packages"].as_array().context("Cargo lists no packages")?;
    Ok(packages.iter().filter(is_linked).cloned().collect())
}

fn texts_in(folder: &Path) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| format!("cannot read {folder:?}"))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_uppercase();
        if FILE_NAMES.iter().any(|start| name.starts_with(start)) && entry.path().is_file() {
            texts.push(String::from_utf8_lossy(&fs::read(entry.path())?).trim().to_owned());
        }
    }
    Ok(texts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crates_in_the_binary_are_there_with_their_texts_and_those_of_the_tests_are_not() {
        let notice = of_linked_crates().unwrap();
        assert!(notice.contains("\n== smithay 0.") && notice.contains("hereby granted"));
        assert!(!notice.contains("\nproptest ") && !notice.contains("\nwayflinger "));
    }
}
