//! The tables that stand beside the heap: bitmaps, cards, and the index that finds an object from
//! an address inside it. Each is a view of memory that the heap owns.

use crate::memory::{self, Live, Span, load, store};
use corten_layout::{CARD_BYTES, CARD_SHIFT, Memory, OBJECT_ALIGNMENT, Word, code};

/// One bit for each `UNIT` bytes of address space.
#[derive(Clone, Copy)]
pub struct Bitmap<const UNIT: u64> {
    /// Where the bit for address 0 would be.
    origin: u64,
}

pub type ObjectBitmap = Bitmap<OBJECT_ALIGNMENT>;

impl<const UNIT: u64> Bitmap<UNIT> {
    /// The address space that one word of the bitmap covers.
    const STRIDE: u64 = UNIT * 64;

    pub fn bytes_for(covered: &Span) -> u64 {
        memory::length(covered) / UNIT / 8 + memory::PAGE_BYTES
    }

    pub fn new(storage: u64, covered: &Span) -> Self {
        Bitmap {
            origin: storage.wrapping_sub(covered.start / Self::STRIDE * 8),
        }
    }

    #[inline(always)]
    fn word(self, address: u64) -> u64 {
        self.origin.wrapping_add(address / Self::STRIDE * 8)
    }

    #[inline(always)]
    fn bit(address: u64) -> u64 {
        1 << (address / UNIT % 64)
    }

    #[inline(always)]
    pub fn get(self, address: u64) -> bool {
        load::<u64>(self.word(address)) & Self::bit(address) != 0
    }

    #[inline(always)]
    pub fn set(self, address: u64) {
        store(
            self.word(address),
            load::<u64>(self.word(address)) | Self::bit(address),
        );
    }

    pub fn clear(self, address: u64) {
        store(
            self.word(address),
            load::<u64>(self.word(address)) & !Self::bit(address),
        );
    }

    #[inline]
    pub fn set_span(self, span: Span) {
        let mut address = span.start / UNIT * UNIT;
        while address < span.end {
            self.set(address);
            address += UNIT;
        }
    }

    /// The whole words that hold the bits of `span`.
    fn words(self, span: &Span) -> Span {
        self.word(span.start)..self.word(span.end + Self::STRIDE - 1)
    }

    pub fn clear_words(self, span: &Span) {
        memory::fill(self.words(span), 0);
    }

    pub fn copy_words_from(self, other: Self, span: &Span) {
        let from = other.words(span);
        memory::copy(self.word(span.start), from.start, memory::length(&from));
    }

    /// The first address in `span` whose bit is `value`, or else the end of `span`.
    #[inline]
    pub fn next(self, span: Span, value: bool) -> u64 {
        let flip = if value { 0 } else { u64::MAX };
        let mut address = span.start;
        while address < span.end {
            let bits = (load::<u64>(self.word(address)) ^ flip) >> (address / UNIT % 64);
            if bits != 0 {
                return span
                    .end
                    .min(address + u64::from(bits.trailing_zeros()) * UNIT);
            }
            address = (address / Self::STRIDE + 1) * Self::STRIDE;
        }
        span.end
    }

    /// The last address from `floor` to `address`, inclusive, whose bit is set.
    #[inline]
    pub fn previous(self, floor: u64, address: u64) -> Option<u64> {
        let mut base = address / Self::STRIDE * Self::STRIDE;
        let mut bits = load::<u64>(self.word(base)) & u64::MAX >> (63 - address / UNIT % 64);
        while bits == 0 {
            if base <= floor {
                return None;
            }
            base -= Self::STRIDE;
            bits = load(self.word(base));
        }
        Some(base + u64::from(bits.ilog2()) * UNIT).filter(|&found| found >= floor)
    }

    /// The object, among those whose starts are set from `floor` on, that holds `address`.
    #[inline]
    pub fn object_containing(self, floor: u64, address: u64) -> Option<u64> {
        self.previous(floor, address)
            .filter(|&start| address < start + Live.object_bytes(start))
    }
}

