//! The handle table. A handle is a serial number, never reused and never dereferenced.
//!
//! A call holds its own reference to each object that it uses, so freeing a handle mid-call is harmless, and no lock
//! is held during a solve.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::guard::catch;
use super::status::{Failure, Fallible, HESTONDG_INTERNAL_ERROR, HESTONDG_INVALID_HANDLE};
use crate::Error;

/// An opaque C type, and the object that a pointer to it stands for.
pub(super) trait Handle: 'static {
    type Object: Send + Sync + 'static;
    /// The type's name in C, without its prefix.
    const KIND: &'static str;
}

enum Occupant<T> {
    Ready(Arc<T>),
    /// Lent to a call that is changing it.
    Busy,
    /// Lost to a panic while it was being changed.
    Poisoned,
}

type Slot<H> = Mutex<Occupant<<H as Handle>::Object>>;

struct Table {
    issued: usize,
    /// Each live handle's kind and [`Slot`].
    entries: BTreeMap<usize, (&'static str, Arc<dyn Any + Send + Sync>)>,
}

static TABLE: Mutex<Table> = Mutex::new(Table { issued: 0, entries: BTreeMap::new() });

/// Odd, so that multiplying by it is one-to-one. It scatters serial numbers, so that a stray integer is not a handle.
const SCATTER: usize = 0x9e37_79b9_7f4a_7c15;

/// No code that can panic runs under these locks, other than through [`catch`].
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives `object` a new handle.
pub(super) fn insert<H: Handle>(object: H::Object) -> *mut H {
    let slot: Arc<Slot<H>> = Arc::new(Mutex::new(Occupant::Ready(Arc::new(object))));
    let mut table = lock(&TABLE);
    table.issued += 1;
    // The table's address tells apart the handles of two copies of the library in one process.
    let key = table.issued.wrapping_mul(SCATTER).wrapping_add((&raw const TABLE).addr());
    table.entries.insert(key, (H::KIND, slot));
    std::ptr::without_provenance_mut(key)
}

/// Ends a handle. NULL is accepted.
pub(super) fn remove<H: Handle>(name: &str, handle: *mut H) -> Fallible<()> {
    if !handle.is_null() {
        // Outlives the lock, so that a large object is dropped without it.
        let _slot = find(name, handle)?;
        lock(&TABLE).entries.remove(&handle.addr()).ok_or_else(|| invalid(name, handle, STALE))?;
    }
    Ok(())
}

/// The object as it is now. Later edits do not reach it.
pub(super) fn get<H: Handle>(name: impl Display, handle: *const H) -> Fallible<Arc<H::Object>> {
    let slot = find(&name, handle)?;
    lock(&slot).ready(name).map(|object| Arc::clone(object))
}

/// Makes a quick change, which must not call the host. Calls in progress keep the object as it was.
pub(super) fn edit<H: Handle<Object: Clone>>(
    name: &str,
    handle: *mut H,
    change: impl FnOnce(&mut H::Object) -> crate::Result<()>,
) -> Fallible<()> {
    let slot = find(name, handle)?;
    let mut state = lock(&slot);
    let object = state.ready(name)?;
    catch(|| Ok(change(Arc::make_mut(object)))).inspect_err(|_| *state = Occupant::Poisoned)?.map_err(Failure::from)
}

/// Lends the object to long work that changes it. Meanwhile, other calls on it fail at once.
pub(super) fn exclusive<H: Handle, R>(
    name: &str,
    handle: *mut H,
    work: impl FnOnce(&mut H::Object) -> crate::Result<R>,
) -> Fallible<R> {
    let slot = find(name, handle)?;
    let mut lent = {
        let mut state = lock(&slot);
        Arc::get_mut(state.ready(name)?).ok_or_else(|| in_use(name))?;
        mem::replace(&mut *state, Occupant::Busy)
    };
    let result = catch(|| Ok(work(Arc::get_mut(lent.ready(name)?).ok_or_else(|| in_use(name))?)));
    *lock(&slot) = if result.is_ok() { lent } else { Occupant::Poisoned };
    Ok(result??)
}

impl<T> Occupant<T> {
    fn ready(&mut self, name: impl Display) -> Fallible<&mut Arc<T>> {
        match self {
            Self::Ready(object) => Ok(object),
            Self::Busy => Err(in_use(name)),
            Self::Poisoned => Err(Failure::new(
                HESTONDG_INTERNAL_ERROR,
                format!("{name} was spoiled by an earlier fault in hestondg, and can only be freed"),
            )),
        }
    }
}

const STALE: &str = "freed or not a handle";

fn find<H: Handle>(name: impl Display, handle: *const H) -> Fallible<Arc<Slot<H>>> {
    let entry = lock(&TABLE).entries.get(&handle.addr()).cloned();
    match entry {
        Some((kind, slot)) => slot.downcast().map_err(|_| invalid(name, handle, &format!("a hestondg_{kind}"))),
        None => Err(invalid(name, handle, if handle.is_null() { "NULL" } else { STALE })),
    }
}

fn invalid<H: Handle>(name: impl Display, handle: *const H, found: &str) -> Failure {
    let message = format!("{name} is {found} ({handle:p}), but must be a live hestondg_{}", H::KIND);
    Failure::new(HESTONDG_INVALID_HANDLE, message)
}

fn in_use(name: impl Display) -> Failure {
    Error::WrongState(format!("{name} is in use by another call, and may be changed by only one at a time")).into()
}
