//! What biplots and cluster heatmaps are drawn from.

use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sketchd_engine::Component;
use utoipa::{IntoParams, ToSchema};

use super::parameters::{At, View};
use super::totals::Totals;
use crate::openapi::schemas;
use crate::problem::Problem;
use crate::request::{DatasetPath, Query};
use crate::response::{Answer, OutputParameters, Read};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Using {
    /// Columns to use. Without it, all that enter the distance.
    #[serde(default)]
    column: Vec<String>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Projecting {
    /// How many components to return.
    #[param(default = 2, minimum = 1, maximum = 100)]
    components: Option<usize>,
    /// Columns to use. Without it, all that enter the distance.
    #[serde(default)]
    column: Vec<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "version": "opaque", "total_rows": 6497, "components": [{ "name": "pc1", "variance": 0.05, "share": 0.61 }],
    "loadings": [{ "name": "pH", "pc1": 0.32 }], "data": [{ "_row": 0, "_count": 405, "pc1": -0.18 }]
})))]
struct ProjectionAnswer {
    #[serde(flatten)]
    totals: Totals,
    #[schema(value_type = Vec<schemas::Component>)]
    components: Vec<Component>,
    /// For each column, or each `column=value` of a category, its `name` and its loading on each component.
    #[schema(value_type = Vec<Object>)]
    loadings: Vec<Map<String, Value>>,
    /// Each exemplar's scores.
    #[schema(value_type = Vec<Object>)]
    data: (),
}

/// Get principal components
///
/// Scores and loadings of the exemplars, in the fit's units and weighted by their counts. The scores are also
/// classical multidimensional scaling.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/projection", tag = "sketches",
    params(DatasetPath, Projecting, View, At, OutputParameters),
    responses((status = 200, description = "The components.", body = ProjectionAnswer)),
)]
pub async fn get_projection(
    read: Read,
    Query((asked, view, at, output)): Query<(Projecting, View, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, _| {
        let sketch = view.of(sketch)?;
        let found = sketch.projection(&asked.column, asked.components.unwrap_or(2))?;
        let object = |(name, loadings): (String, Vec<f64>)| {
            let loadings = found.components.iter().zip(loadings).map(|(on, loading)| (on.name.clone(), loading.into()));
            [("name".to_owned(), name.into())].into_iter().chain(loadings).collect()
        };
        let loadings = found.loadings.into_iter().map(object).collect();
        let totals = Totals::of(&sketch);
        Answer::table(ProjectionAnswer { totals, components: found.components, loadings, data: () }, found.table)
    })
    .await
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "version": "opaque", "total_rows": 500, "columns": ["pH"], "row_linkage": [[0, 1, 0.65, 2]], "column_linkage": [],
    "data": [{ "_row": 0, "_count": 405 }, { "_row": 17, "_count": 95 }]
})))]
struct OrderingAnswer {
    #[serde(flatten)]
    totals: Totals,
    /// In clustered order.
    columns: Vec<String>,
    /// SciPy's linkage matrix. Its leaves are the exemplars, by `_row`.
    #[schema(value_type = Vec<Vec<f64>>)]
    row_linkage: Vec<(usize, usize, f64, usize)>,
    /// SciPy's linkage matrix. Its leaves are the columns, in the order of the fit.
    #[schema(value_type = Vec<Vec<f64>>)]
    column_linkage: Vec<(usize, usize, f64, usize)>,
    /// The exemplars, in clustered order.
    #[schema(value_type = Vec<Object>)]
    data: (),
}

/// Get a clustered order
///
/// Average linkage of the exemplars by their distances, and of the columns by 1 less their weighted correlations.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/ordering", tag = "sketches",
    params(DatasetPath, Using, View, At, OutputParameters),
    responses((status = 200, description = "The orders and their trees.", body = OrderingAnswer)),
)]
pub async fn get_ordering(
    read: Read,
    Query((using, view, at, output)): Query<(Using, View, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, _| {
        let sketch = view.of(sketch)?;
        let sketchd_engine::Ordering { columns, row_linkage, column_linkage, table, .. } =
            sketch.ordering(&using.column)?;
        Answer::table(
            OrderingAnswer { totals: Totals::of(&sketch), columns, row_linkage, column_linkage, data: () },
            table,
        )
    })
    .await
}
