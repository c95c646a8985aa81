//! A clean table, dressed in any mix of the ways that people export one, reads back the same: whole, and in pieces.

use std::io::{Seek, Write};

use fastrand::Rng;
use serde_json::{Value, json};
use sketchd_table::{Census, Piece, SplitOptions, Splitter, conform};

use crate::containers::zip;
use crate::dataset::{Dataset, first, rows};

/// Amounts in hundredths, or missing.
type Amounts = Vec<Option<i64>>;

fn grouped(whole: i64, separator: &str, later: usize) -> String {
    let mut digits = whole.to_string();
    let mut end = digits.len().saturating_sub(3);
    while end > 0 {
        digits.insert_str(end, separator);
        end = end.saturating_sub(later);
    }
    digits
}

/// One of the ways to write an amount, with a decimal comma or a point.
fn dressed(hundredths: i64, style: usize, has_comma: bool) -> String {
    let (whole, fraction) = (hundredths.abs() / 100, hundredths.abs() % 100);
    let (mark, group) = if has_comma { (',', ".") } else { ('.', ",") };
    let amount = |separator: &str, later: usize| format!("{}{mark}{fraction:02}", grouped(whole, separator, later));
    let sign = if hundredths < 0 { "-" } else { "" };
    match style {
        0 => format!("{sign}{}", amount("", 3)),
        1 => format!("{sign}${}", amount(group, 3)),
        2 => format!("{sign}{} €", amount(" ", 3)),
        3 => format!("{sign}{}%", amount("", 3)),
        4 if hundredths < 0 => format!("({})", amount(group, 3)),
        5 if !has_comma => format!("{sign}₹{}", amount(group, 2)),
        _ => format!("{sign}{}", amount(group, 3)),
    }
}

/// The text, and the rows that it holds.
fn export(random: &mut Rng) -> (String, Value) {
    let length = *random.choice(&[4, 9, 30, 150, 9000]).unwrap();
    let amount =
        |random: &mut Rng, row: usize| (row < 3 || random.u8(..8) > 0).then(|| random.i64(-99_999..999_999_999));
    let columns: Vec<Amounts> = (0..3).map(|_| (0..length).map(|row| amount(random, row)).collect()).collect();
    let clean = (0..length).map(|row| {
        let value = |at: usize| columns[at][row].map(|hundredths| hundredths as f64 / 100.0);
        json!({"item": format!("item {row}"), "a": value(0), "b": value(1), "c": value(2)})
    });

    let delimiter = *random.choice(&[",", ";", "\t", "|"]).unwrap();
    let has_comma = delimiter == ";" && random.bool();
    let styles = [(); 3].map(|()| random.usize(..7));
    let mark = *random.choice(&["", "-", "..", ":", "***", "MM", "T", "#DIV/0!", "n.a."]).unwrap();
    let line = |label: &str, cells: [Option<i64>; 3]| {
        let cells = cells
            .iter()
            .zip(styles)
            .map(|(cell, style)| cell.map_or(mark.to_owned(), |it| dressed(it, style, has_comma)));
        let quoted = |cell: String| if cell.contains(delimiter) { format!("\"{cell}\"") } else { cell };
        std::iter::once(label.to_owned()).chain(cells.map(quoted)).collect::<Vec<_>>().join(delimiter)
    };
    let fixed = |text: &str| text.replace(',', delimiter);

    let header = fixed("item,a,b,c");
    let mut lines = vec![];
    lines.extend(
        random
            .choice([
                "Sales report",
                "Sales report,,,\nMade by:,Finance,,\n,,,",
                "Region,North\nYear,2024\n",
                "# made today",
            ])
            .filter(|_| random.bool())
            .map(fixed),
    );
    lines.push(header.clone());
    lines.extend(
        random
            .choice([",kg,%,m/s", "String,Float64,Float64,Float64", "Item,First sum,Second sum,Third sum"])
            .filter(|_| random.bool())
            .map(fixed),
    );
    let repeat = random.usize(3..3 * length);
    let amounts = |row: usize| [0, 1, 2].map(|at| columns[at][row]);
    for row in 0..length {
        lines.extend((row == repeat).then(|| header.clone()));
        lines.push(line(&format!("item {row}"), amounts(row)));
    }
    let totals = [0, 1, 2].map(|at| Some(columns[at].iter().flatten().sum()));
    lines.extend(random.choice(["Total", ""]).filter(|_| random.bool()).map(|label| line(label, totals)));
    lines.extend(
        random
            .choice(["\nAll figures are rounded", "Source: our books,,,", "(12 rows)"])
            .filter(|_| random.bool())
            .map(fixed),
    );
    let text = lines.join("\n") + if random.bool() { "\n" } else { "" };
    (if random.bool() { text.replace('\n', "\r\n") } else { text }, clean.collect())
}

