//! Imports between the top-level modules run one way, in the order of `docs/architecture.md`.

use std::fs;
use std::path::Path;

const PAGE: &str = include_str!("../../docs/architecture.md");

/// The modules that the page's table leaves out, each with the highest one that it may import.
const ASIDE: [(&str, &str); 3] =
    [("client", "transaction"), ("config", "buffer"), ("clock", "time")];

/// The code under `path`, without its tests.
fn code(path: &Path) -> String {
    if ["tests", "fuzz"].iter().any(|name| path.file_stem() == Some(name.as_ref())) {
        return String::new();
    }
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| code(&entry.path())).collect(),
        Err(_) => {
            let text = fs::read_to_string(path).expect("source is text");
            text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default().to_owned()
        }
    }
}

/// The modules that `code` names after `crate::`, one by one or in braces.
fn imports(code: &str) -> impl Iterator<Item = &str> {
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap_or_default().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(|path| path.trim().split(|it: char| !it.is_alphanumeric() && it != '_').next())
}

#[test]
fn no_module_imports_one_above_it() {
    let rows = PAGE.lines().filter(|line| line.starts_with("| `"));
    let names = rows
        .filter_map(|row| row.split('|').nth(1))
        .flat_map(|it| it.split('`').skip(1).step_by(2));
    let mut order: Vec<_> = names.chain(["time"]).collect();
    for (name, highest) in ASIDE {
        order.insert(order.iter().position(|&it| it == highest).unwrap(), name);
    }
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main", "testing"].contains(&module) {
            continue;
        }
        let place = order.iter().position(|&it| it == module);
        let above = &order[..place.unwrap_or_else(|| panic!("the page does not list {module}"))];
        let code = code(&path);
        assert_eq!(imports(&code).find(|it| above.contains(it)), None, "in {module}");
    }
}
