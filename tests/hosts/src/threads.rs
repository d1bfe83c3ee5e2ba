//! This process's own threads, as Linux shows them.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

/// Each thread's ID and name.
pub fn threads() -> Vec<(i32, String)> {
    let tasks = std::fs::read_dir("/proc/self/task").unwrap().map(Result::unwrap);
    let thread = |task: std::fs::DirEntry| {
        Some((task.file_name().to_str()?.parse().ok()?, std::fs::read_to_string(task.path().join("comm")).ok()?))
    };
    tasks.filter_map(thread).collect()
}

/// Puts every instance's worker to sleep, as a busy machine might.
pub fn hold_up_workers(time: Duration) {
    static STALL_MS: AtomicU64 = AtomicU64::new(0);
    extern "C" fn stall(_: i32) {
        std::thread::sleep(Duration::from_millis(STALL_MS.load(SeqCst)));
    }
    STALL_MS.store(time.as_millis() as u64, SeqCst);
    for (worker, _) in threads().into_iter().filter(|thread| thread.1.starts_with("rollcall-worker")) {
        // SAFETY: the signal goes to this process's own worker thread, and its handler only sleeps.
        unsafe {
            libc::signal(libc::SIGUSR1, stall as *const () as libc::sighandler_t);
            libc::syscall(libc::SYS_tgkill, libc::getpid(), worker, libc::SIGUSR1);
        }
    }
}
