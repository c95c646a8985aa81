//! Chooses the format of a table.

use axum::http::{HeaderMap, header};
use serde::Deserialize;
use sketchd_table::Format;
use utoipa::IntoParams;
use utoipa::openapi::{Object, ObjectBuilder, Type};

use crate::request::Flag;

#[derive(Clone, Copy, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OutputParameters {
    #[param(schema_with = format_schema, required = false)]
    format: Option<Format>,
    /// In CSV, puts `'` before text that a spreadsheet would run as a formula.
    #[param(value_type = Option<bool>, default = true)]
    escape: Option<Flag>,
}

fn format_schema() -> Object {
    ObjectBuilder::new()
        .schema_type(Type::String)
        .enum_values(Some(["json", "ndjson", "csv", "arrow", "parquet"]))
        .description(Some("The format of the answer. It overrides `Accept`; with neither, JSON."))
        .build()
}

/// How a table is to be written.
#[derive(Clone, Copy)]
pub struct Output {
    pub format: Format,
    pub escape: bool,
}

impl Output {
    pub fn choose(parameters: &OutputParameters, request: &HeaderMap) -> Self {
        Self {
            format: parameters.format.or_else(|| most_acceptable(request)).unwrap_or(Format::Json),
            escape: parameters.escape.is_none_or(|flag| flag.0),
        }
    }
}

/// How closely an entry of `Accept` names a format.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precision {
    Wildcard,
    Named,
}

/// The format with the highest quality. On a tie a named type beats a wildcard, and then the first wins.
fn most_acceptable(request: &HeaderMap) -> Option<Format> {
    let lists = request.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
    let offers = lists.flat_map(|list| list.split(',')).filter_map(|entry| {
        let mut parts = entry.split(';').map(str::trim);
        let (format, precision) = match parts.next()? {
            "*/*" | "application/*" => (Format::Json, Precision::Wildcard),
            "text/*" => (Format::Csv, Precision::Wildcard),
            media_type => (Format::from_media_type(media_type)?, Precision::Named),
        };
        let quality = parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse::<f32>().ok());
        Some(((quality.unwrap_or(1.0), precision), format))
    });
    let acceptable = offers.filter(|((quality, _), _)| *quality > 0.0);
    acceptable.reduce(|best, offer| if offer.0 > best.0 { offer } else { best }).map(|(_, format)| format)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accept_is_ranked_by_quality_and_then_by_precision() {
        for (accept, expected) in [
            ("text/html,application/xml;q=0.9,*/*;q=0.8", Some(Format::Json)),
            ("*/*, text/csv", Some(Format::Csv)),
            ("text/csv;q=0.5, application/vnd.apache.parquet", Some(Format::Parquet)),
            ("application/x-ndjson, application/json", Some(Format::Ndjson)),
            ("text/csv;q=0, image/png", None),
        ] {
            let request = HeaderMap::from_iter([(header::ACCEPT, accept.parse().unwrap())]);
            assert_eq!(most_acceptable(&request), expected, "{accept}");
        }
    }
}
