//! The published distance, and Algorithm 1 under it.

use crate::support::{Answer, Cell, Table, Value};

pub struct Metric {
    pub radius: f64,
    pub terms: Vec<Term>,
    takes_first: bool,
    groups: Vec<Vec<Cell>>,
}

/// One column's share of the squared distance.
pub struct Term {
    pub name: String,
    kind: Kind,
}

enum Kind {
    Measure { coordinates: Vec<f64>, flags: Vec<bool> },
    Mismatch { cells: Vec<Cell>, cost: f64 },
}

impl Term {
    fn new(column: &Value, table: &Table, flags_gaps: bool) -> Self {
        let name = column.text("name").to_owned();
        let unit = column.number("unit");
        let cells = table.column(&name);
        if column["role"] == "category" {
            return Self { name, kind: Kind::Mismatch { cells: cells.to_vec(), cost: 1.0 / (unit * unit) } };
        }
        let offset = column.number("offset");
        let fill = column.number("fill");
        let scores = column["scores"].as_array();
        let takes_logs = column["transform"] == "log";
        let measured = |cell: &Cell| {
            if takes_logs { cell.finite().filter(|&value| value > 0.0).map(f64::ln) } else { cell.finite() }
        };
        let value = |cell: &Cell| match scores {
            Some(scores) => {
                let entry = scores.iter().find(|entry| Cell::from_json(&entry["value"]) == *cell);
                entry.map_or(0.0, |entry| entry.number("score"))
            }
            None => measured(cell).unwrap_or(fill),
        };
        let coordinates = cells.iter().map(|cell| (value(cell) - offset) / unit).collect();
        let flags = cells.iter().map(|cell| flags_gaps && scores.is_none() && measured(cell).is_none()).collect();
        Self { name, kind: Kind::Measure { coordinates, flags } }
    }

    /// Takes the running sum because the order of additions is part of the published expression.
    pub fn add_to(&self, sum: f64, a: usize, b: usize) -> f64 {
        match &self.kind {
            Kind::Measure { coordinates, flags } => {
                let difference = coordinates[a] - coordinates[b];
                sum + difference * difference + f64::from(flags[a] != flags[b])
            }
            Kind::Mismatch { cells, .. } if cells[a] == cells[b] => sum,
            Kind::Mismatch { cost, .. } => sum + cost,
        }
    }
}

impl Metric {
    pub fn new(fit: &Value, table: &Table) -> Self {
        let flags_gaps = fit.text("missing") == "distinct";
        let group_by = fit.strings("group_by");
        let group = |row: usize| group_by.iter().map(|name| table.column(name)[row].clone()).collect();
        Self {
            radius: fit.number("radius"),
            terms: fit.list("columns").iter().map(|column| Term::new(column, table, flags_gaps)).collect(),
            takes_first: fit.text("assignment") == "first",
            groups: (0..table.rows).map(group).collect(),
        }
    }

    /// The metric that a sketch's or a view's radii are in.
    pub fn of_radii(sketch: &Value, table: &Table) -> Self {
        let mut metric = Self::new(&sketch["fit"], table);
        if sketch["distance_columns"].is_array() {
            let names = sketch.strings("distance_columns");
            metric.terms.retain(|term| names.contains(&term.name.as_str()));
        }
        metric
    }

    pub fn squared(&self, a: usize, b: usize) -> f64 {
        self.terms.iter().fold(0.0, |sum, term| term.add_to(sum, a, b))
    }

    pub fn distance(&self, a: usize, b: usize) -> f64 {
        self.squared(a, b).sqrt()
    }

    pub fn same_group(&self, a: usize, b: usize) -> bool {
        self.groups[a] == self.groups[b]
    }

    /// Each row's exemplar.
    pub fn leader(&self) -> Vec<usize> {
        let mut exemplars: Vec<usize> = Vec::new();
        let assign = |row| {
            let mut near = exemplars
                .iter()
                .filter(|&&exemplar| self.same_group(row, exemplar))
                .map(|&exemplar| (self.squared(row, exemplar), exemplar))
                .filter(|&(squared, _)| squared < self.radius * self.radius || squared == 0.0);
            let joined = if self.takes_first { near.next() } else { near.min_by(|a, b| a.0.total_cmp(&b.0)) };
            joined.map(|(_, exemplar)| exemplar).unwrap_or_else(|| {
                exemplars.push(row);
                row
            })
        };
        (0..self.groups.len()).map(assign).collect()
    }
}
