//! Writing image files.
//!
//! Both kinds are made by extending an ELF file: the runtime's executable, or for a cold core an
//! empty one. The heap and new symbol and section tables are appended, and the headers on the
//! first page are changed to point at them.

use crate::{PAGE_BYTES, Settings, Trailer, debug, frames, invalid, segment};
use corten_layout::{HeapBytes, IMAGE_BASE, Memory};
use object::pod::{self, Pod};
use object::read::elf::{FileHeader, SectionHeader};
use object::{LittleEndian as LE, elf};
use std::fs::Permissions;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub(crate) type Header = elf::FileHeader64<LE>;
pub(crate) type Segment = elf::ProgramHeader64<LE>;
type Section = elf::SectionHeader64<LE>;
type Symbol = elf::Sym64<LE>;

/// Writes a cold core: `heap`, which belongs at `IMAGE_BASE`, and sections such as `.debug_line`.
pub fn write_core(path: &Path, heap: &[u8], sections: &[(&str, Vec<u8>)]) -> io::Result<()> {
    let mut file = ElfFile::empty();
    for (name, contents) in sections {
        file.add_section(name, elf::SHT_PROGBITS, contents);
    }
    let end = file.add_heap(heap, Settings::default(), 0)?;
    write_atomically(path, &file.finish_image(end), 0o666)
}

/// Writes a saved image: the executable `runtime` with `heap` added. The umask applies to `mode`.
pub fn write_executable(
    path: &Path,
    runtime: &[u8],
    heap: &[u8],
    settings: Settings,
    mode: u32,
) -> io::Result<()> {
    let mut file = ElfFile::parse(runtime)
        .map_err(|error| invalid(format!("the runtime is not a usable ELF file: {error}")))?;
    file.bytes
        .reserve_exact(runtime.len() + heap.len() + heap.len() / 4);
    file.bytes.extend_from_within(..PAGE_BYTES as usize);
    file.vary_build_id(heap);
    let end = file.add_heap(heap, settings, runtime.len() as u64)?;
    write_atomically(path, &file.finish_image(end), mode)
}

/// A file that tells a debugger the names and frames of `functions`, which are loaded at `span`.
pub fn symbol_file(
    memory: &impl Memory,
    span: Range<u64>,
    functions: &[debug::Function],
) -> Vec<u8> {
    let mut file = ElfFile::empty();
    let index = file.add_section(".text", elf::SHT_NOBITS, &[]);
    let section = &mut file.sections[index];
    section.sh_addr.set(LE, span.start);
    section.sh_size.set(LE, span.end - span.start);
    section
        .sh_flags
        .set(LE, (elf::SHF_ALLOC | elf::SHF_EXECINSTR).into());
    file.add_functions(memory, functions, index);
    file.finish()
}

/// Replaces the file at `path` whole, or not at all.
pub fn write_atomically(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    let directory = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    let mut file = tempfile::Builder::new()
        .permissions(Permissions::from_mode(mode))
        .tempfile_in(directory.unwrap_or(Path::new(".")))?;
    file.write_all(bytes)?;
    file.as_file().sync_data()?;
    file.persist(path)?;
    Ok(())
}

fn zeroed<T: Pod>() -> T {
    *pod::from_bytes(pod::bytes_of(&[0u64; 8]))
        .expect("ELF headers have at most 64 bytes")
        .0
}

fn add_name(table: &mut Vec<u8>, name: &str) -> u32 {
    let offset = table.len() as u32;
    table.extend(name.bytes().filter(|&byte| byte != 0).chain([0]));
    offset
}

struct ElfFile {
    bytes: Vec<u8>,
    header: Header,
    segments: Vec<Segment>,
    sections: Vec<Section>,
    section_names: Vec<u8>,
    symbols: Vec<Symbol>,
    symbol_names: Vec<u8>,
}

impl ElfFile {
    fn empty() -> ElfFile {
        let mut header: Header = zeroed();
        header.e_ident.magic = elf::ELFMAG;
        header.e_ident.class = elf::ELFCLASS64;
        header.e_ident.data = elf::ELFDATA2LSB;
        header.e_ident.version = elf::EV_CURRENT;
        header.e_type.set(LE, elf::ET_EXEC);
        header.e_machine.set(LE, elf::EM_X86_64);
        header.e_version.set(LE, elf::EV_CURRENT.into());
        header.e_phoff.set(LE, size_of::<Header>() as u64);
        header.e_ehsize.set(LE, size_of::<Header>() as u16);
        header.e_phentsize.set(LE, size_of::<Segment>() as u16);
        header.e_phnum.set(LE, 1);
        header.e_shentsize.set(LE, size_of::<Section>() as u16);
        header.e_shstrndx.set(LE, 1);
        let mut file = ElfFile {
            bytes: vec![0; size_of::<Header>() + size_of::<Segment>()],
            header,
            segments: vec![zeroed()],
            sections: vec![zeroed()],
            section_names: vec![0],
            symbols: vec![zeroed()],
            symbol_names: vec![0],
        };
        file.add_section(".shstrtab", elf::SHT_STRTAB, &[]);
        file
    }

