//! Lines above and under a table, headers of several rows, odd quotes, and texts that are no table.

use serde_json::json;
use sketchd_table::ErrorKind;

use crate::dataset::{Dataset, assert_warns, column, first, names, refusal, rows, types};

const CLEAN: &str = "town,units,sales\nAix,10,100.5\nGap,7,70.25\nDie,3,30\n";

#[track_caller]
fn assert_reads_as_clean(text: &str, warned: &[&str]) {
    for table in [first(text), Dataset::after(CLEAN).post(text).unwrap()] {
        assert_eq!(rows(&table), rows(&first(CLEAN)), "{text}");
        assert_warns(&table, warned);
    }
}

#[test]
fn lines_above_the_table_are_skipped() {
    let blocks = [
        "Report,,\nPrepared by:,Finance,\n,,\n",
        "Station,Bern,\nHeight,553,\n\n",
        "Station:,Bern,\nHeight:,553,\n",
        "lat,lon,height,zone\n46.9,7.4,553,CET\n\n",
        "Sales by town\n=============\n\n",
    ];
    for block in blocks {
        assert_reads_as_clean(&format!("{block}{CLEAN}"), &["above the table", "`skip_rows`"]);
    }
    assert_reads_as_clean(&format!("Sales by town\n-----\n\n{}", CLEAN.replace(',', "  ")), &["above the table"]);
    assert_reads_as_clean(&format!("Here it is:\n\n```csv\n{CLEAN}```\nAnything else?\n"), &["code fence"]);
}

#[test]
fn further_rows_of_a_header_are_no_data() {
    for row in
        ["String,UInt8,Nullable(Float64)", "<chr>,<int>,<dbl>", "Town,Units sold,Sales in all", "town,units,sales"]
    {
        assert_reads_as_clean(&CLEAN.replacen('\n', &format!("\n{row}\n"), 1), &[row, "`header_rows=1`"]);
    }
    assert_reads_as_clean(
        &CLEAN.replace("Die", "\u{feff}town,units,sales\nDie"),
        &["1 repeat of the header", "line 4"],
    );

    let data = "2024-01-02,1,2,3,4\n2024-01-03,5,6,7,8\n";
    let headers = [
        (",A,,B,\nday,low,high,low,high\n", ["day", "A low", "A high", "B low", "B high"]),
        ("day,low,,high,\n,2023,2024,2023,2024\n", ["day", "low 2023", "low 2024", "high 2023", "high 2024"]),
        (
            "Price,Low,Low,High,High\nTicker,AAPL,MSFT,AAPL,MSFT\nDate,,,,\n",
            ["Date", "Low AAPL", "Low MSFT", "High AAPL", "High MSFT"],
        ),
        ("#day,a,b,c,d\n#utc,deg,x,y,z\n", ["#day", "a", "b", "c", "d"]),
    ];
    for (header, expected) in headers {
        let table = first(format!("{header}{data}"));
        assert_eq!(
            (names(&table), types(&table)),
            (expected.into(), vec!["date", "integer", "integer", "integer", "integer"])
        );
    }
    let text = CLEAN.replacen('\n', "\nBern,closed,closed\n", 1);
    assert_warns(&first(&text), &["read as data", "`header_rows=2`"]);
    assert_eq!(rows(&Dataset::hinting(|hints| hints.header_rows = Some(2)).post(&text).unwrap()), rows(&first(CLEAN)));
}

#[test]
fn numbers_are_names_only_if_they_are_unlike_the_data() {
    assert_eq!(names(&first("id,900,850,800\na,1.5,2,3\nb,2,2.5,1\n")), ["id", "900", "850", "800"]);
    assert_eq!(names(&first("land,1999\nA,3\nB,-7\nC,12\n")), ["land", "1999"]);
    for text in ["a,1,2,3\nb,4,5,6\nc,7,8,9\n", "A,1999\nB,2004\nC,1987\n", "a,$5\nb,$6\n", "a,-,3\nb,1,4\nc,2,5\n"] {
        assert_eq!(first(text).rows(), text.lines().count(), "{text}");
    }
}

#[test]
fn a_header_that_is_one_name_short_leaves_out_the_row_names_or_a_time() {
    for delimiter in ["\t", " ", ";"] {
        let table = first("a,b\ngene1,5,0\ngene2,7,1\n".replace(',', delimiter));
        assert_eq!(rows(&table), json!([{"index": "gene1", "a": 5, "b": 0}, {"index": "gene2", "a": 7, "b": 1}]));
        assert_warns(&table, &["one name short"]);
    }
    let table = first("at v\n2024-01-01 10:00 4.5\n2024-01-01 11:30 5\n");
    assert_eq!(column(&table, "at"), json!(["2024-01-01T10:00:00", "2024-01-01T11:30:00"]));
    assert_eq!(column(&first("kg\n1,5\n12\n2,25\n"), "kg"), json!([1.5, 12.0, 2.25]));
    for text in ["name,v\nSmith, Jo,5\nLee, Al,6\n", "name,v\na,1,5\nb,2,5\n"] {
        assert_eq!(refusal(text).kind, ErrorKind::Malformed);
    }
}

