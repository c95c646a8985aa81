//! Finds the JavaScript client, which the explorer uses. The files of both are compiled in.

use std::env;
use std::path::Path;

fn main() {
    // A package has a copy in place of the link, and a checkout on Windows may have no links.
    let places = ["../../clients/javascript/sketchd", "client"];
    let client = places.into_iter().find(|place| Path::new(place).is_dir()).expect("the JavaScript client is missing");
    println!("cargo::rustc-env=SKETCHD_CLIENT_DIR={client}");
    if env::var("PROFILE").as_deref() == Ok("release") {
        // Cargo would not otherwise notice a new file.
        println!("cargo::rerun-if-changed=explorer");
        println!("cargo::rerun-if-changed={client}");
    } else {
        // A debug build reads them as it runs.
        println!("cargo::rerun-if-changed=build.rs");
    }
}
