//! A saved image is this executable with a segment added at a fixed address, so the executable
//! must have a fixed address too.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-link-arg-bins=-no-pie");
}