#[test]
fn lines_under_the_table_are_left_out_and_quoted() {
    let footers = [
        "\nFigures are rounded\n",
        "Source: Office of Statistics, 2024\n",
        "\"Note: late, as ever\",,\n",
        ",,\n* not yet final,,\nSee the annex,,\n",
        "(3 rows)\n\n",
        "Total,20,200.75\n",
        "SUM:,20,201\n\nSource: us\n",
        ",20,200.75",
    ];
    for footer in footers {
        let quoted = footer.lines().find(|line| line.len() > 2).unwrap().replace('"', "\\\"");
        assert_reads_as_clean(&format!("{CLEAN}{footer}"), &["Left out", &quoted, "`skip_footer`"]);
    }
    assert_eq!(types(&first("year,n\n2023,4\n2024,5\nTotal,9\n")), ["integer", "integer"]);
    let skipping =
        |lines, text: &str| Dataset::hinting(|hints| hints.skip_footer = Some(lines)).post(text).unwrap().rows();
    assert_eq!(skipping(0, &format!("{CLEAN}Total,20,200.75\n")), 4);
    assert_eq!([1, 2, 9].map(|lines| skipping(lines, &CLEAN.replace('\n', "\r\n"))), [2, 1, 0]);
}

#[test]
fn a_real_last_row_is_kept_and_a_cut_one_refused() {
    for row in ["Total,12,95", ",4,40", "New York,,", "Source of the Nile,1,2", "\"Two\nNote: lines\",1,2"] {
        assert_eq!(first(format!("{CLEAN}{row}\n")).rows(), 4, "{row}");
    }
    assert_warns(&first(format!("{CLEAN}Total,12,95\n")), &["not their sum", "`skip_footer=1`"]);
    for row in ["Le Puy", "Le Puy,4", "\nAix"] {
        assert_eq!(refusal(format!("{CLEAN}{row}")).kind, ErrorKind::Malformed, "{row}");
    }
}

#[test]
fn listings_of_database_shells_and_markdown_tables_are_read() {
    let lines: Vec<String> = CLEAN.lines().map(|line| line.replace(',', " | ")).collect();
    let (header, data) = (&lines[0], &lines[1..]);
    let boxed: String = data.iter().map(|line| format!("| {line} |\n")).collect();
    let rule = "+------+-----+-----+\n";
    for text in [
        format!(" {header}\n-----+-----+-----\n {}\n(3 rows)\n", data.join("\n ")),
        format!("{rule}| {header} |\n{rule}{boxed}{rule}3 rows in set (0.00 sec)\n"),
        format!("| {header} |\n|:---|---:|---:|\n{boxed}"),
    ] {
        assert_reads_as_clean(&text, &["rule under the header"]);
    }
}

#[test]
fn quotes_that_are_data_merge_no_rows() {
    for before in [0, 500] {
        for (open, close) in [("\"Beta", "Single 12\""), ("\"Beta", "Gamma"), ("\"Beta", "\"Gamma")] {
            let table =
                first(format!("title\tn\n{}{open}\t85\nMid\t70\n{close}\t6\n", "Alpha\t90\n".repeat(before + 1)));
            assert_eq!(column(&table, "title").as_array().unwrap()[before + 1..], [open, "Mid", close]);
            assert_warns(&table, &["`quote=double`"]);
        }
    }
    assert_eq!(column(&first("note\tn\nplain\t1\n\"two\nlines\"\t2\n"), "note"), json!(["plain", "two\nlines"]));
    let single = Dataset::hinting(|hints| hints.quote = Some("'".into())).post("a,b\n'x,''y''',1\n").unwrap();
    assert_eq!(column(&single, "a"), json!(["x,'y'"]));
}

#[test]
fn a_backslash_escapes_a_quote_only_where_nothing_else_explains_it() {
    let table = first("a,n\n\"12\\\"\",1\n\"say \\\"hi\\\", \\\\ \\d\",2\n");
    assert_eq!(column(&table, "a"), json!(["12\"", "say \"hi\", \\ \\d"]));
    assert_warns(&table, &["`escape=double`"]);
    assert_eq!(column(&first("a,n\n\"C:\\data\\\",1\n\"D:\\\",2\n"), "a"), json!(["C:\\data\\", "D:\\"]));
}

#[test]
fn what_is_no_table_is_refused_as_what_it_is() {
    let texts = [
        ("\n<html lang=en><body>403</body></html>\n", "HTML"),
        ("<?xml version=\"1.0\"?>\n<Error/>\n", "XML"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"),
        ("% made by hand\n@RELATION iris\n@ATTRIBUTE a REAL\n@DATA\n1\n", "ARFF"),
        ("air temp=3.5\nair,room=a\\ b temp=4,note=\"a b\" 1700000000\n", "line protocol"),
        ("at=info msg=\"a b\" ms=3\nat=warn ms=4\n", "key=value"),
        ("# HELP up Is it\n# TYPE up gauge\nup 1\n", "Prometheus"),
    ];
    for (text, what) in texts {
        let error = refusal(text);
        assert!(error.kind == ErrorKind::Unsupported && error.message.contains(what), "{error}");
    }
    assert_eq!(first("query,n\na=1 b=2,3\n").rows(), 1);
}

#[test]
fn a_dataset_that_began_with_an_untidied_table_goes_on_taking_it() {
    let texts = [
        ",2023,,2024,\nRegion,Units,Sales,Units,Sales\nNorth,10,100.5,12,130.5\nSouth,7,70.5,9,95.5\n",
        "sample,400.5,410.5,420.5\ns1,0.11,0.14,0.19\ns2,0.21,0.22,0.28\n",
        "level=info ms=12\nlevel=info ms=13\n",
        r#"{"count": 2, "results": [{"k": "a"}, {"k": "b"}]}"#,
        "k,x\na,$5\nb,-\n",
    ];
    for text in texts {
        let mut dataset = Dataset::hinting(|hints| hints.tidy = Some(false));
        let before = dataset.post(text).unwrap();
        dataset.hints.tidy = None;
        assert_eq!(rows(&dataset.post(text).unwrap()), rows(&before), "{text}");
    }
}
