//! The heap and the threads that share it, and how those stop for a collection.
//!
//! One lock guards both. A thread that is outside Lisp has all its roots on its stack, so the
//! collector just changes its state to keep it from coming back. A running thread is made to poll,
//! and stops itself. `src-lisp/layout/protocol.lisp` lists the states.

use crate::foreign::keeping_errno;
use crate::heap::{Heap, Mutator, REGION_BYTES, Roots};
use crate::memory::{self, KB, Live, Span, length};
use crate::process::Process;
use crate::signals;
use crate::system_call::{sleep_while, wake};
use crate::thread::Thread;
use corten_layout::{
    ARGUMENT_BUFFER_OFFSET, EVENT_FINALIZE, Memory, THREAD_FOREIGN, THREAD_HELD, THREAD_RUNNING,
    THREAD_VALUES_OFFSET, THREAD_WAITING, WORD_BYTES, Word, marker, slot, statics, thread,
};
use std::cell::Cell;
use std::io;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

/// After a collection a thread's regions start this small, so that many can share the nursery.
const FIRST_REGION_BYTES: u64 = 2 * KB;
/// Most collections end sooner than a thread could fall asleep and wake again.
const SPIN_TIME: Duration = Duration::from_micros(60);
/// A thread that leaves Lisp for a foreign call tells nobody, so the collector looks this often.
const LOOK_PERIOD: Duration = Duration::from_micros(100);

static IS_STOPPING: AtomicBool = AtomicBool::new(false);
/// Changes when a thread stops, and is what the collector sleeps on.
static ARRIVALS: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static HOLDS_LOCK: Cell<bool> = const { Cell::new(false) };
}

pub struct World {
    heap: Heap,
    threads: Vec<Thread>,
    stack_bytes: u64,
    linkage_table: u64,
    /// What the threads' counts of collections start from.
    epoch: u64,
}

fn next_offset_slot() -> u64 {
    Word(statics::NEXT_THREAD_OFFSET).slot(slot::symbol::VALUE)
}

/// Where the part of a thread's block that holds bindings ends, for now.
fn next_offset() -> u64 {
    let offset = memory::load::<Word>(next_offset_slot()).as_fixnum();
    offset.map_or(THREAD_VALUES_OFFSET, |offset| offset as u64)
}

impl World {
    pub fn new(heap: Heap, stack_bytes: u64, linkage_table: u64, epoch: u64) -> World {
        World {
            heap,
            threads: Vec::new(),
            stack_bytes,
            linkage_table,
            epoch,
        }
    }

    /// A thread that has yet to enter Lisp.
    pub fn add_thread(&mut self, object: Word) -> io::Result<Thread> {
        let new = Thread::map(self.stack_bytes)?;
        for (offset, value) in [
            (thread::CARD_TABLE, self.heap.cards.origin),
            (thread::LINKAGE_TABLE, self.linkage_table),
            (thread::YOUNG_START, self.heap.young().start),
            (thread::YOUNG_END, self.heap.young().end),
            (thread::COLLECTIONS, self.epoch + self.heap.collections()),
            (thread::OLD_COLLECTIONS, self.epoch),
            (thread::REGION_BYTES, FIRST_REGION_BYTES),
            (thread::OBJECT, object.0),
        ] {
            new.set(offset, value);
        }
        let values = new.values(next_offset());
        memory::slice(values.start, length(&values) / WORD_BYTES).fill(marker::NO_THREAD_VALUE);
        self.threads.push(new);
        Ok(new)
    }

    /// Forgets a thread that is outside Lisp for good, and frees its stacks.
    pub fn remove_thread(&mut self, old: Thread) {
        self.heap.retire_region(&mut Caller::new(old, &[]));
        self.threads.retain(|&other| other != old);
        old.unmap(self.stack_bytes);
    }
}

/// Runs `action` with the lock. The caller must not be running Lisp, or it would hold up whichever
/// collection has the lock now.
pub fn with_world<T>(action: impl FnOnce(&mut World) -> T) -> T {
    if IS_STOPPING.load(SeqCst) {
        announce_arrival();
        spin_until(|| !IS_STOPPING.load(SeqCst));
    }
    keeping_errno(|| {
        let lock = Process::get().world.lock();
        let mut world = lock.expect("a panic ends the process");
        HOLDS_LOCK.set(true);
        let result = action(&mut world);
        HOLDS_LOCK.set(false);
        result
    })
}

/// Whether this thread may be in the middle of changing the heap.
pub fn holds_lock() -> bool {
    HOLDS_LOCK.get()
}

/// Runs `action` for a Lisp thread, and then tells all threads of any collection that it caused.
/// The thread counts as running from here on, so that what it is given cannot move or be freed.
pub fn with_heap<T>(action: impl FnOnce(&mut Heap, &mut Caller) -> T) -> T {
    let this = Thread::caller();
    let (result, stale) = with_world(|world| {
        this.set(thread::STATE, THREAD_RUNNING);
        let mut caller = Caller::new(this, &world.threads);
        let result = action(&mut world.heap, &mut caller);
        if caller.has_stopped {
            if std::mem::take(&mut world.heap.broke_weak_pointer) {
                signals::post(this, EVENT_FINALIZE);
            }
            caller.resume(world.epoch + world.heap.collections());
        }
        (result, caller.stale)
    });
    memory::fill(stale, 0);
    result
}

