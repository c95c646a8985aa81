//! Query strings, read into the groups of parameters that routes share.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};
use sketchd_engine::{explain, suggest};
use utoipa::IntoParams;
use utoipa::openapi::path::Parameter;

use crate::problem::{Code, Problem, quote};

/// The query string as a tuple of groups. A parameter that no group documents is refused.
pub struct Query<T>(pub T);

/// The decoded names and values of a query string.
type Pairs = [(String, String)];

/// A tuple of groups. A group is a struct whose fields are parameters.
pub trait Groups: Sized {
    /// The documented parameters of each group.
    fn parameters() -> Vec<Vec<Parameter>>;
    fn parse(query: &str, pairs: &Pairs) -> Result<Self, Problem>;
}

impl Groups for () {
    fn parameters() -> Vec<Vec<Parameter>> {
        Vec::new()
    }

    fn parse(_: &str, _: &Pairs) -> Result<Self, Problem> {
        Ok(())
    }
}

macro_rules! groups {
    ($($group:ident),+) => {
        impl<$($group: DeserializeOwned + IntoParams),+> Groups for ($($group,)+) {
            fn parameters() -> Vec<Vec<Parameter>> {
                vec![$($group::into_params(|| None)),+]
            }

            fn parse(query: &str, pairs: &Pairs) -> Result<Self, Problem> {
                Ok(($(parse_group::<$group>(query, pairs)?,)+))
            }
        }
    };
}

groups!(A);
groups!(A, B);
groups!(A, B, C);
groups!(A, B, C, D);

impl<T: Groups, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        parse(parts.uri.query().unwrap_or_default()).map(Self)
    }
}

fn parse<T: Groups>(query: &str) -> Result<T, Problem> {
    // Describing the parameters is a fair share of a small post's work.
    let pairs = if query.is_empty() { Vec::new() } else { known_pairs(query, T::parameters())? };
    T::parse(query, &pairs)
}

/// Decodes the query string, and refuses it if it has a parameter that is in none of the groups.
fn known_pairs(query: &str, groups: Vec<Vec<Parameter>>) -> Result<Vec<(String, String)>, Problem> {
    let pairs: Vec<(String, String)> = serde_html_form::from_str(query).map_err(Problem::internal)?;
    let known: Vec<_> = groups.into_iter().flatten().map(|parameter| parameter.name).collect();
    match pairs.iter().find(|(name, _)| !known.contains(name)) {
        Some((name, _)) => Err(unknown(name, &known)),
        None => Ok(pairs),
    }
}

fn unknown(name: &str, known: &[String]) -> Problem {
    let mend = match suggest(name, known.iter().map(String::as_str)) {
        Some(nearest) => format!("Did you mean `{nearest}`?"),
        None if known.is_empty() => "This route takes none.".to_owned(),
        None => format!("This route takes `{}`.", known.join("`, `")),
    };
    Problem::new(Code::UnknownParameter, format!("There is no parameter {} here. {mend}", quote(name)))
}

fn parse_group<T: DeserializeOwned>(query: &str, pairs: &Pairs) -> Result<T, Problem> {
    let deserializer = serde_html_form::Deserializer::from_bytes(query.as_bytes());
    serde_path_to_error::deserialize(deserializer).map_err(|error| invalid(&error, pairs))
}

fn invalid(error: &serde_path_to_error::Error<serde_html_form::de::Error>, pairs: &Pairs) -> Problem {
    let name = error.path().to_string();
    let values: Vec<_> = pairs.iter().filter(|(key, _)| *key == name).map(|(_, value)| value).collect();
    let detail = match values[..] {
        [value] => format!("The parameter `{name}` cannot be {}. {}", quote(value), mend(&error.inner().to_string())),
        [] => format!("The query string cannot be read: {error}."),
        _ => format!("The parameter `{name}` is given {} times. Give it once.", values.len()),
    };
    Problem::new(Code::InvalidParameter, detail)
}

/// Says what to give instead, where the standard library's parsers only say what they met.
fn mend(cause: &str) -> String {
    match cause {
        "invalid digit found in string" => "Give a whole number that is not negative.".to_owned(),
        "number too large to fit in target type" => "Give a smaller number.".to_owned(),
        "invalid float literal" => "Give a number.".to_owned(),
        _ if cause.contains("nonzero") => "Give 1 or more.".to_owned(),
        _ => {
            let mut sentence = explain(cause);
            if let Some(first) = sentence.get_mut(..1) {
                first.make_ascii_uppercase();
            }
            if sentence.ends_with(['.', '?']) { sentence } else { sentence + "." }
        }
    }
}

/// A boolean in any of the spellings that HTTP clients give one: Python's `True`, R's `TRUE`, or `1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flag(pub bool);

impl<'de> Deserialize<'de> for Flag {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)?.to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(Self(true)),
            "false" | "0" => Ok(Self(false)),
            _ => Err(D::Error::custom("give true or false")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, Deserialize, IntoParams)]
    struct Size {
        rows: Option<usize>,
    }

    #[derive(Debug, Deserialize, IntoParams)]
    struct Shape {
        #[serde(default)]
        column: Vec<String>,
        #[param(value_type = Option<bool>)]
        envelopes: Option<Flag>,
    }

    fn refusal(query: &str) -> String {
        parse::<(Size, Shape)>(query).unwrap_err().detail().to_owned()
    }

    #[test]
    fn each_group_takes_its_own_parameters() {
        let (size, shape): (Size, Shape) = parse("column=a%2Cb&rows=3&column=c+d&envelopes=True").unwrap();
        assert_eq!(size.rows, Some(3));
        assert_eq!(shape.column, ["a,b", "c d"]);
        assert_eq!(shape.envelopes, Some(Flag(true)));
    }

    #[test]
    fn mistakes_name_the_parameter_and_the_mend() {
        assert_eq!(refusal("colunm=a"), "There is no parameter \"colunm\" here. Did you mean `column`?");
        assert_eq!(
            refusal("rows=-1"),
            "The parameter `rows` cannot be \"-1\". Give a whole number that is not negative."
        );
        assert_eq!(refusal("rows=1&rows=2"), "The parameter `rows` is given 2 times. Give it once.");
        assert_eq!(refusal("envelopes=si"), "The parameter `envelopes` cannot be \"si\". Give true or false.");
    }
}
