//! Reading objects, whether they are in a running heap or in the bytes of an image.

use crate::{
    FIXNUM_SHIFT, Header, IMAGE_BASE, OBJECT_ALIGNMENT, Storage, Tail, WORD_BYTES, Word, aligned,
    code, slot, tag,
};

/// Something that holds objects. The provided methods that return an `Option` check types, so they
/// can be given any value.
pub trait Memory {
    /// The word at an aligned address.
    fn read(&self, address: u64) -> u64;

    /// How many bytes there are from `address` on. Only a damaged heap has a length beyond that.
    fn room(&self, _address: u64) -> u64 {
        u64::MAX
    }

    fn byte(&self, address: u64) -> u8 {
        (self.read(address & !(WORD_BYTES - 1)) >> (address % WORD_BYTES * 8)) as u8
    }

    /// Word `index` of `object`.
    #[inline]
    fn get(&self, object: Word, index: u64) -> Word {
        Word(self.read(object.slot(index)))
    }

    fn header(&self, value: Word) -> Option<Header> {
        if value.is_pointer() && !value.is_list() {
            Header::parse(self.read(value.address()))
        } else {
            None
        }
    }

    fn has_code(&self, value: Word, code: u8) -> bool {
        self.header(value)
            .is_some_and(|header| header.code() == code)
    }

    /// The tagged pointer to the object that starts at `address`.
    #[inline]
    fn object_at(&self, address: u64) -> Word {
        let header = Header::parse(self.read(address));
        Word(address | header.map_or(tag::LIST, |header| u64::from(header.shape().tag)))
    }

    /// The size, with padding, of the object that starts at `address`.
    #[inline]
    fn object_bytes(&self, address: u64) -> u64 {
        match Header::parse(self.read(address)) {
            None => OBJECT_ALIGNMENT,
            Some(header) => self.headed_bytes(address, header),
        }
    }

    /// Like `object_bytes`, when the header is at hand.
    #[inline]
    fn headed_bytes(&self, address: u64, header: Header) -> u64 {
        let shape = header.shape();
        if shape.is_vector {
            let length = self.vector_length(Word(address));
            let bits = length.wrapping_mul(u64::from(shape.element_bits));
            aligned(u64::from(shape.fixed_words) * WORD_BYTES + bits.div_ceil(8))
        } else {
            aligned(header.words() * WORD_BYTES)
        }
    }

    /// The length of what is known to be a simple vector of any kind.
    #[inline]
    fn vector_length(&self, vector: Word) -> u64 {
        self.get(vector, slot::simple_vector::LENGTH).0 >> FIXNUM_SHIFT
    }

    /// Calls `visit` with the address and storage of each word of an object that is not raw.
    fn for_each_reference(&self, address: u64, mut visit: impl FnMut(u64, Storage))
    where
        Self: Sized,
    {
        let Some(header) = Header::parse(self.read(address)) else {
            visit(address, Storage::Boxed);
            return visit(address + WORD_BYTES, Storage::Boxed);
        };
        let shape = header.shape();
        let fixed = u64::from(shape.fixed_words);
        for index in 1..fixed {
            for (mask, storage) in [
                (shape.boxed, Storage::Boxed),
                (shape.weak, Storage::Weak),
                (shape.entries, Storage::Entry),
            ] {
                if mask >> index & 1 == 1 {
                    visit(address + index * WORD_BYTES, storage);
                }
            }
        }
        let (end, raw, storage) = match shape.tail {
            Tail::None | Tail::Raw => return,
            Tail::Boxed => (header.words(), 0, Storage::Boxed),
            Tail::Instance => (header.words(), header.extra(), Storage::Boxed),
            Tail::Code => (u64::from(header.extra()), 0, Storage::Boxed),
            Tail::Elements => {
                let storage = if header.extra() == 0 {
                    Storage::Boxed
                } else {
                    Storage::Weak
                };
                (fixed + self.vector_length(Word(address)), 0, storage)
            }
        };
        for index in fixed..end {
            if index - fixed >= u64::from(u32::BITS) || raw >> (index - fixed) & 1 == 0 {
                visit(address + index * WORD_BYTES, storage);
            }
        }
    }

    /// Whether what is known to be a simple vector ends within the memory.
    fn vector_fits(&self, vector: Word) -> bool {
        let bits = self
            .header(vector)
            .map_or(0, |header| header.shape().element_bits);
        let bits = self.vector_length(vector).checked_mul(bits.into());
        bits.is_some_and(|bits| bits / 8 <= self.room(vector.address()))
    }

    fn elements(&self, vector: Word) -> Option<Vec<Word>> {
        (self.has_code(vector, code::SIMPLE_VECTOR) && self.vector_fits(vector)).then(|| {
            (0..self.vector_length(vector))
                .map(|index| self.get(vector, slot::simple_vector::TAIL + index))
                .collect()
        })
    }

    fn octets(&self, vector: Word) -> Option<Vec<u8>> {
        let header = self.header(vector)?;
        let start = vector.slot(slot::u8_vector::TAIL);
        (header.shape().element_bits == 8 && self.vector_fits(vector)).then(|| {
            (0..self.vector_length(vector))
                .map(|i| self.byte(start + i))
                .collect()
        })
    }

    fn string(&self, string: Word) -> Option<String> {
        match self.header(string)?.code() {
            code::BASE_STRING => Some(self.octets(string)?.into_iter().map(char::from).collect()),
            code::CHARACTER_STRING if self.vector_fits(string) => {
                let character = |index: u64| {
                    let pair = self.get(string, slot::character_string::TAIL + index / 2).0;
                    char::from_u32((pair >> (index % 2 * 32)) as u32)
                        .unwrap_or(char::REPLACEMENT_CHARACTER)
                };
                Some((0..self.vector_length(string)).map(character).collect())
            }
            _ => None,
        }
    }
}

/// The bytes of a heap that belongs at `IMAGE_BASE`. Words outside it read as zero.
#[derive(Clone, Copy)]
pub struct HeapBytes<'a>(pub &'a [u8]);

impl Memory for HeapBytes<'_> {
    fn room(&self, address: u64) -> u64 {
        (self.0.len() as u64).saturating_sub(address.wrapping_sub(IMAGE_BASE))
    }

    #[inline]
    fn read(&self, address: u64) -> u64 {
        let offset = address.wrapping_sub(IMAGE_BASE) as usize;
        let bytes = self.0.get(offset..).and_then(|rest| rest.first_chunk());
        bytes.map_or(0, |bytes| u64::from_le_bytes(*bytes))
    }
}

impl<'a> HeapBytes<'a> {
    /// The address of each object, in order. Zeros between objects count as conses.
    pub fn objects(self) -> impl Iterator<Item = u64> + 'a {
        let end = IMAGE_BASE + self.0.len() as u64;
        let next = move |&at: &u64| Some(at + self.object_bytes(at).max(OBJECT_ALIGNMENT));
        std::iter::successors(Some(IMAGE_BASE), next).take_while(move |&at| at < end)
    }
}
