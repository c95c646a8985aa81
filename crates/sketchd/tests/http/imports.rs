//! Imports between a crate's top-level modules point one way.
//!
//! The check reads source text. It follows paths that begin with `crate` or `super`, in `use` items and in code. It
//! leaves out comments, strings and modules named `tests`.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

/// Each file's text, by its path under `src/`.
type Sources = BTreeMap<String, String>;

/// The other top-level modules that each one imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn read_sources(folder: &Path, prefix: &str) -> Sources {
    let mut sources = Sources::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().display());
        if entry.path().is_dir() {
            sources.extend(read_sources(&entry.path(), &format!("{name}/")));
        } else if name.ends_with(".rs") {
            sources.insert(name, fs::read_to_string(entry.path()).unwrap());
        }
    }
    sources
}

/// The length of the comment, string or character literal that `text` begins with.
fn comment_or_literal(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    if text.starts_with("/*") {
        return text.find("*/").map(|end| end + 2);
    }
    if let Some(raw) = ["r", "br", "cr"].iter().find_map(|prefix| text.strip_prefix(prefix)) {
        let hashes = raw.len() - raw.trim_start_matches('#').len();
        let content = raw[hashes..].strip_prefix('"')?;
        let (_, after) = content.split_once(&format!("\"{}", &raw[..hashes]))?;
        return Some(text.len() - after.len());
    }
    let mut characters = text.char_indices();
    let (_, quote) = characters.next().filter(|(_, first)| matches!(first, '"' | '\''))?;
    let is_lifetime = quote == '\'' && !text.starts_with("'\\") && text.chars().nth(2) != Some('\'');
    if is_lifetime {
        return None;
    }
    while let Some((at, character)) = characters.next() {
        if character == '\\' {
            characters.next();
        } else if character == quote {
            return Some(at + 1);
        }
    }
    None
}

/// The words and punctuation marks of the code. `::` is one mark.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        if let Some(length) = comment_or_literal(text) {
            text = &text[length..];
            continue;
        }
        let word = text.find(|character: char| !character.is_alphanumeric() && character != '_').unwrap_or(text.len());
        let length = if text.starts_with("::") { 2 } else { word.max(first.len_utf8()) };
        if !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// One path, and the name by which a `use` of it is known.
struct Named<'a> {
    path: Vec<&'a str>,
    name: &'a str,
}

