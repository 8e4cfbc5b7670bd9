//! Image files.
//!
//! An image is an ELF file with one loadable segment at `IMAGE_BASE`, which holds the heap, then an
//! index of its cards, then a [`Trailer`]. A cold core is nothing more. A saved image is a copy of
//! the runtime's executable with that segment added, so the kernel maps its heap.

pub mod debug;
mod frames;
mod read;
mod segment;
mod write;

pub use read::{Placement, locate, read_heap, runtime_bytes};
pub use segment::{FORMAT_VERSION, Settings, Trailer, seal};
pub use write::{symbol_file, write_atomically, write_core, write_executable};

/// The unit in which the segment is mapped.
pub const PAGE_BYTES: u64 = 4096;

fn invalid(message: impl Into<String>) -> std::io::Error {
    std::io::Error::new(std::io::ErrorKind::InvalidData, message.into())
}
