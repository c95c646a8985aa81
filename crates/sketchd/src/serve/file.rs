//! The configuration file. Its keys are the flags' names, so a setting is defined once, as a flag.
//!
//! No message here quotes the file's values or lines, since any of them could be a token.

use std::error::Error;
use std::fs;
use std::path::Path;

use clap::{Arg, ArgAction, Command};
use sketchd_engine::suggest;
use sketchd_server::{Access, Token};
use toml::{Table, Value};

const TOKEN_KEYS: [&str; 4] = ["token", "token_file", "access", "datasets"];

/// Makes the file's values the defaults of `command`, which lets flags and variables override them.
pub fn apply(path: &Path, mut command: Command) -> Result<(Command, Vec<Token>), String> {
    let text = fs::read_to_string(path).map_err(|cause| format!("cannot be read: {cause}"))?;
    let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().map_or(0, |span| span.start);
        let line = 1 + text.bytes().take(before).filter(|&byte| byte == b'\n').count();
        format!("line {line} is not valid TOML; look for a missing quote or bracket, or a repeated key")
    })?;
    let flags: Vec<Arg> = command.get_arguments().filter(|flag| flag.get_id() != "config").cloned().collect();
    let keys: Vec<&str> = flags.iter().map(|flag| flag.get_id().as_str()).collect();
    let tokens = match table.remove("tokens") {
        None => Vec::new(),
        Some(Value::Array(entries)) => {
            let folder = path.parent().unwrap_or(path);
            let read = |(at, entry)| token(entry, folder, &keys).map_err(|why| format!("token {}: {why}", at + 1));
            entries.iter().enumerate().map(read).collect::<Result<_, _>>()?
        }
        Some(_) => return Err("begin each token with [[tokens]], in double brackets".to_owned()),
    };
    for (key, value) in &table {
        let Some(flag) = flags.iter().find(|flag| flag.get_id() == key) else {
            let hint = match suggest(key, keys.iter().copied().chain(["tokens"])) {
                Some(meant) => format!("Did you mean `{meant}`?"),
                None => "The keys are the flags of `sketchd serve --help`, with underscores.".to_owned(),
            };
            return Err(format!("there is no key {key:?}. {hint}"));
        };
        let values = values(flag, value).map_err(|why| format!("`{key}`: {why}"))?;
        command = command.mut_arg(key, |flag| flag.default_values(values));
    }
    Ok((command, tokens))
}

/// The value as it would be typed after the flag, checked by the flag's own parser.
fn values(flag: &Arg, value: &Value) -> Result<Vec<String>, String> {
    let items = match (value, matches!(flag.get_action(), ArgAction::Append)) {
        (Value::Array(items), true) => items.as_slice(),
        (_, true) => return Err("give a list, in square brackets".to_owned()),
        (_, false) => std::slice::from_ref(value),
    };
    let checked = |item: &Value| {
        let text = match item {
            Value::String(text) => text.clone(),
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => number.to_string(),
            Value::Boolean(truth) => truth.to_string(),
            _ => return Err("give one string, number or boolean".to_owned()),
        };
        let alone = Command::new("").arg(Arg::new("value").value_parser(flag.get_value_parser().clone()));
        let Err(error) = alone.try_get_matches_from(["", "--", &text]) else { return Ok(text) };
        let choices: Vec<_> = flag.get_possible_values().iter().map(|choice| choice.get_name().to_owned()).collect();
        Err(match error.source() {
            _ if !choices.is_empty() => format!("give one of {}", choices.join(", ")),
            Some(cause) => cause.to_string(),
            None => error.kind().to_string(),
        })
    };
    items.iter().map(checked).collect()
}

fn token(entry: &Value, folder: &Path, other_keys: &[&str]) -> Result<Token, String> {
    let entry = entry.as_table().ok_or("begin each token with [[tokens]]")?;
    if let Some(key) = entry.keys().find(|key| !TOKEN_KEYS.contains(&key.as_str())) {
        return Err(match suggest(key, TOKEN_KEYS) {
            _ if other_keys.contains(&key.as_str()) => format!("move `{key}` above the first [[tokens]]"),
            Some(meant) => format!("it has an unknown key. Did you mean `{meant}`?"),
            None => format!("it has an unknown key. A token takes {}", TOKEN_KEYS.join(", ")),
        });
    }
    let secret = match (entry.get("token"), entry.get("token_file")) {
        (Some(Value::String(secret)), None) => secret.clone(),
        (None, Some(Value::String(file))) => fs::read_to_string(folder.join(file))
            .map_err(|cause| format!("its `token_file` cannot be read: {cause}"))?,
        _ => return Err("give either `token` or `token_file`, as a string".to_owned()),
    };
    let secret = secret.trim();
    if secret.is_empty() || !secret.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err("the secret must be one word of printable ASCII, and not empty".to_owned());
    }
    let access = match entry.get("access").and_then(Value::as_str) {
        Some("read") => Access::Read,
        Some("write") => Access::Write,
        _ => return Err("`access` must be \"read\" or \"write\"".to_owned()),
    };
    let datasets = match entry.get("datasets") {
        None => vec!["*".to_owned()],
        Some(list) => list
            .as_array()
            .and_then(|patterns| patterns.iter().map(pattern).collect())
            .ok_or("`datasets` must be a list of names, in which * and ? are the only wildcards")?,
    };
    Ok(Token::new(secret, access, datasets))
}

fn pattern(value: &Value) -> Option<String> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-*?".contains(&byte);
    value.as_str().filter(|text| !text.is_empty() && text.bytes().all(is_allowed)).map(str::to_owned)
}
