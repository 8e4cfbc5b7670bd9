#!/bin/sh
# Builds the driver in xc/ and hands over to it.  Try ./make.sh --help.
set -eu
CORTEN_ROOT=$(cd "$(dirname "$0")" && pwd -P)
export CORTEN_ROOT
if ! command -v cargo >/dev/null; then
    echo "make.sh: cargo is not on PATH. Install a Rust toolchain: https://rustup.rs" >&2
    exit 1
fi
target=${CARGO_TARGET_DIR:-$CORTEN_ROOT/target}
[ -x "$target/driver/corten-make" ] || echo "Building the build driver" >&2
cargo build --quiet --manifest-path "$CORTEN_ROOT/Cargo.toml" --target-dir "$target" \
    --profile driver --package corten-make
exec "$target/driver/corten-make" "$@"
