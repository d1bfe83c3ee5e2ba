//! Makes the library stay in memory for as long as the process, where unloading it would do harm.
//!
//! A thread in a file dialog cannot be stopped, and waiting for it would hang the host. So the library is pinned before
//! such a thread starts.

/// Call this as the library is loaded. Built with MinGW, each load takes thread-local slots that are never given back,
/// and the host would abort when its thousand or so had run out.
pub fn keep_leaky_library_loaded() {
    if cfg!(all(windows, target_env = "gnu")) {
        keep_library_loaded();
    }
}

#[cfg(unix)]
pub fn keep_library_loaded() {
    // SAFETY: `dladdr` fills in plain data, and the name that it gives is that of a library which is loaded.
    unsafe {
        let mut library: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(keep_library_loaded as *const libc::c_void, &mut library) != 0 {
            libc::dlopen(library.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE);
        }
    }
}

#[cfg(windows)]
pub fn keep_library_loaded() {
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
    };

    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: with these flags the name is any address within the library.
    unsafe { GetModuleHandleExW(flags, keep_library_loaded as *const u16, &mut std::ptr::null_mut()) };
}
