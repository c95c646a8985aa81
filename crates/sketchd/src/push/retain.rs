//! `--retain`: a window as one word.

use serde_json::{Map, Value};

use crate::failure::{Exit, Failure};

#[derive(clap::Args)]
pub struct RetainFlags {
    /// Keep only the newest rows: a number of them (1000000), a size (10GiB) or an age (90s, 30m, 24h, 7d, 4w)
    #[arg(long, value_name = "WINDOW", value_parser = window)]
    retain: Option<Map<String, Value>>,
    /// The column of times that the age goes by [default: by arrival]
    #[arg(long, value_name = "NAME", requires = "retain")]
    retain_column: Option<String>,
}

/// The limit can also be named, as in `rows=1000000` or the setting's JSON. The settings' own check judges its value.
fn window(text: &str) -> Result<Map<String, Value>, String> {
    if text.trim_start().starts_with('{') {
        return serde_json::from_str(text).map_err(|cause| format!("it is not a JSON object: {cause}"));
    }
    let (name, amount) = match text.split_once('=') {
        Some(named) => named,
        None if text.parse::<u64>().is_ok() => ("rows", text),
        None if text.ends_with(['B', 'b']) => ("bytes", text),
        None if text.ends_with(['s', 'm', 'h', 'd', 'w']) => ("age", text),
        None => return Err("give rows in digits (1000000), a size (10GiB) or an age (24h)".into()),
    };
    let amount = amount.parse::<u64>().map_or_else(|_| amount.into(), Value::from);
    Ok(Map::from_iter([(name.to_owned(), amount)]))
}

impl RetainFlags {
    /// What to say of a window such as `1m`, which may have been meant as a million.
    pub fn caution(&self) -> Option<String> {
        let minutes = self.retain.as_ref()?.get("age")?.as_str()?.strip_suffix('m')?;
        Some(format!("--retain {minutes}m is an age in minutes. For a number of rows, write all its digits."))
    }

    /// The setting `retain`, if it is given.
    pub fn setting(&self) -> Result<Option<Value>, Failure> {
        let Some(mut retain) = self.retain.clone() else { return Ok(None) };
        if let Some(column) = &self.retain_column {
            if !retain.contains_key("age") {
                return Err(Exit::Usage.because("--retain-column needs an age, as in --retain 24h."));
            }
            retain.insert("column".into(), column.as_str().into());
        }
        Ok(Some(retain.into()))
    }
}