/// The rows that a push stores.
fn in_pieces(bytes: &[u8], piece_bytes: usize) -> Value {
    let pieces = |read_as: Vec<String>| -> Vec<Piece> {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(bytes).unwrap();
        file.rewind().unwrap();
        let hints = Dataset::hinting(|hints| hints.read_as = read_as).hints;
        let options = SplitOptions {
            piece_bytes,
            read: Default::default(),
            hints,
            known_columns: Vec::new(),
            spool_dir: std::env::temp_dir(),
        };
        Splitter::open(file, &options).unwrap().map(Result::unwrap).collect()
    };
    let mut census = Census::new(&[]);
    for piece in pieces(Vec::new()) {
        census.add(&piece);
    }
    let mut dataset = Dataset::default();
    let post = |piece: Piece| {
        (dataset.options, dataset.hints) = (piece.options, piece.hints);
        dataset.post(&piece.bytes).unwrap_or_else(|error| panic!("{:?}: {error}", piece.bytes))
    };
    let tables: Vec<_> = pieces(census.verdict().0).into_iter().map(post).collect();
    let mut all = tables.last().unwrap().clone();
    all.batches = tables
        .iter()
        .flat_map(|table| &table.batches)
        .map(|batch| conform(batch, &all.schema.to_arrow()).unwrap())
        .collect();
    rows(&all)
}

#[test]
fn a_dressed_table_reads_back_the_same() {
    for seed in 0..std::env::var("SKETCHD_EXPORT_SEEDS").map_or(60, |seeds| seeds.parse().unwrap()) {
        let mut random = Rng::with_seed(seed);
        let (text, clean) = export(&mut random);
        let shown = format!(
            "seed {seed}: {:?} ... {:?}",
            text.lines().take(9).collect::<Vec<_>>(),
            text.lines().rev().take(4).collect::<Vec<_>>()
        );
        let piece_bytes = random.usize(text.len() / 30..text.len()) + 1;
        let bytes = if random.u8(..5) == 0 { zip(&[("t.csv", text.as_bytes())]) } else { text.into_bytes() };
        assert!(rows(&first(&bytes)) == clean, "{shown}");
        assert!(in_pieces(&bytes, piece_bytes) == clean, "in pieces of {piece_bytes}, {shown}");
    }
}

#[test]
fn types_do_not_depend_on_the_cuts() {
    let turns = [
        ("1.50", "many"),
        ("17", "007"),
        ("NA", "FR"),
        ("-", "word"),
        ("MM", "2.5"),
        ("120", "T"),
        ("3", "X"),
        ("$5", "€6"),
        ("1,234", "1,5"),
        ("1,234", "1,234.5"),
        ("1.234", "1.234,5"),
        ("01/02/2024", "01/13/2024"),
        ("01/02/2024", "13/01/2024 10:00"),
        ("2024-01-01T00:00:00Z", "2024-01-01T00:00:00"),
        ("true", "7"),
        ("0.5", "9007199254740993"),
    ];
    for (early, late) in turns {
        let cells = || std::iter::repeat_n(early, 600).chain([late, early]).enumerate();
        let csv: String = cells().map(|(row, cell)| format!("{row};{cell}\n")).collect();
        let json: String = cells().map(|(row, cell)| format!("{}\n", json!({"n": row, "x": cell}))).collect();
        for text in [format!("n;x\n{csv}"), json] {
            assert!(in_pieces(text.as_bytes(), 1000) == rows(&first(&text)), "{early}, then {late}: {}", &text[..20]);
        }
    }
}

#[test]
fn every_layout_is_cut_as_it_is_read() {
    let body = |row: &dyn Fn(usize) -> String| (0..400).map(row).collect::<String>();
    let texts = [
        format!("a\tb\n{}", body(&|row| format!("gene{row}\t{row}\t1\n"))),
        format!("at v\n{}", body(&|row| format!("2024-01-01 10:00:00 {row}\n"))),
        format!("kg\n{}", body(&|row| format!("{row},5\n"))),
        format!("+---+---+\n| a | b |\n+---+---+\n{}+---+---+\n", body(&|row| format!("| r | {row} |\n"))),
        format!(",A,\nk,x,y\n{}", body(&|row| format!("r,{row},2\n"))),
        format!("s,400,410,420\n{}", body(&|row| format!("r,0.{row},1,2\n"))),
        format!("t\tn\nx\t1\n\"open\t2\n{}", body(&|row| format!("r\t{row}\n"))),
        format!("t,n\n{}", body(&|row| format!("\"a \\\" b, c\",{row}\n"))),
        format!("// note\n{}", body(&|row| format!("{{\"n\": {row}}}\n"))),
        format!("```json\n{}```\n", body(&|row| format!("{{\"n\": {row}}}\n"))),
        format!("{{\"ok\": 1, \"things\": [{}{{\"n\": 0}}]}}", body(&|row| format!("{{\"n\": {row}}},"))),
    ];
    for text in texts {
        let whole = rows(&first(&text));
        assert!(whole.as_array().unwrap().len() >= 400, "{}", &text[..30]);
        for piece_bytes in [1, 700] {
            assert!(in_pieces(text.as_bytes(), piece_bytes) == whole, "{piece_bytes}: {}", &text[..30]);
        }
    }
}
