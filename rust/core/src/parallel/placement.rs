//! Gets a new thread off the core of the thread that made it.
//!
//! In a virtual machine, Linux takes an idle core for a busy one. It then queues the new thread
//! behind its maker for some milliseconds, which is a good part of a whole call.

use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

#[derive(Clone, Copy)]
pub struct Core(usize);

impl Core {
    pub fn current() -> Self {
        Self(sched_getcpu())
    }

    /// Moves this thread to another core if it is on this one, and leaves it as free as it was.
    pub fn leave(self) {
        if self.0 == sched_getcpu()
            && self.0 < CpuSet::MAX_CPU
            && let Ok(allowed) = sched_getaffinity(None)
        {
            let mut others = allowed;
            others.unset(self.0);
            // With no other core this fails, and the thread stays.
            let _ =
                sched_setaffinity(None, &others).and_then(|()| sched_setaffinity(None, &allowed));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_may_still_use_every_core_that_it_could() {
        let check = || {
            let mut only = CpuSet::new();
            only.set(sched_getcpu());
            for allowed in [sched_getaffinity(None).unwrap(), only] {
                sched_setaffinity(None, &allowed).unwrap();
                Core::current().leave();
                assert_eq!(sched_getaffinity(None).unwrap(), allowed);
            }
        };
        std::thread::spawn(check).join().unwrap();
    }
}
