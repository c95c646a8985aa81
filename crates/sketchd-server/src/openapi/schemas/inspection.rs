//! How a table would be read.

use utoipa::ToSchema;

use super::settings::Role;

/// What a new dataset would make of a table.
#[derive(ToSchema)]
pub struct Inspection {
    /// What the table came as, in words.
    #[schema(example = "delimited text, with fields between commas and a header")]
    format: String,
    rows: u64,
    /// Every guess, as a post would report it.
    warnings: Vec<String>,
    columns: Vec<InspectedColumn>,
    /// The first ten rows.
    #[schema(value_type = Vec<Object>)]
    data: (),
}

#[derive(ToSchema)]
pub struct InspectedColumn {
    /// The name that it would be stored under.
    name: String,
    #[schema(example = "number")]
    r#type: String,
    role: Role,
    /// Cells with no value.
    missing: u64,
    /// Why it has that type and that role.
    reason: String,
}
