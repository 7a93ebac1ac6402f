//! Threads that live for one call. With no pool, there is nothing for `fork` to break.

#[cfg(target_os = "linux")]
mod placement;

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::memory;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// What the calling program allows.
#[derive(Clone, Copy)]
pub struct Host<'a> {
    /// The most threads to use, or `None` for one per core.
    pub threads: Option<usize>,
    /// How many cores the program may use. It is asked only where there is work for several.
    pub cores: &'a dyn Fn() -> usize,
    /// Called now and then on the calling thread. An error stops the work.
    pub poll: &'a dyn Fn() -> Result<()>,
}

/// Lets a long loop notice that it should stop.
pub struct Watch<'a> {
    /// Shared by the threads of one call. A lone thread has none.
    stopped: Option<&'a AtomicBool>,
    poll: Option<&'a dyn Fn() -> Result<()>>,
    polled: Cell<Instant>,
}

impl<'a> Watch<'a> {
    fn new(stopped: Option<&'a AtomicBool>, poll: Option<&'a dyn Fn() -> Result<()>>) -> Self {
        Self { stopped, poll, polled: Cell::new(Instant::now()) }
    }

    pub fn check(&self) -> Result<()> {
        if let Some(poll) = self.poll.filter(|_| self.polled.get().elapsed() >= POLL_INTERVAL) {
            self.polled.set(Instant::now());
            let outcome = poll();
            if let (Err(_), Some(stopped)) = (&outcome, self.stopped) {
                stopped.store(true, Ordering::Relaxed);
            }
            outcome?;
        }
        let is_stopped = self.stopped.is_some_and(|stopped| stopped.load(Ordering::Relaxed));
        if is_stopped { Err(Error::Abandoned) } else { Ok(()) }
    }

    /// [`Self::check`] for a loop whose turns are too short to read the clock on each.
    pub fn check_row(&self, row: usize) -> Result<()> {
        if row.is_multiple_of(16) { self.check() } else { Ok(()) }
    }
}

impl<'a> Host<'a> {
    /// A host that never interrupts.
    pub fn with_threads(threads: usize) -> Self {
        Self { threads: Some(threads), cores: &|| 1, poll: &|| Ok(()) }
    }

    /// The same, with the calling thread alone if the work `is_serial`.
    pub fn serial_if(self, is_serial: bool) -> Self {
        if is_serial { Self { threads: Some(1), ..self } } else { self }
    }

    /// The same, with no more threads than a light pass over so many numbers is worth.
    pub fn for_numbers(self, count: usize) -> Self {
        Self { threads: Some(self.thread_count(count / NUMBERS_WORTH_A_THREAD)), ..self }
    }