impl<const UNIT: u64> Bitmap<UNIT> {
    /// Sets the bit of each unit of `span` in which an object of `objects` starts. A unit must be
    /// sixteen bits of those, and `span` must start at a whole word of this bitmap.
    pub fn include(self, objects: ObjectBitmap, span: &Span) {
        const { assert!(UNIT == OBJECT_ALIGNMENT * u16::BITS as u64) };
        for address in span.clone().step_by(Self::STRIDE as usize) {
            let units = load::<[u16; 64]>(objects.word(address));
            let bits = (units.iter().rev()).fold(0, |bits, &unit| bits << 1 | u64::from(unit != 0));
            store(self.word(address), load::<u64>(self.word(address)) | bits);
        }
    }
}

/// A set of objects that never needs more memory, for those that overflow a list.
pub struct Overflow {
    bits: ObjectBitmap,
    /// No member lies outside this.
    extent: Span,
}

impl Overflow {
    /// `bits` must be clear, and will be again once all the members are taken.
    pub fn new(bits: ObjectBitmap) -> Overflow {
        Overflow { bits, extent: 0..0 }
    }

    pub fn add(&mut self, address: u64) {
        self.bits.set(address);
        let end = address + OBJECT_ALIGNMENT;
        self.extent = match self.extent.is_empty() {
            true => address..end,
            false => self.extent.start.min(address)..self.extent.end.max(end),
        };
    }

    pub fn take(&mut self) -> Option<u64> {
        self.extent.start = self.bits.next(self.extent.clone(), true);
        (!self.extent.is_empty()).then(|| {
            self.bits.clear(self.extent.start);
            self.extent.start
        })
    }
}

/// The write barrier's table.
#[derive(Clone, Copy)]
pub struct Cards {
    /// Where the card for address 0 would be.
    pub origin: u64,
}

impl Cards {
    pub const CLEAN: u8 = 0;
    /// May point into the nursery.
    pub const DIRTY: u8 = 1;
    /// Belongs to the image, and may point into the old generation.
    pub const REMEMBERED: u8 = 2;

    #[inline(always)]
    fn card(self, address: u64) -> u64 {
        self.origin.wrapping_add(address >> CARD_SHIFT)
    }

    fn cards(self, span: &Span) -> Span {
        self.card(span.start)..self.card(span.end + CARD_BYTES - 1)
    }

    pub fn get(self, address: u64) -> u8 {
        load(self.card(address))
    }

    #[inline(always)]
    pub fn mark(self, address: u64) {
        store(self.card(address), Self::DIRTY);
    }

    pub fn fill(self, span: &Span, state: u8) {
        memory::fill(self.cards(span), state);
    }

    /// The part of `span` under its first run of cards in `state`.
    pub fn next_run(self, span: &Span, state: u8) -> Option<Span> {
        if span.is_empty() {
            return None;
        }
        let cards = self.cards(span);
        let first = memory::find(cards.clone(), state)?;
        let last = (first..cards.end)
            .find(|&card| load::<u8>(card) != state)
            .unwrap_or(cards.end);
        let address = |card: u64| card.wrapping_sub(self.origin) << CARD_SHIFT;
        Some(address(first)..address(last).min(span.end))
    }
}

/// Finds objects outside the nursery. It takes no lock, so a signal handler can use it.
#[derive(Clone)]
pub struct Index {
    /// The objects of the image. Its card index follows them.
    pub image: Span,
    pub code: Span,
    /// The starts of the objects in the code space and the old space.
    pub starts: ObjectBitmap,
}

impl Index {
    /// The object of the image that holds `address`.
    pub fn image_object(&self, address: u64) -> u64 {
        let card = (address - self.image.start) / CARD_BYTES;
        let offset = load::<u32>(self.image.end + card * size_of::<u32>() as u64);
        let mut object = self.image.start + u64::from(offset) * OBJECT_ALIGNMENT;
        loop {
            let next = object + Live.object_bytes(object);
            if address < next {
                return object;
            }
            object = next;
        }
    }

    pub fn code_containing(&self, address: u64) -> Option<Word> {
        let start = if self.image.contains(&address) {
            self.image_object(address)
        } else if self.code.contains(&address) {
            self.starts.object_containing(self.code.start, address)?
        } else {
            return None;
        };
        Some(Live.object_at(start)).filter(|&object| Live.has_code(object, code::CODE))
    }
}
