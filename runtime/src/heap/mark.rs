//! The full collection, which marks and sweeps the old space and the code space.
//!
//! It directly follows a nursery collection, so the only young objects are pinned ones, and they
//! are roots. The image is a root wherever its cards have ever been marked. What does not fit the
//! mark stack or the list of weak objects waits in a bitmap.

use super::space::{LINE_BYTES, LineBitmap};
use super::tables::{Cards, ObjectBitmap, Overflow};
use super::trace::{MOST_PENDING, Pending, Target, Tracer, words};
use super::weak::{self, WeakSlots};
use super::{Heap, Roots};
use crate::memory::{Live, Span, load, prefetch};
use corten_layout::{Header, Memory, OBJECT_ALIGNMENT, Word};

struct Marking {
    /// The code space and then the old space.
    collected: Target,
    code: Span,
    starts: ObjectBitmap,
    marks: ObjectBitmap,
    /// The lines that objects reach into. Those in which they start are added at the end.
    lines: LineBitmap,
    pending: Pending,
    unscanned: Overflow,
    unsettled: Overflow,
    live_bytes: u64,
}

/// Marks `value`, and says whether that is news. It does not touch the object.
#[inline(always)]
fn claim(collected: Target, marks: ObjectBitmap, value: Word) -> bool {
    let is_new = collected.holds(value) && !marks.get(value.0);
    if is_new {
        marks.set(value.0);
    }
    is_new
}

impl Marking {
    #[inline(always)]
    fn mark(&mut self, value: Word) {
        if claim(self.collected, self.marks, value) {
            prefetch(value.0);
            if self.pending.objects.len() == MOST_PENDING {
                self.spill();
            }
            self.pending.objects.push(value);
        }
    }

    #[cold]
    fn spill(&mut self) {
        for object in self.pending.objects.drain(..) {
            self.unscanned.add(object.address());
        }
    }

    /// A car is done before its cdr, so that a long list takes no room on the stack.
    fn drain_objects(&mut self) {
        let (collected, marks) = (self.collected, self.marks);
        let mut live_bytes = 0;
        'pending: while let Some(mut object) = self.pending.objects.pop() {
            while object.is_list() {
                live_bytes += OBJECT_ALIGNMENT;
                let [car, cdr] = load(object.address());
                object = if claim(collected, marks, car) {
                    self.mark(cdr);
                    car
                } else if claim(collected, marks, cdr) {
                    cdr
                } else {
                    continue 'pending;
                };
            }
            let address = object.address();
            let header = Header(load(address));
            let bytes = Live.headed_bytes(address, header);
            let next_line = (address + 1).next_multiple_of(LINE_BYTES);
            self.lines.set_span(next_line..address + bytes);
            live_bytes += bytes;
            if header.shape().has_references {
                self.scan_whole(address, header);
            }
        }
        self.live_bytes += live_bytes;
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

    #[inline(always)]
    fn visit_all(&mut self, slots: Span) {
        self.visit_or_defer(slots);
    }

    fn drain(&mut self) {
        loop {
            self.drain_objects();
            if !self.visit_deferred(self.collected) {
                let Some(address) = self.unscanned.take() else {
                    return;
                };
                self.pending.objects.push(Live.object_at(address));
            }
        }
    }

    #[inline(always)]
    fn has_room_to_defer(&self) -> bool {
        self.pending.deferred.len() < MOST_PENDING
    }

    fn set_aside(&mut self, weak: WeakSlots) {
        let can_wait = !weak.has_ephemerons() && self.collected.holds(Live.object_at(weak.object));
        if can_wait && self.pending.weak.len() >= MOST_PENDING {
            self.unsettled.add(weak.object);
        } else {
            self.pending.weak.push(weak);
        }
    }

    fn visit_entry(&mut self, slot: u64) {
        self.mark_around(&self.code.clone(), load(slot));
    }

    fn is_live(&self, value: Word) -> bool {
        !self.collected.holds(value) || self.marks.get(value.0)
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
            collected: Target::new(&(code.start..old.end)),
            code: code.clone(),
            starts: self.index.starts,
            marks: self.marks,
            lines: self.lines,
            pending: Pending::default(),
            unscanned: Overflow::new(self.overflows[0]),
            unsettled: Overflow::new(self.overflows[1]),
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
        while let Some(address) = tracer.unsettled.take() {
            tracer.scan_whole(address, Header(load(address)));
            self.broke_weak_pointer |= weak::settle(&mut tracer);
        }

        for (space, used) in [(&mut self.code, code), (&mut self.old, old)] {
            self.lines.include(self.marks, &used);
            space.sweep(self.lines);
            self.index.starts.copy_words_from(self.marks, &used);
            self.marks.clear_words(&used);
            self.lines.clear_words(&used);
        }
        self.live = tracer.live_bytes;
        self.growth = 0;
        crate::announce::forget_freed_code(&self.index);
    }
}