    /// For a loop on the calling thread alone.
    pub fn watch(&self) -> Watch<'a> {
        Watch::new(None, Some(self.poll))
    }

    /// How many threads work on that many tasks.
    pub fn thread_count(&self, tasks: usize) -> usize {
        match tasks {
            0 | 1 => 1,
            _ => self.threads.unwrap_or_else(self.cores).clamp(1, tasks.min(MAX_THREADS)),
        }
    }

    /// Does every task, each thread with a state of its own, and gives the results in order.
    ///
    /// Each thread meets its tasks in order. Of several failures the earliest task's is reported,
    /// so errors do not depend on the number of threads either.
    pub fn run<Task: Send, State, Output: Send>(
        &self,
        tasks: Vec<Task>,
        new_state: impl Fn() -> Result<State> + Sync,
        work: impl Fn(&mut State, Task, &Watch) -> Result<Output> + Sync,
    ) -> Result<Vec<Output>> {
        let helpers = self.thread_count(tasks.len()) - 1;
        if helpers == 0 {
            let (mut state, watch) = (new_state()?, self.watch());
            return tasks.into_iter().map(|task| work(&mut state, task, &watch)).collect();
        }
        let results = Mutex::new(memory::collect(tasks.iter().map(|_| Err(Error::Abandoned)))?);
        let queue = Mutex::new(tasks.into_iter().enumerate());
        let stopped = AtomicBool::new(false);

        let serve = |watch: &Watch| {
            let mut state = None;
            while let Some((index, task)) = locked(&queue, Iterator::next) {
                let result = match &mut state {
                    Some(state) => work(state, task, watch),
                    None => new_state().and_then(|new| work(state.insert(new), task, watch)),
                };
                if result.is_err() {
                    locked(&queue, |later| later.for_each(drop));
                }
                locked(&results, |results| results[index] = result);
            }
        };
        thread::scope(|scope| {
            let (busy, idle) = mpsc::channel::<()>();
            #[cfg(target_os = "linux")]
            let own_core = placement::Core::current();
            for _ in 0..helpers {
                let (busy, serve, stopped) = (busy.clone(), &serve, &stopped);
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, move || {
                    #[cfg(target_os = "linux")]
                    own_core.leave();
                    serve(&Watch::new(Some(stopped), None));
                    drop(busy);
                });
            }
            drop(busy);
            // A helper that is queued on this core must run once to leave it.
            #[cfg(target_os = "linux")]
            thread::yield_now();
            let watch = Watch::new(Some(&stopped), Some(self.poll));
            serve(&watch);
            while idle.recv_timeout(POLL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                watch.check().or_else(ignore_abandoned)?;
            }
            Ok(())
        })?;

        let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
        if stopped.into_inner() {
            results.retain(|result| matches!(result, Err(Error::Host(_))));
            results.push(Err(Error::Abandoned));
        }
        results.into_iter().collect()
    }
}

const MAX_THREADS: usize = 256;
const NUMBERS_WORTH_A_THREAD: usize = 50_000;

fn ignore_abandoned(error: Error) -> Result<()> {
    if matches!(error, Error::Abandoned) { Ok(()) } else { Err(error) }
}

fn locked<T, R>(mutex: &Mutex<T>, action: impl FnOnce(&mut T) -> R) -> R {
    action(&mut mutex.lock().unwrap_or_else(PoisonError::into_inner))
}

/// The rows in one block of time. It depends on the panel's width alone, and so do the results.
pub fn block_rows(columns: usize) -> usize {
    (131_072 / columns).max(512)
}

/// Cuts `0..end` into blocks of at least `length` rows, each starting where `may_start` allows.
///
/// There is always a block, since a panel with no steps still has a row to visit.
pub fn blocks(end: usize, length: usize, may_start: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut blocks = Vec::new();
    let mut start = 0;
    while start < end || blocks.is_empty() {
        let stop = (start + length..end).find(|&row| may_start(row)).unwrap_or(end);
        blocks.push(start..stop);
        start = stop;
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Kind;

    #[test]
    fn the_earliest_failure_is_reported() {
        let work = |_: &mut (), task: usize, _: &Watch| {
            thread::sleep(Duration::from_millis(if task == 3 { 20 } else { 0 }));
            if task >= 3 { Err(Kind::Ruin.on(task)) } else { Ok(()) }
        };
        let result = Host::with_threads(4).run((0..9).collect(), || Ok(()), work);
        assert!(matches!(result, Err(Error::Fault(fault)) if fault.row == 3));
    }

    #[test]
    fn an_interrupt_stops_every_thread() {
        let host = Host { poll: &|| Err(Error::Host(Box::new(()))), ..Host::with_threads(3) };
        let endless = |_: &mut (), _: usize, watch: &Watch| -> Result<()> {
            loop {
                watch.check()?;
            }
        };
        assert!(matches!(host.run(vec![0, 1, 2], || Ok(()), endless), Err(Error::Host(_))));
    }

    #[test]
    fn an_interrupt_does_not_outlive_its_call() {
        let watch =
            Host { poll: &|| Err(Error::Host(Box::new(()))), ..Host::with_threads(1) }.watch();
        while watch.check().is_ok() {}
        assert!(Host::with_threads(1).watch().check().is_ok());
    }
}
