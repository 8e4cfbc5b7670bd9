//! The state that all threads share, and how a process gets from its image to running Lisp.

use crate::heap::tables::Index;
use crate::heap::{self, Heap};
use crate::memory::{GB, Live, MB};
use crate::options::{self, Options};
use crate::thread::Thread;
use crate::world::World;
use crate::{announce, image, linkage, signals};
use corten_image::Settings;
use corten_layout::{IMAGE_BASE, Memory, Word, code, slot, statics};
use std::convert::Infallible;
use std::ffi::CStr;
use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, OnceLock};

const DEFAULT_STACK_BYTES: u64 = 16 * MB;
const SMALLEST_HEAP: u64 = 16 * MB;
/// Under a limit on address space, this much is left for libraries and the runtime's tables.
const OTHER_ADDRESS_SPACE: u64 = 128 * MB;
/// The counts of collections start from the image's generation, shifted by this. So no count that
/// was stored in the heap before it was saved can be taken for a current one.
const GENERATION_SHIFT: u32 = 40;

pub struct Process {
    pub world: Mutex<World>,
    pub main_thread: Thread,
    pub index: Index,
    /// The command line without the runtime's options.
    pub arguments: Vec<&'static CStr>,
    /// The image's settings, with the sizes that were asked for. A size is 0 if it is the default.
    pub settings: Settings,
    pub faults_are_fatal: bool,
}

static PROCESS: OnceLock<Process> = OnceLock::new();

impl Process {
    pub fn get() -> &'static Process {
        PROCESS
            .get()
            .expect("the process is set up before Lisp runs")
    }
}

/// Does what the command line asks. It returns only with a failure, or if no Lisp was to run.
pub fn start(
    command_line: Vec<&'static CStr>,
    embedded: Option<corten_image::Trailer>,
) -> Result<(), String> {
    let options = match embedded {
        Some(trailer) if trailer.settings.keeps_options => {
            Options::saved(command_line, trailer.settings)
        }
        _ => Options::parse(command_line)?,
    };
    if let Some(path) = &options.constants_file {
        return crate::constants::write(path)
            .map_err(|error| format!("cannot write {}: {error}", path.display()));
    }
    if let Some(path) = &options.checked_image {
        corten_image::read_heap(path)
            .map_err(|error| format!("{} is not a sound image: {error}", path.display()))?;
        _ = writeln!(std::io::stdout(), "{} is whole.", path.display());
        return Ok(());
    }
    let trailer = match &options.core {
        Some(path) => image::open(path, &options.without_core)
            .map_err(|error| format!("cannot start from {}: {error}", path.display()))?,
        None => embedded.ok_or("this runtime holds no image; name one with --core FILE")?,
    };
    match run(options, trailer)? {}
}

fn run(options: Options, trailer: corten_image::Trailer) -> Result<Infallible, String> {
    let function = Live.get(Word(statics::START_LISP), slot::symbol::FUNCTION);
    if !Live.has_code(function, code::FUNCTION) {
        return Err("the image does not define START-LISP".into());
    }
    let stack_bytes = options.stack_bytes.unwrap_or(DEFAULT_STACK_BYTES);
    let heap = reserve_heap(trailer.heap_bytes, options.heap_limit, stack_bytes)?;
    let index = heap.index.clone();
    let epoch = trailer.settings.generation << GENERATION_SHIFT;
    let mut world = World::new(heap, stack_bytes, linkage::table(), epoch);
    let thread = world.add_thread(Word::NIL).map_err(|error| {
        format!(
            "cannot reserve a stack of {} MB: {error}; lower --control-stack-size",
            stack_bytes / MB
        )
    })?;
    let process = Process {
        index,
        world: Mutex::new(world),
        main_thread: thread,
        arguments: options.arguments,
        settings: Settings {
            heap_limit: options.heap_limit.unwrap_or(0),
            stack_bytes: options.stack_bytes.unwrap_or(0),
            ..trailer.settings
        },
        faults_are_fatal: options::environment_number("CORTEN_FATAL_FAULTS")? != 0,
    };
    PROCESS.get_or_init(|| process);
    signals::install();
    if options::environment_number("CORTEN_GDB")? != 0 {
        announce::corten_show_code();
    }
    if options::environment_number("CORTEN_PERF_MAP")? != 0 {
        announce::start_perf_map().map_err(|error| format!("cannot write perf's map: {error}"))?;
    }
    thread.run(statics::START_LISP, [0, 0]);
    std::process::exit(0)
}

