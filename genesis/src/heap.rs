//! The bytes of the cold heap, and the making of objects in them.
//!
//! NIL and the static symbols come first, then all code, then all data.  Each part starts on a
//! page of its own, because a store near instructions slows the processor.

use corten_image::PAGE_BYTES;
use corten_layout::{
    Header, HeapBytes, IMAGE_BASE, Kind, Memory, STATICS_END, WORD_BYTES, Word, aligned, code,
    slot, tag,
};

pub struct Heap {
    pub bytes: Vec<u8>,
    next_code: u64,
}

impl Memory for Heap {
    fn read(&self, address: u64) -> u64 {
        HeapBytes(&self.bytes).read(address)
    }
}

fn pointer(code: u8, address: u64) -> Word {
    Word(address | u64::from(Header::new(code, 0, 0).shape().tag))
}

/// How many words of a code object precede its instructions.
pub fn boxed_words(constants: usize) -> u64 {
    aligned((slot::code::TAIL + constants as u64) * WORD_BYTES) / WORD_BYTES
}

pub fn code_bytes(constants: usize, instructions: &[u8]) -> u64 {
    boxed_words(constants) * WORD_BYTES + aligned(instructions.len() as u64)
}

impl Heap {
    pub fn with_room_for_code(bytes: u64) -> Heap {
        let next_code = STATICS_END.next_multiple_of(PAGE_BYTES);
        let data = (next_code + bytes).next_multiple_of(PAGE_BYTES);
        Heap {
            bytes: vec![0; (data - IMAGE_BASE) as usize],
            next_code,
        }
    }

    fn write(&mut self, address: u64, bytes: &[u8]) {
        self.bytes[(address - IMAGE_BASE) as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn set(&mut self, object: Word, index: u64, value: Word) {
        self.write(object.slot(index), &value.0.to_le_bytes());
    }

    fn allocate(&mut self, bytes: u64) -> u64 {
        let start = self.bytes.len();
        self.bytes.resize(start + aligned(bytes) as usize, 0);
        IMAGE_BASE + start as u64
    }

    /// An object with `tail` words after its slots, all of them zero.
    pub fn object(&mut self, code: u8, tail: u64) -> Word {
        let words = u64::from(Header::new(code, 0, 0).shape().fixed_words) + tail;
        let object = pointer(code, self.allocate(words * WORD_BYTES));
        self.set(object, 0, Word(Header::new(code, words, 0).0));
        object
    }

    pub fn object_with(&mut self, code: u8, slots: &[(u64, Word)]) -> Word {
        let object = self.object(code, 0);
        for &(index, value) in slots {
            self.set(object, index, value);
        }
        object
    }

    pub fn cons(&mut self, car: Word, cdr: Word) -> Word {
        let cons = Word(self.allocate(2 * WORD_BYTES) | tag::LIST);
        self.set(cons, slot::cons::CAR, car);
        self.set(cons, slot::cons::CDR, cdr);
        cons
    }

    pub fn list(&mut self, elements: &[Word]) -> Word {
        let backwards = elements.iter().rev();
        backwards.fold(Word::NIL, |rest, &element| self.cons(element, rest))
    }

    /// A simple vector whose elements start with `contents` and are otherwise zero.
    pub fn vector(&mut self, code: u8, length: usize, contents: &[u8]) -> Word {
        let bits = Kind::with_code(code).map_or(0, |kind| kind.element_bits);
        let start = slot::simple_vector::TAIL * WORD_BYTES;
        let address = self.allocate(start + (length as u64 * bits).div_ceil(8));
        let vector = pointer(code, address);
        self.set(vector, 0, Word(Header::new(code, 0, 0).0));
        let length = Word::fixnum(length as i64);
        self.set(vector, slot::simple_vector::LENGTH, length);
        self.write(address + start, contents);
        vector
    }

    pub fn character_string(&mut self, text: &str) -> Word {
        let codes = text.chars().flat_map(|each| u32::from(each).to_le_bytes());
        let bytes: Vec<u8> = codes.collect();
        self.vector(code::CHARACTER_STRING, text.chars().count(), &bytes)
    }

    /// A base string, if that can hold `text`.
    pub fn narrow_string(&mut self, text: &str) -> Word {
        if text.is_ascii() {
            self.vector(code::BASE_STRING, text.len(), text.as_bytes())
        } else {
            self.character_string(text)
        }
    }

    /// The fixnum or bignum whose two's complement is `octets`, least significant first.
    pub fn integer(&mut self, octets: &[u8]) -> Word {
        let negative = octets.last().is_some_and(|&top| top >= 0x80);
        let mut octets = octets.to_vec();
        let whole_words = octets.len().max(1).next_multiple_of(8);
        octets.resize(whole_words, if negative { 0xff } else { 0 });
        let (words, _) = octets.as_chunks();
        let mut digits: Vec<i64> = words.iter().copied().map(i64::from_le_bytes).collect();
        while matches!(digits[..], [.., next, top] if top == next >> 63) {
            digits.pop();
        }
        if let [value] = digits[..]
            && Word::fixnum(value).as_fixnum() == Some(value)
        {
            return Word::fixnum(value);
        }
        let bignum = self.object(code::BIGNUM, digits.len() as u64);
        self.write(bignum.slot(slot::bignum::TAIL), &octets[..8 * digits.len()]);
        bignum
    }

    /// A code object whose boxed words are zero.
    pub fn code(&mut self, constants: usize, instructions: &[u8]) -> Word {
        let object = pointer(code::CODE, self.next_code);
        self.next_code += code_bytes(constants, instructions);
        let boxed = boxed_words(constants);
        let words = boxed + (instructions.len() as u64).div_ceil(WORD_BYTES);
        let header = Header::new(code::CODE, words, boxed as u32);
        self.set(object, 0, Word(header.0));
        self.write(object.slot(boxed), instructions);
        object
    }

    /// A function that captures nothing.
    pub fn function(&mut self, entry: u64) -> Word {
        self.object_with(code::FUNCTION, &[(slot::function::ENTRY, Word(entry))])
    }
}