/// Takes a path off the front of `tokens`, and makes it absolute from the module `base`. `a::{b, c::d}` gives two.
fn take_paths<'a>(tokens: &mut &[&'a str], base: &[&'a str]) -> Vec<Named<'a>> {
    let mut path = base.to_vec();
    loop {
        match *tokens.split_off_first().unwrap() {
            "{" => {
                let mut paths = Vec::new();
                while tokens[0] != "}" {
                    paths.extend(take_paths(tokens, &path));
                    *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
                }
                *tokens = &tokens[1..];
                return paths;
            }
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" | "::" => {}
            segment => path.push(segment),
        }
        match **tokens {
            ["::", ..] => *tokens = &tokens[1..],
            ["as", name, ..] => {
                *tokens = &tokens[2..];
                return vec![Named { path, name }];
            }
            _ => return vec![Named { name: path.last().copied().unwrap_or("crate"), path }],
        }
    }
}

/// Where each name that the crate's root brings in by `use` comes from.
fn origins(root: &str) -> BTreeMap<&str, &str> {
    let tokens = tokens(root);
    let uses = (0..tokens.len()).filter(|&at| tokens[at] == "use");
    let mut origins = BTreeMap::new();
    for Named { path, name } in uses.flat_map(|at| take_paths(&mut &tokens[at + 1..], &[])) {
        assert_ne!(name, "*", "the root must name what it takes from {}, or imports of it cannot be followed", path[0]);
        origins.insert(name, path[0]);
    }
    origins
}

/// The names at the crate's root that a file's paths go through. The file holds the module `module`.
fn root_names<'a>(text: &'a str, mut module: Vec<&'a str>) -> Vec<&'a str> {
    let tokens = tokens(text);
    let mut rest = &tokens[..];
    let mut names = Vec::new();
    // For each open brace, the length of `module` outside it.
    let mut outside = Vec::new();
    loop {
        match *rest {
            [] => return names,
            ["crate" | "super", "::", ..] => {
                let paths = take_paths(&mut rest, &module);
                if !module.contains(&"tests") {
                    names.extend(paths.iter().filter_map(|named| named.path.first()));
                }
                continue;
            }
            ["mod", name, "{", ..] => {
                outside.push(module.len());
                module.push(name);
                rest = &rest[2..];
            }
            ["{", ..] => outside.push(module.len()),
            ["}", ..] => module.truncate(outside.pop().unwrap()),
            _ => {}
        }
        rest = &rest[1..];
    }
}

/// `a/b.rs` and `a/b/mod.rs` both hold `a::b`.
fn module_of(file: &str) -> Vec<&str> {
    file.trim_end_matches(".rs").split('/').filter(|&part| part != "mod").collect()
}

fn imports(sources: &Sources) -> Imports {
    let origins = origins(&sources["lib.rs"]);
    let files = sources.iter().filter(|(file, _)| *file != "lib.rs");
    let modules: BTreeSet<&str> = files.clone().map(|(file, _)| module_of(file)[0]).collect();
    let mut imports = Imports::new();
    for (file, text) in files {
        let importer = module_of(file)[0];
        for name in root_names(text, module_of(file)) {
            let is_imported = |module: &str| name == "*" || name == module || origins.get(name) == Some(&module);
            for module in modules.iter().filter(|&&module| module != importer && is_imported(module)) {
                imports.entry(importer.to_owned()).or_default().insert(module.to_string());
            }
        }
    }
    imports
}

/// A shortest circle through `start`, with `start` at both ends.
fn circle_through<'a>(imports: &'a Imports, start: &'a str) -> Option<Vec<&'a str>> {
    let mut trails = VecDeque::from([vec![start]]);
    let mut seen = BTreeSet::new();
    while let Some(trail) = trails.pop_front() {
        for next in imports.get(trail[trail.len() - 1]).into_iter().flatten() {
            let longer = [&trail[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            if seen.insert(next) {
                trails.push_back(longer);
            }
        }
    }
    None
}

/// A shortest circle of imports, as `a -> b -> a`.
fn circle(sources: &Sources) -> Option<String> {
    let imports = imports(sources);
    let circles = imports.keys().filter_map(|start| circle_through(&imports, start));
    circles.min_by_key(Vec::len).map(|circle| circle.join(" -> "))
}

fn assert_has_no_circle(name: &str) {
    let sources = read_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src"), "");
    assert!(!imports(&sources).is_empty(), "found no imports in {name}");
    if let Some(circle) = circle(&sources) {
        panic!("{name} has a circle of imports: {circle}");
    }
}

#[test]
fn the_engine_has_no_circle_of_imports() {
    assert_has_no_circle("sketchd-engine");
}

#[test]
fn the_server_has_no_circle_of_imports() {
    assert_has_no_circle("sketchd-server");
}

/// A crate in which `a` imports `b`, and `b` imports `c`, with one more file.
fn example(file: &str, text: &str) -> Sources {
    let files = [
        ("lib.rs", "mod a; mod b; mod c; pub use a::{First, inner::Second as Renamed}; pub use {b::Third, arrow};"),
        ("a.rs", "use crate::{Third, arrow};"),
        ("b/mod.rs", "use super::c::Fourth;"),
        ("c/mod.rs", "mod inner;"),
        (file, text),
    ];
    files.into_iter().map(|(file, text)| (file.to_owned(), text.to_owned())).collect()
}

#[test]
fn a_circle_is_found_however_its_import_is_written() {
    for text in [
        "use crate::a;",
        "use crate::{c::{self, Fourth}, a::First,};",
        "use super::super::a::First;",
        "use super::{Fourth, super::a};",
        "use crate::First;",
        "use crate::Renamed as Other;",
        "fn f<'a>(_: &'a str) { g('\"', '{', \"\\\"//\", crate::a::h::<u8>()) }",
        "mod deeper { use super::super::super::a; }",
        "mod tests { fn f() {} } use super::super::a;",
    ] {
        assert_eq!(circle(&example("c/inner.rs", text)).as_deref(), Some("a -> b -> c -> a"), "{text}");
    }
    assert_eq!(circle(&example("c/inner.rs", "use crate::*;")).as_deref(), Some("b -> c -> b"));
}

#[test]
fn what_is_not_an_import_of_another_module_closes_no_circle() {
    for (file, text) in [
        ("c/inner.rs", "use super::a; use crate::{arrow, c::a}; pub(crate) fn a() {}"),
        ("c/inner.rs", "mod deeper { use super::super::a; }"),
        ("c/inner.rs", "/// [`crate::a`]\n/* crate::a */ const A: [&str; 2] = [\"crate::a\", r#\"\" crate::a\"#];"),
        ("c/inner.rs", "mod tests { fn f() {} use crate::a; }"),
        ("c/tests.rs", "use crate::a;"),
    ] {
        assert_eq!(circle(&example(file, text)), None, "{text}");
    }
}
