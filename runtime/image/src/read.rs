//! Finding the heap in an image file.

use crate::write::{Header, Segment};
use crate::{PAGE_BYTES, Trailer, invalid, segment};
use corten_layout::{HeapBytes, IMAGE_BASE, Memory, WORD_BYTES, code};
use object::read::elf::FileHeader;
use object::{LittleEndian as LE, elf};
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Where an image file has its segment.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub offset: u64,
    pub bytes: u64,
    pub trailer: Trailer,
}

pub(crate) fn is_heap(segment: &Segment) -> bool {
    segment.p_type.get(LE) == elf::PT_LOAD && segment.p_vaddr.get(LE) == IMAGE_BASE
}

/// Checks that `file` is a whole image, without reading its heap.
pub fn locate(file: &File) -> io::Result<Placement> {
    let length = file.metadata()?.len();
    let mut start = vec![0; length.min(PAGE_BYTES) as usize];
    file.read_exact_at(&mut start, 0)?;
    let foreign = || invalid("it is not a Corten image");
    let demand = |needed: u64| match needed > length {
        true => Err(invalid(format!(
            "it is cut short: it has {length} bytes and needs {needed}"
        ))),
        false => Ok(()),
    };
    let header = Header::parse(&*start).map_err(|_| foreign())?;
    // The section headers come last.
    let sections = u64::from(header.e_shnum(LE)) * u64::from(header.e_shentsize(LE));
    demand(header.e_shoff(LE).saturating_add(sections))?;
    let segment = (header.program_headers(LE, &*start).ok())
        .and_then(|segments| segments.iter().find(|segment| is_heap(segment)))
        .ok_or_else(foreign)?;
    let (offset, bytes) = (segment.p_offset.get(LE), segment.p_filesz.get(LE));
    let end = offset.saturating_add(bytes);
    demand(end)?;
    let mut last = [0; Trailer::BYTES];
    file.read_exact_at(&mut last, end.saturating_sub(Trailer::BYTES as u64))?;
    Ok(Placement {
        offset,
        bytes,
        trailer: Trailer::parse(&last, bytes)?,
    })
}

/// The heap of the image at `path`, once the whole file is checked against its checksum.
pub fn read_heap(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let Placement {
        offset,
        bytes,
        trailer,
    } = locate(&file)?;
    let end = (offset + bytes) as usize;
    let mut contents = vec![0; end.max(file.metadata()?.len() as usize)];
    file.read_exact_at(&mut contents, 0)?;
    if segment::seal(&mut contents, end) != trailer.checksum {
        return Err(invalid("it is damaged: it does not match its checksum"));
    }
    contents.truncate((offset + trailer.heap_bytes) as usize);
    contents.drain(..offset as usize);
    let heap = HeapBytes(&contents);
    if let Some(address) = heap.objects().find(|&at| !object_fits(heap, at)) {
        return Err(invalid(format!(
            "it is damaged: the object at {address:#x} has an impossible size"
        )));
    }
    Ok(contents)
}

fn object_fits(heap: HeapBytes, address: u64) -> bool {
    let (object, bytes) = (heap.object_at(address), heap.object_bytes(address));
    let parts_fit = heap
        .header(object)
        .is_none_or(|header| match header.code() {
            code::CODE => u64::from(header.extra()) * WORD_BYTES <= bytes,
            _ => !header.shape().is_vector || heap.vector_fits(object),
        });
    parts_fit && (1..=heap.room(address)).contains(&bytes)
}

/// The runtime in the executable at `path`, as it was before any image was added to it.
pub fn runtime_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let mut bytes = Vec::new();
    match locate(&file) {
        Ok(Placement { trailer, .. }) => {
            // The headers that saving changed follow the runtime, as they first were.
            file.take(trailer.runtime_bytes.saturating_add(PAGE_BYTES))
                .read_to_end(&mut bytes)?;
            let length = trailer.runtime_bytes as usize;
            if length < PAGE_BYTES as usize
                || bytes.len() != length.saturating_add(PAGE_BYTES as usize)
            {
                return Err(invalid("it holds no runtime"));
            }
            if !bytes[length..].starts_with(&elf::ELFMAG) {
                return Err(invalid("this executable has been stripped"));
            }
            bytes.copy_within(length.., 0);
            bytes.truncate(length);
        }
        Err(_) => _ = file.read_to_end(&mut bytes)?,
    }
    Ok(bytes)
}
