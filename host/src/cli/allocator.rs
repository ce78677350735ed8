//! The static binary's allocator. musl's own goes to the kernel far more often than glibc's, and
//! dlmalloc takes one lock for every block. So each thread keeps a few of the small blocks that it
//! has freed, as glibc's threads do.

#[cfg(target_env = "musl")]
use dlmalloc::GlobalDlmalloc as Heap;
#[cfg(not(target_env = "musl"))]
use std::alloc::System as Heap;
use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ptr;

#[cfg(target_env = "musl")]
#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Small blocks come in multiples of this, and are aligned to it.
const STEP: usize = 8;
const CLASSES: usize = 32;
const MOST_KEPT_OF_A_CLASS: usize = 64;

/// One size of small block.
#[derive(Clone, Copy, PartialEq)]
struct Class(usize);

impl Class {
    fn of(layout: Layout) -> Option<Self> {
        let number = layout.size().wrapping_sub(1) / STEP;
        (number < CLASSES && layout.align() <= STEP).then_some(Self(number))
    }

    fn layout(self) -> Layout {
        // SAFETY: the alignment is a power of two, and the size is at most 256.
        unsafe { Layout::from_size_align_unchecked((self.0 + 1) * STEP, STEP) }
    }
}

/// Free blocks of one class. Each starts with the address of the next.
struct FreeList {
    first: Cell<*mut u8>,
    length: Cell<usize>,
}

impl FreeList {
    const fn new() -> Self {
        Self {
            first: Cell::new(ptr::null_mut()),
            length: Cell::new(0),
        }
    }

    fn pop(&self) -> Option<*mut u8> {
        self.length.set(self.length.get().checked_sub(1)?);
        let block = self.first.get();
        // SAFETY: the list was not empty, so `push` wrote an address into this block.
        self.first.set(unsafe { block.cast::<*mut u8>().read() });
        Some(block)
    }

    /// False if the list is full.
    ///
    /// # Safety
    /// The block must be of the list's class, and no longer in use.
    unsafe fn push(&self, block: *mut u8) -> bool {
        if self.length.get() == MOST_KEPT_OF_A_CLASS {
            return false;
        }
        // SAFETY: a block of any class has the room and the alignment for an address.
        unsafe { block.cast::<*mut u8>().write(self.first.replace(block)) };
        self.length.set(self.length.get() + 1);
        true
    }
}

struct FreeLists([FreeList; CLASSES]);

impl Drop for FreeLists {
    fn drop(&mut self) {
        for (number, list) in self.0.iter().enumerate() {
            while let Some(block) = list.pop() {
                // SAFETY: the heap gave this block for its class's layout, and nothing uses it.
                unsafe { Heap.dealloc(block, Class(number).layout()) };
            }
        }
    }
}

thread_local! {
    static FREED: FreeLists = const { FreeLists([const { FreeList::new() }; CLASSES]) };
}

struct Allocator;

// SAFETY: every block comes from the heap. A small one is asked for and given back under its class's
// layout, which covers the caller's. In between it has one owner: the caller, or one thread's list.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let class = Class::of(layout);
        let kept = class.and_then(|class| FREED.try_with(|freed| freed.0[class.0].pop()).ok()?);
        // SAFETY: neither layout is empty.
        kept.unwrap_or_else(|| unsafe { Heap.alloc(class.map_or(layout, Class::layout)) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe { Heap.alloc_zeroed(Class::of(layout).map_or(layout, Class::layout)) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let class = Class::of(layout);
        // SAFETY: the caller gives up the block, which is of this class.
        let keep = |class: Class| FREED.try_with(|freed| unsafe { freed.0[class.0].push(block) });
        if !class.is_some_and(|class| keep(class) == Ok(true)) {
            // SAFETY: the heap gave the block for this layout.
            unsafe { Heap.dealloc(block, class.map_or(layout, Class::layout)) };
        }
    }

    unsafe fn realloc(&self, block: *mut u8, old: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the block and the new size. A new block is apart from the
        // old one, and both hold the bytes that are copied.
        unsafe {
            let new = Layout::from_size_align_unchecked(size, old.align());
            match (Class::of(old), Class::of(new)) {
                (None, None) => Heap.realloc(block, old, size),
                (before, after) if before == after => block,
                _ => {
                    let moved = self.alloc(new);
                    if !moved.is_null() {
                        ptr::copy_nonoverlapping(block, moved, size.min(old.size()));
                        self.dealloc(block, old);
                    }
                    moved
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A block that is filled with one byte for as long as it lives.
    struct Filled {
        address: usize,
        layout: Layout,
        byte: u8,
    }

    impl Filled {
        fn new(block: *mut u8, layout: Layout) -> Self {
            assert_eq!(block.addr() % layout.align(), 0);
            let byte = fastrand::u8(..);
            // SAFETY: the block was just given for this layout.
            unsafe { block.write_bytes(byte, layout.size()) };
            let address = block.expose_provenance();
            Self {
                address,
                layout,
                byte,
            }
        }

        fn checked(&self) -> *mut u8 {
            let block = ptr::with_exposed_provenance_mut(self.address);
            assert!(holds_only(block, self.layout.size(), self.byte));
            block
        }
    }

    fn holds_only(block: *mut u8, size: usize, byte: u8) -> bool {
        // SAFETY: each caller passes a live block with that many bytes set.
        let bytes = unsafe { std::slice::from_raw_parts(block, size) };
        bytes.iter().all(|found| *found == byte)
    }

    /// Takes, resizes and frees blocks at random, on both sides of the largest class.
    fn churn(live: &mut Vec<Filled>) {
        for _ in 0..20_000 {
            let size = fastrand::usize(1..400);
            let layout = Layout::from_size_align(size, 1 << fastrand::u8(..6)).unwrap();
            let action = fastrand::u8(..if live.is_empty() { 2 } else { 5 });
            let old = (action >= 2).then(|| live.swap_remove(fastrand::usize(..live.len())));
            // SAFETY: each block goes back once, under the layout that it last had.
            unsafe {
                match (action, old) {
                    (0, _) => live.push(Filled::new(Allocator.alloc(layout), layout)),
                    (_, None) => {
                        let block = Allocator.alloc_zeroed(layout);
                        assert!(holds_only(block, size, 0));
                        live.push(Filled::new(block, layout));
                    }
                    (2, Some(old)) => {
                        let block = Allocator.realloc(old.checked(), old.layout, size);
                        assert!(holds_only(block, size.min(old.layout.size()), old.byte));
                        let layout = Layout::from_size_align(size, old.layout.align()).unwrap();
                        live.push(Filled::new(block, layout));
                    }
                    (_, Some(old)) => Allocator.dealloc(old.checked(), old.layout),
                }
            }
        }
    }

    #[test]
    fn blocks_keep_their_content_as_they_pass_between_threads() {
        let mut live = Vec::new();
        for _ in 0..4 {
            std::thread::scope(|scope| scope.spawn(|| churn(&mut live)).join().unwrap());
        }
    }

    #[test]
    fn a_freed_block_serves_the_next_of_its_class() {
        let [smaller, larger] = [17, 24].map(|size| Layout::from_size_align(size, 1).unwrap());
        // SAFETY: each block goes back once, under its own layout.
        unsafe {
            let first = Allocator.alloc(smaller);
            Allocator.dealloc(first, smaller);
            assert_eq!(FREED.with(|freed| freed.0[2].first.get()), first);
            assert_eq!(Allocator.alloc(larger), first);
            Allocator.dealloc(first, larger);
        }
    }
}
