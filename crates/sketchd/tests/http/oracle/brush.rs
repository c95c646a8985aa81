//! A brush, applied to one row at a time.

use crate::support::{Answer, Cell, Table, Value};

/// The rows that a brush selects, given each row's exemplar.
pub fn selected_rows(brush: &Value, table: &Table, assignments: &[usize]) -> Vec<usize> {
    let in_balls = |row: usize| brush["exemplars"].as_array().is_none_or(|ids| ids.contains(&assignments[row].into()));
    let cell = |name: &str, row: usize| {
        if name == "_row" { Cell::Number(row as f64) } else { table.column(name)[row].clone() }
    };
    let conditions = || brush["where"].as_object().into_iter().flatten();
    let meets_all = |row: usize| conditions().all(|(name, condition)| meets(&cell(name, row), condition));
    let polygon = &brush["polygon"];
    let in_polygon = |row: usize| {
        let coordinate = |axis: &str| cell(polygon.text(axis), row).finite();
        polygon.is_null()
            || coordinate("x").zip(coordinate("y")).is_some_and(|(x, y)| is_inside(polygon.list("points"), x, y))
    };
    (0..assignments.len()).filter(|&row| in_balls(row) && meets_all(row) && in_polygon(row)).collect()
}

fn meets(cell: &Cell, condition: &Value) -> bool {
    let is_missing = *cell == Cell::Missing;
    if let Some(missing) = condition["missing"].as_bool() {
        return is_missing == missing;
    }
    let is_listed =
        |field: &str| Some(condition[field].as_array()?.iter().any(|value| Cell::from_json(value) == *cell));
    let is_within = |bound: &str, holds: fn(&f64, &f64) -> bool| {
        condition[bound].as_f64().is_none_or(|bound| cell.finite().is_some_and(|value| holds(&value, &bound)))
    };
    let is_in_range = is_within("min", f64::ge) && is_within("max", f64::le);
    (is_missing && condition["or_missing"] == true)
        || (is_in_range && is_listed("in") != Some(false) && is_listed("not_in") != Some(true))
}

/// By the winding number, whose parity is that of the sides crossed. It does not decide points on a side.
fn is_inside(corners: &[Value], x: f64, y: f64) -> bool {
    let from_point = |corner: &Value| (corner[0].as_f64().unwrap() - x, corner[1].as_f64().unwrap() - y);
    let sides = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| (from_point(a), from_point(b)));
    let angle: f64 = sides.map(|(a, b)| (a.0 * b.1 - a.1 * b.0).atan2(a.0 * b.0 + a.1 * b.1)).sum();
    (angle / std::f64::consts::TAU).round() % 2.0 != 0.0
}
