//! `ctl events`: one line of JSON for each change to the listings.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::outbox::Outbox;
use super::task::{Feed, Progress};
use super::{listings, table};
use crate::wayland::State;

const MAX_BACKLOG_BYTES: usize = 1 << 20;

/// A listing's rows, by what tells them apart.
type Rows = IndexMap<String, Value>;

/// Starts with what there is already.
pub fn start() -> Feed {
    let (mut outputs, mut windows, mut session) = (Rows::new(), Rows::new(), Value::Null);
    let mut revision = None;
    Box::new(move |state: &mut State, outbox: &mut Outbox, is_ending, _| {
        let mut events = Vec::new();
        let mut new_outputs = rows(listings::displays(state), "name");
        for output in new_outputs.values_mut().filter_map(Value::as_object_mut) {
            // These change with every move of the pointer.
            output.retain(|key, _| key != "reason" && key != "pacesetter");
        }
        follow(&mut outputs, new_outputs, "output", &mut events);
        if revision.replace(state.shell.revision()) != revision {
            follow(&mut windows, rows(listings::windows(state), "id"), "window", &mut events);
            let workspace = state.shell.workspace().number();
            let new = json!({"workspace": workspace, "locked": state.shell.is_locked()});
            if std::mem::replace(&mut session, new) != session {
                events.push(json!({"event": "session_changed", "session": session}));
            }
        }
        outbox.require_backlog_within(MAX_BACKLOG_BYTES)?;
        outbox.part(events.iter().map(table::as_json_line).collect::<String>().into())?;
        Ok(if is_ending { Value::Null.into() } else { Progress::Waiting(None) })
    })
}

fn rows(listing: Value, key: &str) -> Rows {
    let Value::Array(rows) = listing else { return Rows::new() };
    rows.into_iter().map(|row| (row[key].to_string(), row)).collect()
}

fn follow(old: &mut Rows, new: Rows, noun: &str, events: &mut Vec<Value>) {
    let event = |verb, row| json!({"event": format!("{noun}_{verb}"), noun: row});
    let gone = old.iter().filter(|(key, _)| !new.contains_key(*key));
    events.extend(gone.map(|(_, row)| event("removed", row.clone())));
    events.extend(new.iter().filter_map(|(key, row)| match old.get(key) {
        None => Some(event("added", row.clone())),
        Some(was) => (was != row).then(|| event("changed", row.clone())),
    }));
    *old = new;
}
