//! The explorer's files are compiled in, and cargo would not otherwise notice a new one.

fn main() {
    if std::env::var("PROFILE").as_deref() == Ok("release") {
        println!("cargo::rerun-if-changed=explorer");
    } else {
        // A debug build reads them as it runs.
        println!("cargo::rerun-if-changed=build.rs");
    }
}
