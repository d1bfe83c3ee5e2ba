//! Keys and drags under Windows.

use std::path::PathBuf;

use anyhow::{Result, bail};
use baseview::WindowContext;
use keyboard_types::{Key, KeyboardEvent, NamedKey};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows::Win32::Foundation::{DRAGDROP_S_CANCEL, DRAGDROP_S_DROP, DRAGDROP_S_USEDEFAULTCURSORS, S_OK};
use windows::Win32::System::Com::IDataObject;
use windows::Win32::System::Ole::{DROPEFFECT, DROPEFFECT_COPY, DoDragDrop, IDropSource, IDropSource_Impl};
use windows::Win32::System::SystemServices::{MK_LBUTTON, MODIFIERKEYS_FLAGS};
use windows::Win32::UI::Shell::{BHID_DataObject, IShellItem, SHCreateItemFromParsingName};
use windows_core::{BOOL, HRESULT, HSTRING, implement};
use windows_sys::Win32::Foundation::HWND;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::{MAPVK_VK_TO_VSC, MapVirtualKeyW, ReleaseCapture, VK_F1};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    GetParent, PostMessageW, WM_KEYDOWN, WM_KEYUP, WM_SYSKEYDOWN, WM_SYSKEYUP,
};

use super::RestOfDrag;

/// Sends the host the keys that the editor has no use for. baseview has erased their messages.
pub struct HostKeys(HWND);

impl HostKeys {
    pub fn new(window: &WindowContext) -> Result<Self> {
        let RawWindowHandle::Win32(handle) = window.window_handle()?.as_raw() else { bail!("it has no handle") };
        Ok(Self(handle.hwnd.get() as HWND))
    }

    /// Call this for every key, whoever it is for.
    pub fn sort(&self, key: &KeyboardEvent, is_hosts: bool) -> Result<()> {
        let Some(code) = virtual_key(key).filter(|_| is_hosts) else { return Ok(()) };
        let is_up = key.state.is_up();
        let has_alt = key.modifiers.alt();
        let message = [[WM_KEYDOWN, WM_KEYUP], [WM_SYSKEYDOWN, WM_SYSKEYUP]][usize::from(has_alt)][usize::from(is_up)];
        let flags = u32::from(has_alt) << 29 | u32::from(is_up || key.repeat) << 30 | u32::from(is_up) << 31;
        // SAFETY: none of these takes a pointer, and the window is alive.
        unsafe {
            let details = 1 | MapVirtualKeyW(code, MAPVK_VK_TO_VSC) << 16 | flags;
            PostMessageW(GetParent(self.0), message, code as usize, details as isize);
        }
        Ok(())
    }
}

fn virtual_key(key: &KeyboardEvent) -> Option<u32> {
    let place = key.code.to_string();
    let number = |prefix: &str| place.strip_prefix(prefix)?.parse::<u32>().ok();
    let by_place = || {
        let letter = place.strip_prefix("Key").or(place.strip_prefix("Digit"));
        let function = number("F").map(|number| u32::from(VK_F1) + number - 1);
        function.or(letter.and_then(|letter| letter.chars().next()).map(u32::from))
    };
    match key.key {
        // Alone, Alt would open the host's menu.
        Key::Named(NamedKey::Alt) => None,
        _ => Some(key.key.legacy_keycode()).filter(|&code| code != 0).or_else(by_place),
    }
}

pub fn check_version() -> Result<()> {
    Ok(())
}

/// Every move is reported, so there is no need to ask.
pub fn pointer_points(_: &WindowContext) -> Option<[f32; 2]> {
    None
}

/// The left button must be down. It returns when the file has been dropped.
pub fn start_drag(_: &WindowContext, path: PathBuf) -> Result<Option<RestOfDrag>> {
    let name = HSTRING::from(std::path::absolute(path)?.as_path());
    // SAFETY: baseview has started OLE on this thread, and the only pointer is to a local.
    unsafe {
        let file: IShellItem = SHCreateItemFromParsingName(&name, None)?;
        let data: IDataObject = file.BindToHandler(None, &BHID_DataObject)?;
        // Otherwise baseview would release the capture just after the drag had taken it.
        ReleaseCapture();
        DoDragDrop(&data, &IDropSource::from(DropSource), DROPEFFECT_COPY, &mut DROPEFFECT::default()).ok()?;
    }
    Ok(None)
}

#[implement(IDropSource)]
struct DropSource;

impl IDropSource_Impl for DropSource_Impl {
    fn QueryContinueDrag(&self, has_escaped: BOOL, buttons: MODIFIERKEYS_FLAGS) -> HRESULT {
        match (has_escaped.as_bool(), buttons.contains(MK_LBUTTON)) {
            (true, _) => DRAGDROP_S_CANCEL,
            (false, true) => S_OK,
            (false, false) => DRAGDROP_S_DROP,
        }
    }

    fn GiveFeedback(&self, _: DROPEFFECT) -> HRESULT {
        DRAGDROP_S_USEDEFAULTCURSORS
    }
}
