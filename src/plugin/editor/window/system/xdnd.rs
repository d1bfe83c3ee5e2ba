//! The source's side of XDND, version 5.
//!
//! The editor's own connection has the pointer while the button is down, so this one watches it by asking.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConnectionExt, CreateWindowAux, EventMask, KeyButMask, PropMode,
    SELECTION_NOTIFY_EVENT, SelectionNotifyEvent, SelectionRequestEvent, Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

const VERSION: u32 = 5;
const POLL: Duration = Duration::from_millis(8);
/// How long a target may take to answer, and to fetch the file's name after the drop.
const STATUS_PATIENCE: Duration = Duration::from_secs(1);
const DROP_PATIENCE: Duration = Duration::from_secs(10);
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

x11rb::atom_manager! {
    Atoms: AtomsCookie {
        XdndAware, XdndProxy, XdndSelection, XdndEnter, XdndPosition, XdndStatus, XdndLeave, XdndDrop, XdndFinished,
        XdndActionCopy, TARGETS, UriList: b"text/uri-list",
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Target {
    window: Window,
    /// Where its messages go.
    proxy: Window,
    version: u32,
}

struct Source {
    connection: RustConnection,
    atoms: Atoms,
    root: Window,
    window: Window,
    uri: String,
    target: Option<Target>,
    /// Whether the target would take the file. `None` while it owes an answer.
    accepts: Option<bool>,
    is_finished: bool,
}

/// Returns when the file has been dropped, or the drag given up.
pub fn drag(path: &Path, goes_on: &dyn Fn() -> bool) -> Result<()> {
    let mut source = Source::new(path)?;
    let mut told = None;
    while goes_on() {
        let pointer = source.connection.query_pointer(source.root)?.reply()?;
        let position = (pointer.root_x as u32) << 16 | u32::from(pointer.root_y as u16);
        if source.enter(source.target_at(pointer.root_x, pointer.root_y))? {
            told = None;
        }
        let is_released = !pointer.mask.contains(KeyButMask::BUTTON1);
        if (source.accepts.is_some() || is_released) && told.replace(position) != Some(position) {
            source.accepts = None;
            source.tell(source.atoms.XdndPosition, [0, position, CURRENT_TIME, source.atoms.XdndActionCopy])?;
        }
        if is_released {
            break;
        }
        source.serve_until(POLL, |_| false)?;
    }
    source.serve_until(STATUS_PATIENCE, |source| source.target.is_none() || source.accepts.is_some() || !goes_on())?;
    if source.accepts == Some(true) && goes_on() {
        source.tell(source.atoms.XdndDrop, [0, CURRENT_TIME, 0, 0])?;
        return source.serve_until(DROP_PATIENCE, |source| source.is_finished || !goes_on());
    }
    source.enter(None).map(drop)
}

impl Source {
    fn new(path: &Path) -> Result<Self> {
        let (connection, screen) = RustConnection::connect(None)?;
        let atoms = Atoms::new(&connection)?.reply()?;
        let root = connection.setup().roots[screen].root;
        let window = connection.generate_id()?;
        connection.create_window(
            0,
            window,
            root,
            0,
            0,
            1,
            1,
            0,
            WindowClass::INPUT_ONLY,
            0,
            &CreateWindowAux::new(),
        )?;
        connection.set_selection_owner(window, atoms.XdndSelection, CURRENT_TIME)?;
        let uri = format!("file://{}\r\n", percent_encode(path.as_os_str().as_bytes(), ESCAPED));
        Ok(Self { connection, atoms, root, window, uri, target: None, accepts: Some(false), is_finished: false })
    }

    /// The outermost window at a point that takes drops. Windows may vanish meanwhile, and then there is none.
    fn target_at(&self, x: i16, y: i16) -> Option<Target> {
        let property = |window, name| {
            self.connection.get_property(false, window, name, AtomEnum::ANY, 0, 1).ok()?.reply().ok()?.value32()?.next()
        };
        let mut window = self.root;
        loop {
            window = Some(self.connection.translate_coordinates(self.root, window, x, y).ok()?.reply().ok()?.child)
                .filter(|&child| child != NONE)?;
            let proxy = property(window, self.atoms.XdndProxy).unwrap_or(window);
            if let Some(version) = property(proxy, self.atoms.XdndAware) {
                return Some(Target { window, proxy, version: version.min(VERSION) });
            }
        }
    }

    /// Returns whether that is another target than before.
    fn enter(&mut self, target: Option<Target>) -> Result<bool> {
        if target == self.target {
            return Ok(false);
        }
        self.tell(self.atoms.XdndLeave, [0; 4])?;
        self.target = target;
        self.accepts = Some(false);
        self.tell(
            self.atoms.XdndEnter,
            [target.map_or(0, |target| target.version << 24), self.atoms.UriList, NONE, NONE],
        )?;
        Ok(true)
    }

    fn tell(&self, message: u32, [a, b, c, d]: [u32; 4]) -> Result<()> {
        if let Some(Target { window, proxy, .. }) = self.target {
            let event = ClientMessageEvent::new(32, window, message, [self.window, a, b, c, d]);
            self.connection.send_event(false, proxy, EventMask::NO_EVENT, event)?;
        }
        Ok(self.connection.flush()?)
    }

    fn serve_until(&mut self, patience: Duration, is_done: impl Fn(&Self) -> bool) -> Result<()> {
        let began = Instant::now();
        while !is_done(self) && began.elapsed() < patience {
            match self.connection.poll_for_event()? {
                Some(Event::SelectionRequest(request)) => self.answer(request)?,
                Some(Event::ClientMessage(message)) => {
                    let [sender, flags, ..] = message.data.as_data32();
                    if message.type_ == self.atoms.XdndStatus
                        && self.target.is_some_and(|target| target.window == sender)
                    {
                        self.accepts = Some(flags & 1 == 1);
                    }
                    self.is_finished |= message.type_ == self.atoms.XdndFinished;
                }
                Some(_) => {}
                None => std::thread::sleep(POLL / 2),
            }
        }
        Ok(())
    }

    fn answer(
        &self,
        SelectionRequestEvent { time, requestor, selection, target, mut property, .. }: SelectionRequestEvent,
    ) -> Result<()> {
        if target == self.atoms.UriList {
            self.connection.change_property8(PropMode::REPLACE, requestor, property, target, self.uri.as_bytes())?;
        } else if target == self.atoms.TARGETS {
            self.connection.change_property32(
                PropMode::REPLACE,
                requestor,
                property,
                AtomEnum::ATOM,
                &[self.atoms.UriList],
            )?;
        } else {
            property = NONE;
        }
        let event = SelectionNotifyEvent {
            response_type: SELECTION_NOTIFY_EVENT,
            sequence: 0,
            time,
            requestor,
            selection,
            target,
            property,
        };
        self.connection.send_event(false, requestor, EventMask::NO_EVENT, event)?;
        Ok(self.connection.flush()?)
    }
}
