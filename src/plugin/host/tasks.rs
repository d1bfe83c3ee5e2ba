//! What the plugin asks the framework to do on another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use nice_plug::prelude::{AsyncExecutor, Plugin};

/// A host may be waiting for this thread within one of the tasks.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

pub enum Task {
    /// Tells the host that there is something to save.
    MarkDirty,
    /// Is set once all before it are done.
    Fence(Arc<AtomicBool>),
}

/// On Linux the tasks of all VST3 instances share a thread. That ends if it meets a task of a destroyed instance, and
/// destroying the last instance then aborts the host.
pub fn wait_for_tasks<P: Plugin<BackgroundTask = Task>>(executor: &AsyncExecutor<P>) {
    if std::thread::current().name() == Some("bg-worker") {
        return;
    }
    let is_done = Arc::<AtomicBool>::default();
    let began = Instant::now();
    executor.execute_background(Task::Fence(is_done.clone()));
    // Being woken would be too soon, since the thread holds the instance until the task returns.
    while !is_done.load(SeqCst) && began.elapsed() < LONGEST_WAIT {
        std::thread::sleep(Duration::from_millis(1));
    }
}