/// The thread that has the lock, among the others.
pub struct Caller<'a> {
    this: Thread,
    all: &'a [Thread],
    has_stopped: bool,
    /// A new region, which is zeroed once the lock is free again.
    stale: Span,
}

impl<'a> Caller<'a> {
    fn new(this: Thread, all: &'a [Thread]) -> Self {
        Caller {
            this,
            all,
            has_stopped: false,
            stale: 0..0,
        }
    }

    fn others(&self) -> impl Iterator<Item = Thread> {
        self.all.iter().copied().filter(|&other| other != self.this)
    }

    fn stop_others(&self) {
        IS_STOPPING.store(true, SeqCst);
        let is_running = |other: &Thread| {
            let change = other.change_state(THREAD_FOREIGN, THREAD_HELD);
            change == THREAD_RUNNING
        };
        let mut running: Vec<_> = self.others().filter(is_running).collect();
        for other in &running {
            other.slot(thread::POLL_LIMIT).store(u64::MAX, SeqCst);
        }
        let mut have_stopped = || {
            running.retain(is_running);
            running.is_empty()
        };
        spin_until(&mut have_stopped);
        loop {
            let arrivals = ARRIVALS.load(SeqCst);
            if have_stopped() {
                return;
            }
            sleep_while(&ARRIVALS, arrivals, Some(LOOK_PERIOD));
        }
    }

    /// A thread that was waiting counts as running at once, so it gets on before the next stop.
    fn resume(&self, collections: u64) {
        for each in self.all {
            each.set(thread::COLLECTIONS, collections);
        }
        IS_STOPPING.store(false, SeqCst);
        for other in self.others() {
            if other.change_state(THREAD_HELD, THREAD_FOREIGN) == THREAD_WAITING {
                other.set(thread::STATE, THREAD_RUNNING);
                wake(other.slot(thread::STATE));
            }
        }
    }
}

impl Mutator for Caller<'_> {
    fn stop(&mut self) -> Vec<Span> {
        if !std::mem::replace(&mut self.has_stopped, true) {
            self.stop_others();
        }
        let take_region = |other: Thread| {
            let unused = other.region();
            other.set_region(0..0);
            other.set(thread::REGION_BYTES, FIRST_REGION_BYTES);
            unused
        };
        self.others().map(take_region).collect()
    }

    fn roots(&self) -> Roots {
        let mut roots = Roots::default();
        for each in self.all {
            each.add_roots(&mut roots, next_offset());
        }
        roots
    }

    fn region(&self) -> Span {
        self.this.region()
    }

    fn set_region(&mut self, region: Span) {
        self.this.set_region(region);
    }

    fn unused_bytes(&self) -> u64 {
        self.all.iter().map(|each| length(&each.region())).sum()
    }

    fn appetite(&mut self) -> u64 {
        let bytes = self.this.get(thread::REGION_BYTES);
        // Larger regions suit the cache less, but threads then meet less often at the lock.
        let most = REGION_BYTES * if self.all.len() > 1 { 4 } else { 1 };
        self.this.set(thread::REGION_BYTES, (4 * bytes).min(most));
        bytes
    }

    fn clear(&mut self, region: Span) {
        self.stale = region;
    }
}

fn announce_arrival() {
    ARRIVALS.fetch_add(1, SeqCst);
    wake(&ARRIVALS);
}

fn spin_until(mut is_done: impl FnMut() -> bool) {
    if is_done() {
        return;
    }
    let start = Instant::now();
    while !is_done() && start.elapsed() < SPIN_TIME {
        std::hint::spin_loop();
    }
}

/// Makes `this` count as running, once no collection holds it. It keeps `errno`, and a signal
/// handler may call it.
pub fn enter_lisp(this: Thread) {
    loop {
        match this.change_state(THREAD_FOREIGN, THREAD_RUNNING) {
            THREAD_HELD => _ = this.change_state(THREAD_HELD, THREAD_WAITING),
            THREAD_WAITING => {
                spin_until(|| this.get(thread::STATE) != THREAD_WAITING);
                sleep_while(this.slot(thread::STATE), THREAD_WAITING, None);
            }
            _ => return,
        }
    }
}

/// Stops the running thread `this` for the collection that is waiting for it, if there is one.
pub fn safepoint(this: Thread) {
    if IS_STOPPING.load(SeqCst) {
        this.set(thread::STATE, THREAD_WAITING);
        announce_arrival();
        enter_lisp(this);
    }
}

pub extern "C" fn await_collection() {
    enter_lisp(Thread::caller());
}

/// Lisp keeps `symbol` pinned. A block's bindings are touched only as far as they are in use.
pub extern "C" fn assign_thread_offset(symbol: Word) -> u64 {
    with_world(|world| {
        let (known, offset) = (
            Live.get(symbol, slot::symbol::THREAD_OFFSET).0,
            next_offset(),
        );
        if known != 0 || offset >= ARGUMENT_BUFFER_OFFSET {
            return known;
        }
        for each in &world.threads {
            each.set(offset, marker::NO_THREAD_VALUE);
        }
        memory::store(
            next_offset_slot(),
            Word::fixnum((offset + WORD_BYTES) as i64),
        );
        std::sync::atomic::fence(SeqCst);
        memory::store(symbol.slot(slot::symbol::THREAD_OFFSET), offset);
        offset
    })
}