    fn parse(bytes: &[u8]) -> object::Result<ElfFile> {
        let header = Header::parse(bytes)?;
        let sections = header.sections(LE, bytes)?;
        let symbols = sections.symbols(LE, bytes, elf::SHT_SYMTAB)?;
        let names = sections.section(header.section_strings_index(LE, bytes)?)?;
        let mut file = ElfFile {
            bytes: bytes.to_vec(),
            header: *header,
            segments: header.program_headers(LE, bytes)?.to_vec(),
            sections: sections.iter().copied().collect(),
            section_names: names.data(LE, bytes)?.to_vec(),
            symbols: vec![zeroed()],
            symbol_names: vec![0],
        };
        if !symbols.is_empty() {
            file.symbols = symbols.symbols().to_vec();
            file.symbol_names = sections
                .section(symbols.string_section())?
                .data(LE, bytes)?
                .to_vec();
        }
        Ok(file)
    }

    /// perf keeps the symbols of a file under its build ID, so no two images may share one.
    fn vary_build_id(&mut self, heap: &[u8]) {
        let is_build_id = |section: &&Section| {
            self.section_names[section.sh_name.get(LE) as usize..]
                .starts_with(b".note.gnu.build-id\0")
        };
        let Some(note) = self.sections.iter().find(is_build_id) else {
            return;
        };
        let end = note.sh_offset.get(LE) + note.sh_size.get(LE);
        // Only the first page is restored when the runtime is taken out of an image again.
        if end <= PAGE_BYTES {
            let id = self.bytes[..end as usize].iter_mut().rev();
            for (byte, change) in id.zip(crc32fast::hash(heap).to_le_bytes()) {
                *byte ^= change;
            }
        }
    }

    fn append(&mut self, contents: &[u8], alignment: u64) -> u64 {
        let offset = (self.bytes.len() as u64).next_multiple_of(alignment);
        self.bytes.resize(offset as usize, 0);
        self.bytes.extend(contents);
        offset
    }

    fn set_contents(&mut self, section: usize, contents: &[u8], alignment: u64) -> &mut Section {
        let offset = self.append(contents, alignment);
        let section = &mut self.sections[section];
        section.sh_offset.set(LE, offset);
        section.sh_size.set(LE, contents.len() as u64);
        section.sh_addralign.set(LE, alignment);
        section
    }

    fn add_section(&mut self, name: &str, section_type: u32, contents: &[u8]) -> usize {
        let mut section: Section = zeroed();
        section
            .sh_name
            .set(LE, add_name(&mut self.section_names, name));
        section.sh_type.set(LE, section_type);
        self.sections.push(section);
        self.set_contents(self.sections.len() - 1, contents, 1);
        self.sections.len() - 1
    }

    /// Returns where in the file the segment ends.
    fn add_heap(
        &mut self,
        heap: &[u8],
        settings: Settings,
        runtime_bytes: u64,
    ) -> io::Result<usize> {
        let trailer = Trailer {
            settings,
            heap_bytes: heap.len() as u64,
            runtime_bytes,
            checksum: 0,
        };
        let suffix = segment::suffix(heap, &trailer)?;

        // Debuggers find the start of a file's code by this name.
        let name = if runtime_bytes == 0 { ".text" } else { ".lisp" };
        let index = self.add_section(name, elf::SHT_PROGBITS, &[]);
        let section = self.set_contents(index, heap, PAGE_BYTES);
        section.sh_addr.set(LE, IMAGE_BASE);
        section.sh_flags.set(
            LE,
            (elf::SHF_ALLOC | elf::SHF_WRITE | elf::SHF_EXECINSTR).into(),
        );
        let offset = section.sh_offset.get(LE);
        // `strip` keeps only what is in a section.
        let rest = self.add_section(".lisp.index", elf::SHT_PROGBITS, &suffix);
        let flags = self.sections[index].sh_flags;
        self.sections[rest].sh_flags = flags;
        let address = IMAGE_BASE + heap.len() as u64;
        self.sections[rest].sh_addr.set(LE, address);
        self.add_segment(offset, (heap.len() + suffix.len()) as u64)?;
        let end = self.bytes.len();
        let heap = HeapBytes(heap);
        self.add_functions(&heap, &debug::functions(&heap), index);
        Ok(end)
    }

