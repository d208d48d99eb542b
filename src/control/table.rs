//! Results for a terminal. No character of a title reaches it as a control.

use std::io::{self, ErrorKind, Write};

use serde_json::Value;

pub fn print(result: &Value, is_json: bool) -> anyhow::Result<()> {
    let text = match result {
        Value::Null => return Ok(()),
        _ if is_json => as_json(result),
        _ => as_text(result),
    };
    print_bytes(text.as_bytes())
}

pub fn print_bytes(bytes: &[u8]) -> anyhow::Result<()> {
    io::stdout().write_all(bytes).or_else(|error| unless_pipe_broke(error.into()))
}

/// It is no failure if the next program in a pipe has read enough.
pub fn unless_pipe_broke(error: anyhow::Error) -> anyhow::Result<()> {
    let kind = error.downcast_ref().map(io::Error::kind);
    if kind == Some(ErrorKind::BrokenPipe) { Ok(()) } else { Err(error) }
}

/// A list of objects is a table, and an object is one line for each key.
fn as_text(result: &Value) -> String {
    let mut rows = Vec::new();
    match result {
        Value::Array(items) => {
            let objects = || items.iter().filter_map(Value::as_object);
            rows.extend(
                objects().next().map(|first| first.keys().map(|key| key.to_uppercase()).collect()),
            );
            rows.extend(objects().map(|object| object.values().map(cell).collect()));
        }
        other => flatten(None, other, &mut rows),
    }
    align(&rows)
}

fn as_json(result: &Value) -> String {
    escaped_json(&format!("{result:#}\n"))
}

pub fn as_json_line(result: &Value) -> String {
    escaped_json(&format!("{result}\n"))
}

fn escaped_json(json: &str) -> String {
    // JSON's own escapes stop at the first 32 characters.
    let escape = |letter: char| match letter {
        '\n' => letter.to_string(),
        _ if is_control(letter) => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.to_string(),
    };
    json.chars().map(escape).collect()
}

/// The marks that reorder the rest of a line count too.
fn is_control(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn flatten(name: Option<&str>, value: &Value, rows: &mut Vec<Vec<String>>) {
    match value {
        Value::Object(fields) => {
            for (key, value) in fields {
                flatten(
                    Some(&name.map_or(key.clone(), |name| format!("{name}.{key}"))),
                    value,
                    rows,
                );
            }
        }
        _ => rows.push(name.map(str::to_owned).into_iter().chain([cell(value)]).collect()),
    }
}

fn cell(value: &Value) -> String {
    let text = match value {
        Value::Null => "-".to_owned(),
        Value::Bool(is_so) => if *is_so { "yes" } else { "no" }.to_owned(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let escape = |letter: char| {
        if is_control(letter) { letter.escape_default().to_string() } else { letter.to_string() }
    };
    text.chars().map(escape).collect()
}

fn align(rows: &[Vec<String>]) -> String {
    let width = |column| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell: &String| cell.chars().count())
            .max()
    };
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        // `format!` panics at a width that a long name can have.
        let pad = |(cell, width): (&String, &usize)| {
            cell.clone() + &" ".repeat(width - cell.chars().count())
        };
        let cells: Vec<_> = row.iter().zip(&widths).map(pad).collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn columns_line_up_and_controls_are_spelled_out() {
        let rows = json!([{"id": 1, "title": "a\u{1b}b", "on": true}, {"id": 100, "title": "é", "on": null}]);
        assert_eq!(as_text(&rows), "ID   TITLE     ON\n1    a\\u{1b}b  yes\n100  é         -\n");
    }

    #[test]
    fn a_cell_may_have_any_length() {
        let rows = json!([{"name": "x".repeat(70_000), "id": 1}]);
        assert_eq!(as_text(&rows).len(), 2 * 70_000 + "  ID\n  1\n".len());
    }

    #[test]
    fn json_holds_no_control_and_reads_back_the_same() {
        let title = json!({"title": "\u{9b}2J\u{7f}\u{202e}\n"});
        let text = as_json(&title);
        assert!(text.is_ascii() && text.lines().count() == 3, "{text}");
        assert_eq!(serde_json::from_str::<Value>(&text).unwrap(), title);
    }
}
