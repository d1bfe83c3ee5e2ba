//! Puts the worker in its system's own class for audio work: above ordinary threads, and not above a host's audio
//! thread. Where that is refused, it runs as an ordinary thread.

/// Returns whether it was allowed.
#[cfg(all(unix, not(target_os = "macos")))]
pub fn raise() -> bool {
    // SAFETY: the parameters are plain data, and the thread is this one.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = libc::sched_get_priority_min(libc::SCHED_RR);
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_RR, &parameters) == 0
    }
}

/// A time-constraint thread, as Core Audio's are. It asks for a little of each hop, soon after it is woken.
#[cfg(target_os = "macos")]
pub fn raise() -> bool {
    use mach2::mach_time::{mach_timebase_info, mach_timebase_info_data_t};
    use mach2::thread_policy::{
        THREAD_TIME_CONSTRAINT_POLICY, THREAD_TIME_CONSTRAINT_POLICY_COUNT, thread_policy_set,
        thread_time_constraint_policy_data_t,
    };

    let mut timebase = mach_timebase_info_data_t { numer: 1, denom: 1 };
    // SAFETY: it only fills in the structure.
    unsafe { mach_timebase_info(&mut timebase) };
    let ticks = |milliseconds: f64| (milliseconds * 1e6 * f64::from(timebase.denom) / f64::from(timebase.numer)) as u32;
    let mut policy = thread_time_constraint_policy_data_t {
        period: ticks(16.0),
        computation: ticks(1.0),
        constraint: ticks(3.0),
        preemptible: 1,
    };
    // SAFETY: the policy is of the kind and size that are named, and the thread is this one.
    unsafe {
        let thread = libc::pthread_mach_thread_np(libc::pthread_self());
        thread_policy_set(
            thread,
            THREAD_TIME_CONSTRAINT_POLICY,
            (&raw mut policy).cast(),
            THREAD_TIME_CONSTRAINT_POLICY_COUNT,
        ) == 0
    }
}

/// The multimedia class scheduler's Pro Audio task, which the thread leaves by ending.
#[cfg(windows)]
pub fn raise() -> bool {
    use windows_sys::Win32::System::Threading::{
        AVRT_PRIORITY_LOW, AvSetMmThreadCharacteristicsW, AvSetMmThreadPriority,
    };

    // SAFETY: the name ends in a zero, and the handle is used only if it is valid.
    unsafe {
        let task = AvSetMmThreadCharacteristicsW(windows_sys::w!("Pro Audio"), &mut 0);
        !task.is_null() && AvSetMmThreadPriority(task, AVRT_PRIORITY_LOW) != 0
    }
}