    /// Describes `functions`, which are in the section `index`.
    fn add_functions(&mut self, memory: &impl Memory, functions: &[debug::Function], index: usize) {
        self.add_section(
            ".debug_frame",
            elf::SHT_PROGBITS,
            &frames::section(memory, functions),
        );
        for function in functions {
            let mut symbol: Symbol = zeroed();
            symbol
                .st_name
                .set(LE, add_name(&mut self.symbol_names, &function.name));
            symbol.set_st_info(elf::STB_GLOBAL, elf::STT_FUNC);
            symbol.st_shndx.set(LE, index as u16);
            symbol.st_value.set(LE, function.address);
            symbol.st_size.set(LE, function.bytes);
            self.symbols.push(symbol);
        }
    }

    /// The table of segments cannot grow in place, so the heap takes the entry of a note. Nothing
    /// needs that to run, and tools still find the note as a section.
    fn add_segment(&mut self, offset: u64, bytes: u64) -> io::Result<()> {
        let mut segment: Segment = zeroed();
        segment.p_type.set(LE, elf::PT_LOAD);
        segment.p_flags.set(LE, elf::PF_R | elf::PF_W | elf::PF_X);
        segment.p_offset.set(LE, offset);
        segment.p_vaddr.set(LE, IMAGE_BASE);
        segment.p_paddr.set(LE, IMAGE_BASE);
        segment.p_filesz.set(LE, bytes);
        segment.p_memsz.set(LE, bytes);
        segment.p_align.set(LE, PAGE_BYTES);
        let is_spare =
            |entry: &Segment| [elf::PT_NULL, elf::PT_NOTE].contains(&entry.p_type.get(LE));
        let spare = self.segments.iter().rposition(is_spare);
        self.segments
            .remove(spare.ok_or_else(|| invalid("the runtime has no spare program header"))?);
        // Loadable segments stand in order of address, and the heap's is the highest.
        let last = self
            .segments
            .iter()
            .rposition(|entry| entry.p_type.get(LE) == elf::PT_LOAD);
        self.segments
            .insert(last.map_or(0, |last| last + 1), segment);
        Ok(())
    }

    fn add_symbol_table(&mut self) {
        let found = self
            .sections
            .iter()
            .position(|entry| entry.sh_type.get(LE) == elf::SHT_SYMTAB);
        let table = found.unwrap_or_else(|| {
            let names = self.add_section(".strtab", elf::SHT_STRTAB, &[]);
            let table = self.add_section(".symtab", elf::SHT_SYMTAB, &[]);
            self.sections[table].sh_link.set(LE, names as u32);
            self.sections[table].sh_info.set(LE, 1);
            self.sections[table]
                .sh_entsize
                .set(LE, size_of::<Symbol>() as u64);
            table
        });
        let symbols = std::mem::take(&mut self.symbols);
        let link = self
            .set_contents(table, pod::bytes_of_slice(&symbols), 8)
            .sh_link
            .get(LE);
        let names = std::mem::take(&mut self.symbol_names);
        self.set_contents(link as usize, &names, 1);
    }

    fn finish_image(self, segment_end: usize) -> Vec<u8> {
        let mut bytes = self.finish();
        segment::seal(&mut bytes, segment_end);
        bytes
    }

    fn finish(mut self) -> Vec<u8> {
        self.add_symbol_table();
        let names = std::mem::take(&mut self.section_names);
        self.set_contents(self.header.e_shstrndx.get(LE).into(), &names, 1);
        let sections = std::mem::take(&mut self.sections);
        let offset = self.append(pod::bytes_of_slice(&sections), 8);
        self.header.e_shoff.set(LE, offset);
        self.header.e_shnum.set(LE, sections.len() as u16);
        let segments = pod::bytes_of_slice(&self.segments);
        self.bytes[self.header.e_phoff.get(LE) as usize..][..segments.len()]
            .copy_from_slice(segments);
        self.bytes[..size_of::<Header>()].copy_from_slice(pod::bytes_of(&self.header));
        self.bytes
    }
}
