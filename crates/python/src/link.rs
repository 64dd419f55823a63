//! Long work without the GIL, while Ctrl-C and warnings still get through.

use std::ffi::CString;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use hrad::{ErrorKind, Options};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(hrad._errors, Error);
import_exception!(hrad._errors, InputError);
import_exception!(hrad._errors, ConvergenceError);
import_exception!(hrad._errors, HradWarning);

/// The time between looks for a signal.
const TICK: Duration = Duration::from_millis(50);

pub fn exception(error: hrad::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        ErrorKind::NotConverged => ConvergenceError::new_err(error.to_string()),
        _ => Error::new_err(error.to_string()),
    }
}

/// What joins a model, and all that comes from it, to the interpreter.
#[derive(Clone)]
pub struct Link {
    interrupt: Arc<AtomicBool>,
    warnings: Arc<Mutex<Vec<String>>>,
    process: u32,
}

impl Link {
    pub fn new(options: &mut Options) -> Self {
        let link =
            Self { interrupt: Arc::clone(&options.interrupt), warnings: Arc::default(), process: std::process::id() };
        let warnings = Arc::clone(&link.warnings);
        options.on_warning(move |text| warnings.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned()));
        link
    }

    /// Does `work` on another thread, since only the interpreter's own can see a signal.
    pub fn run<T: Send>(&self, py: Python, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
        if std::process::id() != self.process {
            return Err(Error::new_err("a model's threads do not survive a fork: open it in the process that uses it"));
        }
        std::thread::scope(|scope| {
            let (alive, mut gone) = channel::<()>();
            let worker = scope.spawn(move || {
                let _alive = alive;
                work()
            });
            let heard = loop {
                // A receiver may be sent, but not shared.
                let gone = &mut gone;
                let done = py.detach(move || gone.recv_timeout(TICK) != Err(RecvTimeoutError::Timeout));
                match py.check_signals().and_then(|()| self.warn(py)) {
                    Ok(()) if !done => {}
                    heard => break heard,
                }
            };
            let stop = |raised| heard.is_err().then(|| self.interrupt.store(raised, Ordering::Relaxed));
            stop(true);
            let outcome = py.detach(|| worker.join());
            stop(false);
            heard.and(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
        })
    }

    fn warn(&self, py: Python) -> PyResult<()> {
        let texts = std::mem::take(&mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        // At the line that called the package.
        texts.into_iter().try_for_each(|text| PyErr::warn(py, &py.get_type::<HradWarning>(), &CString::new(text)?, 2))
    }
}
