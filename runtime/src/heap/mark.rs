//! The full collection, which marks and sweeps the old space and the code space.
//!
//! It directly follows a nursery collection, so the only young objects are pinned ones, and they
//! are roots. The image is a root wherever its cards have ever been marked.

use super::space::LineBitmap;
use super::tables::{Cards, ObjectBitmap};
use super::trace::{Pending, Tracer, words};
use super::{Heap, Roots, weak};
use crate::memory::{Live, Span, length, load};
use corten_layout::{Header, Memory, OBJECT_ALIGNMENT, Word};

struct Marking {
    /// The code space and then the old space.
    collected_start: u64,
    collected_bytes: u64,
    code: Span,
    starts: ObjectBitmap,
    marks: ObjectBitmap,
    lines: LineBitmap,
    pending: Pending,
    live_bytes: u64,
}

impl Marking {
    #[inline(always)]
    fn is_unmarked(&self, value: Word) -> bool {
        value.0.wrapping_sub(self.collected_start) < self.collected_bytes
            && value.is_pointer()
            && !self.marks.get(value.0)
    }

    #[inline(always)]
    fn mark(&mut self, value: Word) {
        if !self.is_unmarked(value) {
            return;
        }
        let address = value.address();
        self.marks.set(address);
        if value.is_list() {
            self.lines.set(address);
            self.live_bytes += OBJECT_ALIGNMENT;
        } else {
            let header = Header(load(address));
            let bytes = Live.headed_bytes(address, header);
            self.lines.set_span(address..address + bytes);
            self.live_bytes += bytes;
            if !header.shape().has_references {
                return;
            }
        }
        self.pending.objects.push(value);
    }

    /// Marks the object of `space`, if there is one, that holds `address`.
    fn mark_around(&mut self, space: &Span, address: u64) {
        if space.contains(&address)
            && let Some(start) = self.starts.object_containing(space.start, address)
        {
            self.mark(Live.object_at(start));
        }
    }
}

impl Tracer for Marking {
    #[inline(always)]
    fn visit(&mut self, slot: u64) {
        self.mark(load(slot));
    }

    fn visit_entry(&mut self, slot: u64) {
        self.mark_around(&self.code.clone(), load(slot));
    }

    fn is_live(&self, value: Word) -> bool {
        !self.is_unmarked(value)
    }

    #[inline(always)]
    fn pending(&mut self) -> &mut Pending {
        &mut self.pending
    }
}

impl Heap {
    pub(super) fn mark_and_sweep(&mut self, roots: &Roots) {
        let (code, old) = (self.code.used(), self.old.used());
        let mut tracer = Marking {
            collected_start: code.start,
            collected_bytes: length(&(code.start..old.end)),
            code: code.clone(),
            starts: self.index.starts,
            marks: self.marks,
            lines: self.lines,
            pending: Pending::default(),
            live_bytes: 0,
        };
        for word in roots.ambiguous_words() {
            tracer.mark_around(&old, word);
            tracer.mark_around(&code, word);
            // A call that never returns can be the last instruction of its code.
            tracer.mark_around(&code, word.wrapping_sub(1));
        }
        for slot in roots.exact.iter().cloned().flat_map(words) {
            tracer.visit(slot);
        }
        for object in &self.nursery.pinned {
            tracer.scan(object.start, object);
        }
        for state in [Cards::DIRTY, Cards::REMEMBERED] {
            let mut rest = self.index.image.clone();
            while let Some(run) = self.cards.next_run(&rest, state) {
                tracer.scan_image(&self.index, &run);
                rest.start = run.end;
            }
        }
        self.broke_weak_pointer |= weak::settle(&mut tracer);

        for (space, used) in [(&mut self.code, code), (&mut self.old, old)] {
            space.sweep(self.lines);
            self.index.starts.copy_words_from(self.marks, &used);
            self.marks.clear_words(&used);
            self.lines.clear_words(&used);
        }
        self.live = tracer.live_bytes;
        self.growth = 0;
    }
}
