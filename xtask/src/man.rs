//! The man page. Its commands and flags are those of the binary's own help.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::command::Run;

const TEMPLATE: &str = include_str!("../../resources/wayflinger.1");

pub fn page(binary: &Path, prefix: &Path) -> Result<String> {
    let mut commands = String::new();
    describe(binary, &[], &mut commands)?;
    let page = TEMPLATE.replace("@VERSION@", &version(binary)?);
    Ok(page.replace("@PREFIX@", &prefix.to_string_lossy()).replace("@COMMANDS@\n", &commands))
}

pub fn version(binary: &Path) -> Result<String> {
    let printed = Command::new(binary).arg("--version").read()?;
    Ok(printed.split_whitespace().nth(1).context("the binary prints no version")?.to_owned())
}

/// Adds the command that `words` name, and then each of its subcommands.
fn describe(binary: &Path, words: &[&str], page: &mut String) -> Result<()> {
    let help = Command::new(binary).args(words).arg("-h").read()?;
    *page += &format!(".SS {}\n", escape(&[&["wayflinger"], words].concat().join(" ")));
    let mut subcommands = Vec::new();
    for paragraph in help.split("\n\n") {
        let (heading, body) = paragraph.split_once('\n').unwrap_or((paragraph, ""));
        match heading {
            "Commands:" => subcommands.extend(entries(body).into_iter().map(|(name, _)| name)),
            "Arguments:" | "Options:" => {
                for (term, meaning) in entries(body) {
                    *page += &format!(".TP\n\\fB{}\\fR\n{}\n", escape(term), escape(meaning));
                }
            }
            _ if heading.starts_with("Usage:") || heading.starts_with("Example") => {
                let lines: Vec<_> = paragraph.lines().map(escape).collect();
                *page += &format!(".PP\n.nf\n{}\n.fi\n", lines.join("\n"));
            }
            _ => *page += &format!("{}.\n", escape(paragraph.trim())),
        }
    }
    subcommands.into_iter().try_for_each(|name| describe(binary, &[words, &[name]].concat(), page))
}

/// Each term and its meaning, which follows it after a gap or on a line of its own.
fn entries(list: &str) -> Vec<(&str, &str)> {
    let mut entries: Vec<(&str, &str)> = Vec::new();
    for line in list.lines() {
        let (term, meaning) = line.trim().split_once("  ").unwrap_or((line.trim(), ""));
        match entries.last_mut() {
            Some(last) if line.starts_with("        ") => last.1 = line.trim(),
            _ => entries.push((term, meaning.trim())),
        }
    }
    entries.retain(|(term, _)| !["help", "-h, --help"].contains(term));
    entries
}

/// One line that roff prints as it is.
fn escape(line: &str) -> String {
    let letters = line.chars().map(|letter| match letter {
        '\\' => r"\e".to_owned(),
        '-' => r"\-".to_owned(),
        '\'' => r"\(aq".to_owned(),
        '`' => r"\(ga".to_owned(),
        _ if letter.is_ascii() => letter.to_string(),
        _ => format!(r"\[u{:04X}]", u32::from(letter)),
    });
    format!(r"\&{}", letters.collect::<String>())
}
