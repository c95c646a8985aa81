//! The settings of `sketchd serve`: flags, over `SKETCHD_*` variables, over the file, over the defaults.

use std::env;
use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, Args, Command, FromArgMatches};
use hyper::http::Uri;
use hyper::http::uri::Authority;
use sketchd_server::{Config, Token};

use super::file;
use super::limits::LimitFlags;
use crate::failure::{Exit, Failure};
use crate::logging::LogFormat;

#[derive(Args)]
#[command(mut_args = with_variable)]
pub struct Arguments {
    /// A TOML file with tokens, and with any of these flags as keys
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The address to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7420")]
    pub listen: String,
    /// Where datasets are stored; created if need be
    #[arg(long, value_name = "DIR", default_value = "./sketchd-data")]
    pub data_dir: PathBuf,
    /// Generate three tables and a live feed, and print requests to try
    #[arg(long)]
    pub demo: bool,
    /// How to write the log
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    pub log_format: LogFormat,
    /// Listen beyond loopback with no tokens, so that anyone who can connect can do everything
    #[arg(long)]
    pub no_auth: bool,
    /// Sites whose pages may call the server, besides loopback, such as https://charts.example.com
    #[arg(long, value_name = "ORIGIN,...", value_delimiter = ',', value_parser = origin)]
    cors_origins: Vec<String>,
    /// The names of a proxy in front of a loopback server that has no tokens
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = host)]
    allowed_hosts: Vec<String>,
    #[command(flatten, next_help_heading = "Limits")]
    pub limits: LimitFlags,
    /// Not a flag, since any user of a machine can see a command line.
    #[arg(skip)]
    pub tokens: Vec<Token>,
}

impl Arguments {
    /// Parses the command line again, with the file that it names underneath.
    pub fn with_file(self) -> Result<Self, Failure> {
        let Some(path) = &self.config else { return Ok(self) };
        let refuse = |why: String| Exit::Usage.because(format!("{}: {why}", path.display()));
        let (command, tokens) = file::apply(path, Self::augment_args(Command::new("serve"))).map_err(refuse)?;
        let matches = command.try_get_matches_from(env::args_os().skip(1));
        let merged = matches.and_then(|matches| Self::from_arg_matches(&matches));
        Ok(Self { tokens, ..merged.map_err(|error| refuse(error.kind().to_string()))? })
    }

    pub fn server_config(&self) -> Config {
        let mut config = self.limits.server_config();
        config.tokens = self.tokens.clone();
        // An empty entry is how a flag or a variable clears the file's list.
        let entries = |list: &[String]| list.iter().filter(|entry| !entry.is_empty()).cloned().collect();
        config.cors_origins = entries(&self.cors_origins);
        config.allowed_hosts = entries(&self.allowed_hosts);
        config
    }
}

/// Only the variables named after a flag are read: other commands and Kubernetes set more with the same prefix.
fn with_variable(flag: Arg) -> Arg {
    let variable = format!("SKETCHD_{}", flag.get_id().as_str().to_ascii_uppercase());
    if !matches!(flag.get_action(), ArgAction::SetTrue) {
        return flag.env(variable);
    }
    // A switch takes `=false` too, or it could not override the file.
    let switch = flag.action(ArgAction::Set).value_name("BOOL").value_parser(BoolishValueParser::new());
    let switch = switch.num_args(0..=1).require_equals(true).default_missing_value("true").default_value("false");
    switch.required(false).hide_possible_values(true).env(variable)
}

/// An origin as a browser spells it, which is without a default port.
fn origin(text: &str) -> Result<String, &'static str> {
    let text = text.trim().trim_end_matches('/');
    if text.is_empty() {
        return Ok(String::new());
    }
    let mend = "give an origin such as https://charts.example.com, with no path and no wildcard";
    let uri: Uri = text.parse().map_err(|_| mend)?;
    let (scheme, authority) = uri.scheme_str().zip(uri.authority()).ok_or(mend)?;
    if text.contains(['*', '@']) || !text.eq_ignore_ascii_case(&format!("{scheme}://{authority}")) {
        return Err(mend);
    }
    Ok(match (scheme, authority.port_u16()) {
        ("http", Some(80)) | ("https", Some(443)) => format!("{scheme}://{}", authority.host()),
        _ => text.to_owned(),
    })
}

fn host(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    if text.is_empty() || text.parse::<Authority>().is_ok_and(|it| it.host() == text && !text.contains('*')) {
        return Ok(text.to_owned());
    }
    Err("give a name such as sketch.example.com, with no scheme, port or wildcard")
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::fs;
    use std::path::Path;

    use super::*;

    #[test]
    fn the_example_file_has_every_key_at_its_default() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../config/sketchd.toml");
        let plain = Arguments::augment_args(Command::new("serve"));
        let (filled, tokens) = file::apply(&path, plain.clone()).unwrap();
        assert!(tokens.is_empty());
        let defaults = |command: &Command| -> BTreeSet<_> {
            command.get_arguments().map(|flag| format!("{} {:?}", flag.get_id(), flag.get_default_values())).collect()
        };
        assert_eq!(defaults(&filled), defaults(&plain));

        let table: toml::Table = fs::read_to_string(path).unwrap().parse().unwrap();
        let keys: BTreeSet<_> = table.keys().map(String::as_str).chain(["config"]).collect();
        assert_eq!(keys, plain.get_arguments().map(|flag| flag.get_id().as_str()).collect());
    }
}