/// Without a size from the user, this settles for less if the system refuses the default.
fn reserve_heap(image_bytes: u64, asked: Option<u64>, stack_bytes: u64) -> Result<Heap, String> {
    let mut settings = heap::Settings {
        limit: asked
            .unwrap_or_else(|| default_heap_limit(image_bytes + 2 * stack_bytes))
            .max(SMALLEST_HEAP),
        stress: options::environment_number("CORTEN_GC_STRESS")?,
        verify: options::environment_number("CORTEN_GC_VERIFY")? != 0,
    };
    loop {
        match Heap::new(IMAGE_BASE..IMAGE_BASE + image_bytes, settings) {
            Ok(heap) => return Ok(heap),
            Err(_) if asked.is_none() && settings.limit / 2 >= SMALLEST_HEAP => settings.limit /= 2,
            Err(error) => {
                let megabytes = settings.limit / MB;
                return Err(format!(
                    "cannot reserve a heap of {megabytes} MB: {error}; \
                     lower --dynamic-space-size or raise ulimit -v"
                ));
            }
        }
    }
}

/// Three quarters of the machine's or the control group's memory, if that fits the address space.
fn default_heap_limit(other_bytes: u64) -> u64 {
    // SAFETY: these calls only fill in plain structures, or set a number.
    let (machine, address_space) = unsafe {
        let mut system: libc::sysinfo = std::mem::zeroed();
        let mut limit = libc::rlimit {
            rlim_cur: libc::RLIM_INFINITY,
            rlim_max: libc::RLIM_INFINITY,
        };
        libc::getrlimit(libc::RLIMIT_AS, &mut limit);
        if limit.rlim_cur != libc::RLIM_INFINITY {
            // Otherwise the C library reserves 64 MB for each thread.
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
        let is_known = libc::sysinfo(&mut system) == 0;
        (
            if is_known {
                system.totalram * u64::from(system.mem_unit)
            } else {
                GB
            },
            limit.rlim_cur,
        )
    };
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let memory = machine.min(control_group_memory(read).unwrap_or(u64::MAX));
    // The nursery and the code space come on top of the limit.
    let mappable = address_space.saturating_sub(OTHER_ADDRESS_SPACE + other_bytes);
    (memory / 4 * 3).min(mappable / 3 * 2) / MB * MB
}

/// The least memory limit of this process's control group and its ancestors, in either version of
/// the hierarchy.
fn control_group_memory(read: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let least_limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, name) = match controllers {
            "" => ("", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit = |group: &Path| {
            let group = group.to_str()?.trim_end_matches('/');
            let text = read(&format!("/sys/fs/cgroup{root}{group}/{name}"))?;
            text.trim().parse().ok()
        };
        Path::new(group).ancestors().filter_map(limit).min()
    };
    read("/proc/self/cgroup")?
        .lines()
        .filter_map(least_limit)
        .min()
}

#[test]
fn the_least_limit_of_any_enclosing_control_group_counts() {
    let limit = |groups: &str| {
        control_group_memory(|path| {
            let text = match path {
                "/proc/self/cgroup" => groups,
                "/sys/fs/cgroup/a/b/memory.max" => "max\n",
                "/sys/fs/cgroup/a/memory.max" => "300\n",
                "/sys/fs/cgroup/memory.max" => "500\n",
                "/sys/fs/cgroup/memory/c/memory.limit_in_bytes" => "200\n",
                _ => return None,
            };
            Some(text.into())
        })
    };
    assert_eq!(limit("0::/a/b\n"), Some(300));
    assert_eq!(limit("0::/\n"), Some(500));
    assert_eq!(limit("3:cpu:/a\n2:blkio,memory:/c\n"), Some(200));
    assert_eq!(limit("3:cpu:/a\n"), None);
}
