//! The thread pool: sized like polars' own, and safe to use after `fork`.

use std::cell::Cell;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

struct Pool {
    process: u32,
    /// `None` if one thread is wanted, or no more can be had.
    threads: Option<ThreadPool>,
}

/// Not a lock, which a forked child could inherit while it is held.
static POOL: AtomicPtr<Pool> = AtomicPtr::new(std::ptr::null_mut());

thread_local! {
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`. If it is to be `alone`, any `map` in it stays on this thread.
pub fn alone_if<R>(alone: bool, work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ALONE.set(self.0);
        }
    }
    let _restore = Restore(IS_ALONE.replace(alone));
    work()
}

fn pool() -> Option<&'static ThreadPool> {
    if IS_ALONE.get() {
        return None;
    }
    let process = std::process::id();
    // SAFETY: `POOL` is null or holds a leaked box, which is never freed or changed.
    let current = unsafe { POOL.load(Ordering::Acquire).as_ref() };
    // A forked child has its parent's pool but none of its threads, and so starts its own.
    let pool = current
        .filter(|pool| pool.process == process)
        .unwrap_or_else(|| {
            let wanted = std::env::var("POLARS_MAX_THREADS")
                .ok()
                .and_then(|n| n.trim().parse().ok());
            let size = wanted
                .or_else(|| std::thread::available_parallelism().ok())
                .map_or(1, NonZero::get);
            let builder = ThreadPoolBuilder::new()
                .num_threads(size)
                .thread_name(|i| format!("outsurv-{i}"));
            let threads = (size > 1).then(|| builder.build().ok()).flatten();
            let pool = Box::leak(Box::new(Pool { process, threads }));
            POOL.store(pool, Ordering::Release);
            pool
        });
    pool.threads.as_ref()
}

/// The number of threads that `map` uses.
pub fn count() -> usize {
    pool().map_or(1, ThreadPool::current_num_threads)
}

/// `work` on each task, on all threads, with the results in the tasks' order.
pub fn map<T: Send, R: Send>(tasks: Vec<T>, work: impl Fn(T) -> R + Send + Sync) -> Vec<R> {
    match (tasks.len() > 1).then(pool).flatten() {
        Some(pool) => pool.install(|| tasks.into_par_iter().with_max_len(1).map(work).collect()),
        None => tasks.into_iter().map(work).collect(),
    }
}

/// `work` on each task, on all threads if the tasks are long enough to be worth it.
pub fn map_if<T: Send, R: Send>(
    are_long: bool,
    tasks: Vec<T>,
    work: impl Fn(T) -> R + Send + Sync,
) -> Vec<R> {
    if are_long {
        map(tasks, work)
    } else {
        tasks.into_iter().map(work).collect()
    }
}

/// Tells running work to stop. What it then returns is incomplete, and to be thrown away.
#[derive(Debug, Default)]
pub struct Cancel(AtomicBool);

impl Cancel {
    #[inline]
    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Runs `work` on another thread, while this one calls `check` now and then. An error cancels.
    pub fn watch<R: Send, E>(
        &self,
        work: impl Fn() -> R + Sync,
        check: impl Fn() -> Result<(), E>,
    ) -> Result<R, E> {
        let (work, (done, waiting)) = (&work, mpsc::channel::<()>());
        std::thread::scope(|scope| {
            let spawned = std::thread::Builder::new().spawn_scoped(scope, move || {
                let _done = done;
                work()
            });
            let Ok(thread) = spawned else {
                return Ok(work());
            };
            while waiting.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout)
            {
                check().inspect_err(|_| self.0.store(true, Ordering::Relaxed))?;
            }
            Ok(thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }
}

/// Consecutive ranges of at most `size` that cover `range`.
pub fn split(range: std::ops::Range<usize>, size: usize) -> Vec<std::ops::Range<usize>> {
    let size = size.max(1);
    range
        .clone()
        .step_by(size)
        .map(|start| start..(start + size).min(range.end))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_that_is_alone_stays_on_its_thread_until_it_ends() {
        let threads_used = || map(vec![(); 8], |()| std::thread::current().id());
        let (own, before) = (std::thread::current().id(), count());
        assert_eq!(alone_if(true, threads_used), [own; 8]);
        assert_eq!(count(), before);
        assert_eq!(threads_used().contains(&own), before == 1);
    }
}
