//! A table the shape of the paper's gene expression data, cut to 47 rows and 40 columns.

use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{data, timed};

pub fn run() {
    let columns = data::mixture(801, 20_531, 5, 1);
    for format in [Format::Arrow, Format::Csv] {
        let service = Service::start();
        let body = data::encode(&columns, format);
        let (post, _) = timed(|| service.post("genes/rows?wait=600", &body));
        let (read, sketch) = timed(|| service.get("genes/sketch?rows=47&cols=40"));
        let shape = ["data", "columns"].map(|field| sketch[field].as_array().unwrap().len());
        assert_eq!((shape, counted(&sketch)), ([47, 40], 801));
        println!(
            "801 x 20531 as {format:?} ({} MiB): post {post:.2} s, 47 x 40 in {read:.2} s, server's peak {:.0} MiB",
            body.len() >> 20,
            service.peak_mebibytes()
        );
    }
}
