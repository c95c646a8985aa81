//! Links from one page of a list to the next.

use axum::http::Uri;

use crate::problem::Problem;

/// The URL that was asked for, with some parameters replaced.
pub fn next_page(uri: &Uri, replacements: &[(&str, &str)]) -> Result<String, Problem> {
    let asked: Vec<(String, String)> =
        serde_html_form::from_str(uri.query().unwrap_or_default()).map_err(Problem::internal)?;
    let pairs: Vec<_> = asked
        .iter()
        .map(|(name, value)| (name.as_str(), value.as_str()))
        .filter(|(name, _)| replacements.iter().all(|(replaced, _)| name != replaced))
        .chain(replacements.iter().copied())
        .collect();
    Ok(format!("{}?{}", uri.path(), serde_html_form::to_string(pairs).map_err(Problem::internal)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_page_keeps_other_parameters_encoded() {
        let uri = Uri::from_static("/list?after=1&column=a%3E%0Ab&limit=5");
        assert_eq!(next_page(&uri, &[("after", "6")]).unwrap(), "/list?column=a%3E%0Ab&limit=5&after=6");
    }
}
