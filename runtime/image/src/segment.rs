//! The contents of an image's segment.

use crate::invalid;
use corten_layout::{CARD_BYTES, HeapBytes, IMAGE_BASE, Memory, OBJECT_ALIGNMENT, STATICS_END};
use std::io;

/// Changes whenever the segment's contents change their meaning.
pub const FORMAT_VERSION: u64 = 1;
const MAGIC: u64 = u64::from_le_bytes(*b"Corten\r\n");
const TRAILER_WORDS: usize = 9;
const CHECKSUM_WORD: usize = 6;

/// What an image tells the runtime that starts it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// How many times the heap has been saved. It is 0 in a cold core.
    pub generation: u64,
    /// Whether the runtime leaves the whole command line to Lisp, and uses the two sizes here.
    pub keeps_options: bool,
    pub heap_limit: u64,
    pub stack_bytes: u64,
}

/// The last words of the segment. The version and the magic number come last in every format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trailer {
    pub settings: Settings,
    /// The card index follows the heap. For each card it has a `u32`: the offset in the heap, in
    /// units of the alignment, of the object that covers the card's first byte.
    pub heap_bytes: u64,
    /// How many bytes at the start of the file are the runtime. It is 0 in a cold core.
    pub runtime_bytes: u64,
    /// The CRC-32 of the whole file, with this word taken as 0.
    pub checksum: u64,
}

impl Trailer {
    pub const BYTES: usize = TRAILER_WORDS * 8;

    /// Decodes the end of a segment of `segment_bytes`.
    pub fn parse(bytes: &[u8; Self::BYTES], segment_bytes: u64) -> io::Result<Trailer> {
        let (words, _) = bytes.as_chunks();
        let word = |index: usize| u64::from_le_bytes(words[index]);
        if word(8) != MAGIC {
            return Err(invalid("it is not a Corten image"));
        }
        if word(7) != FORMAT_VERSION {
            let version = word(7);
            return Err(invalid(format!(
                "its format is version {version}, and this runtime reads version {FORMAT_VERSION}"
            )));
        }
        let heap_bytes = word(4);
        if !(STATICS_END - IMAGE_BASE..segment_bytes).contains(&heap_bytes)
            || heap_bytes + index_bytes(heap_bytes) + Self::BYTES as u64 != segment_bytes
        {
            return Err(invalid("it is damaged: the size of its heap is wrong"));
        }
        let settings = Settings {
            generation: word(0),
            keeps_options: word(1) != 0,
            heap_limit: word(2),
            stack_bytes: word(3),
        };
        Ok(Trailer {
            settings,
            heap_bytes,
            runtime_bytes: word(5),
            checksum: word(CHECKSUM_WORD),
        })
    }

    fn words(&self) -> [u64; TRAILER_WORDS] {
        [
            self.settings.generation,
            self.settings.keeps_options.into(),
            self.settings.heap_limit,
            self.settings.stack_bytes,
            self.heap_bytes,
            self.runtime_bytes,
            self.checksum,
            FORMAT_VERSION,
            MAGIC,
        ]
    }
}

/// Puts the checksum into a `file` whose segment stops at `end`, and returns it.
pub fn seal(file: &mut [u8], end: usize) -> u64 {
    let word = end - Trailer::BYTES + CHECKSUM_WORD * 8;
    file[word..][..8].fill(0);
    let checksum = u64::from(crc32fast::hash(file));
    file[word..][..8].copy_from_slice(&checksum.to_le_bytes());
    checksum
}

fn index_bytes(heap_bytes: u64) -> u64 {
    heap_bytes.div_ceil(CARD_BYTES) * size_of::<u32>() as u64
}

/// What follows `heap` in its segment: the card index and the trailer.
pub(crate) fn suffix(heap: &[u8], trailer: &Trailer) -> io::Result<Vec<u8>> {
    let memory = HeapBytes(heap);
    let mut bytes = Vec::new();
    let mut card = IMAGE_BASE;
    for address in memory.objects() {
        let size = memory.object_bytes(address);
        if size == 0 || size > IMAGE_BASE + trailer.heap_bytes - address {
            return Err(invalid(format!(
                "the object at {address:#x} has the impossible size {size}"
            )));
        }
        let offset = u32::try_from((address - IMAGE_BASE) / OBJECT_ALIGNMENT)
            .map_err(|_| invalid("an image cannot hold more than 64 GB"))?;
        while card < address + size {
            bytes.extend(offset.to_le_bytes());
            card += CARD_BYTES;
        }
    }
    bytes.extend(trailer.words().iter().flat_map(|word| word.to_le_bytes()));
    Ok(bytes)
}
